"""Our output for a BIDS tree, as SzCORE's own evaluator reads it."""

import pytest

import ictus

HEADER = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"
RUNS = {
    "sub-01/ses-01/eeg/sub-01_ses-01_task-szMonitoring_run-00": (100, "30\t40\tsz"),
    "sub-01/ses-01/eeg/sub-01_ses-01_task-szMonitoring_run-01": (20, "0\t20\tbckg"),
    "sub-02/eeg/sub-02_task-szMonitoring": (80, "30\t40\tsz"),
}


@pytest.fixture
def bids(cut, tmp_path):
    for stem, (seconds, row) in RUNS.items():
        cut(f"bids/{stem}_eeg.edf", 0, seconds)
        labels = tmp_path / f"bids/{stem}_events.tsv"
        labels.write_text(f"{HEADER}{row}\tn/a\tn/a\tn/a\t{seconds}\n")
    return tmp_path / "bids"


def test_a_bids_tree_gets_szcore_s_names_as_well(bids, run, tmp_path):
    assert run("--out", "found", bids)[0] == 0
    for stem in RUNS:
        flat = tmp_path / "found" / f"{stem.rpartition('/')[2]}_eeg_events.tsv"
        assert (tmp_path / f"found/{stem}_events.tsv").read_text() == flat.read_text()
    counts = ictus.score(bids, tmp_path / "found")["ovlp"]["seiz"]
    assert (counts["targets"], counts["hits"], counts["false_alarms"]) == (2, 2, 0)


def test_the_tree_s_own_labels_are_never_replaced(bids, run):
    before = {path: path.read_bytes() for path in bids.rglob("*.*")}
    status, _, err = run("--out", bids, bids)
    assert (status, err.count("would be overwritten")) == (1, 3)
    assert {path: path.read_bytes() for path in bids.rglob("*.*")} == before


@pytest.mark.parametrize("one_by_one", [False, True])
def test_the_evaluator_finds_our_detections(bids, run, tmp_path, one_by_one):
    reason = "needs szcore-evaluation, which tests/run.sh installs"
    evaluate = pytest.importorskip("szcore_evaluation.evaluate", reason=reason)
    commands = [(f"found/{stem}_events.tsv", bids / f"{stem}_eeg.edf") for stem in RUNS]
    for out, source in commands if one_by_one else [("found", bids)]:
        assert run("--out", out, source)[0] == 0
    figures = evaluate.evaluate_dataset(bids, tmp_path / "found", tmp_path / "figures.json")
    assert (figures["event_results"]["sensitivity"], figures["event_results"]["fpRate"]) == (1, 0)
    assert figures["sample_results"]["f1"] > 0.7
