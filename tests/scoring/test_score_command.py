"""`ictus score` and `ictus.score`: pairing, refusing, and saying what was assumed."""

import json
import os
import subprocess
import sys

import pytest

import ictus
from ictus import Annotation, Event, IctusError
from ictus.cli.main import main
from label_files import write_csv


def counts(figures, metric="ovlp", name="seiz"):
    return tuple(figures[metric][name][key] for key in ("targets", "hits", "false_alarms"))


@pytest.fixture
def sides(tmp_path):
    """Two recordings: one seizure found, one missed, and one false alarm."""
    write_csv(tmp_path / "ref/p1/a.csv_bi", 100, [(20, 40)])
    write_csv(tmp_path / "ref/p2/b.csv_bi", 200, [(50, 60)])
    write_csv(tmp_path / "hyp/a.csv_bi", 100, [(25, 45, "seiz", "TERM", 0.9)])
    write_csv(tmp_path / "hyp/b.csv_bi", 200, [(150, 160, "seiz", "TERM", 0.6)])
    return tmp_path / "ref", tmp_path / "hyp"


def test_json_from_the_command_line_without_numpy(sides, root):
    code = "import sys; from ictus.cli.main import main; main(); assert 'numpy' not in sys.modules"
    command = [sys.executable, "-c", code, "score", *sides, "--json"]
    environment = os.environ | {"PYTHONPATH": str(root / "pylib")}
    figures = json.loads(subprocess.check_output(command, env=environment))
    assert figures == ictus.score(*sides)
    assert counts(figures) == (2, 1, 1)
    assert figures["ovlp"]["seiz"]["fa_24h"] == 86400 / 300
    assert figures["onset_delay"]["median"] == 5
    assert "too little" in figures["notes"][-1]


def test_text_with_every_analysis(sides, tmp_path, capsys):
    ref, hyp = map(str, sides)
    assert main(["score", ref, hyp, "--against", ref, "--plot", str(tmp_path / "c.png")]) == 0
    rows = [
        [cell.strip() for cell in line.split("|")] for line in capsys.readouterr().out.split("\n")
    ]
    assert ["", "OVLP", "seiz", "2", "1", "1", "1", "50.00"] in [row[:8] for row in rows]
    assert ["", "p2", "0.06", "1", "0", "1"] in [row[:6] for row in rows]
    assert ["", "OVLP sens %", "-50.00"] in [row[:3] for row in rows]
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_lists_are_paired_by_name_not_position(sides, monkeypatch):
    ref, hyp = sides
    monkeypatch.setenv("LABELS", str(ref))
    (ref / "all.list").write_text("# references\n$LABELS/p1/a.csv_bi\n\np2/b.csv_bi\n")
    (hyp / "files.txt").write_text("b.csv_bi\na.csv_bi\n")
    assert counts(ictus.score(ref / "all.list", hyp / "files.txt")) == (2, 1, 1)
    (hyp / "files.txt").write_text("b.csv_bi\nc.csv_bi\n")
    with pytest.raises(IctusError, match=r"files\.txt:2: there is no file c\.csv_bi"):
        ictus.score(ref, hyp / "files.txt")
    (hyp / "files.txt").write_text("a.csv_bi\nb.csv_bi\na.csv_bi\n")
    with pytest.raises(IctusError, match="name each once"):
        ictus.score(ref, hyp / "files.txt")


def test_folders_with_several_files_a_recording(sides):
    ref, hyp = sides
    write_csv(ref / "p1/a.csv", 100, [(20, 25, "fnsz", "F7-T3"), (30, 40, "fnsz", "F7-T3")])
    for name in (
        "a_events.tsv",
        "a_scores.csv",
        "a.html",
        "a.edf",
        "._a.csv_bi",
        "participants.tsv",
    ):
        (hyp / name).write_text("not read")
    (ref / "p2/unlabelled.edf").touch()
    figures = ictus.score(ref, hyp)
    assert counts(figures) == (2, 1, 1)
    assert "unlabelled.edf" in figures["notes"][0]
    assert counts(ictus.score(ref, hyp, prefer="csv")) == (3, 1, 1)


def test_bids_events_pair_with_what_detect_names_after_the_signal(tmp_path):
    labels = Annotation("x", 100, (Event(20, 40, "sz_foc"), Event(30, 60, "impd")))
    (tmp_path / "ref").mkdir()
    (tmp_path / "ref/sub-1_run-0_events.tsv").write_text(
        "onset\tduration\teventType\trecordingDuration\n"
        + "".join(f"{e.start}\t{e.stop - e.start}\t{e.label}\t100\n" for e in labels.events)
    )
    write_csv(tmp_path / "hyp/sub-1_run-0_eeg.csv_bi", 100, [(39, 41)])
    figures = ictus.score(tmp_path / "ref", tmp_path / "hyp", per_patient=True)
    assert (counts(figures), list(figures["patients"])) == ((1, 1, 0), ["sub-1"])


def test_one_name_in_two_folders_is_two_recordings(tmp_path):
    for side in ("ref", "hyp"):
        write_csv(tmp_path / side / "p1/night.csv_bi", 100, [(10, 20)])
        write_csv(tmp_path / side / "p2/night.csv_bi", 100, [(50, 60)])
    assert counts(ictus.score(tmp_path / "ref", tmp_path / "hyp")) == (2, 2, 0)


def test_per_channel_file_is_never_seizure_free(tmp_path):
    rows = [(0, 100, "bckg"), (20, 30, "fnsz", "F7-T3"), (25, 40, "gnsz", "T3-T5")]
    ref, hyp = (
        write_csv(tmp_path / "r.csv", 100, rows),
        write_csv(tmp_path / "h.csv", 100, [(20, 40)]),
    )
    figures = ictus.score(ref, hyp)
    assert counts(figures, "taes") == (1, 1, 0)
    assert "per-channel" in figures["notes"][0]
    classes = {"fnsz": ["fnsz"], "gnsz": ["gnsz"]}
    with pytest.raises(IctusError, match=r"r\.csv:8: .*--channel"):
        ictus.score(ref, ref, classes=classes)
    assert counts(ictus.score(ref, ref, classes=classes, channel="t3-t5"), name="gnsz") == (1, 1, 0)
    with pytest.raises(IctusError, match="no row is on the channel"):
        ictus.score(ref, ref, channel="T3-T6")


def test_lab_files_of_one_recording_are_joined(tmp_path):
    (tmp_path / "x_ch000.lab").write_text("100000 200000 spsw\n")
    (tmp_path / "x_ch001.lab").write_text("500000 600000 spsw\n")
    figures = ictus.score(tmp_path, tmp_path, classes={"spsw": ["spsw"]}, duration=10)
    assert (figures["recordings"], counts(figures, name="spsw")) == (1, (2, 2, 0))


def test_neureka_files(tmp_path):
    ref, hyp = tmp_path / "ref.txt", tmp_path / "hyp.txt"
    ref.write_text("a 0 20 bckg 1\na 20 40 seiz 1\na 40 100 bckg 1\nb 0 50 bckg 1\n")
    hyp.write_text("a 25 30 0.9\na 70 80 0.5\n")
    figures = ictus.score(ref, hyp)
    assert (counts(figures), figures["duration"]) == ((1, 1, 1), 150)
    assert "no row" in figures["notes"][0]
    hyp.write_text("a 25 30 0.9\nc 70 80 0.5\n")
    with pytest.raises(IctusError, match=r"hyp\.txt:2: .*no reference for c"):
        ictus.score(ref, hyp)


def test_unknown_label_is_refused_until_mapped_or_ignored(sides, capsys):
    ref, hyp = sides
    write_csv(hyp / "a.csv_bi", 100, [(25, 45, "siez")])
    assert main(["score", str(ref), str(hyp)]) == 1
    assert "a.csv_bi:6: unknown label 'siez'; did you mean seiz?" in capsys.readouterr().err
    assert main(["score", str(ref), str(hyp), "--map", "seiz=seiz, siez", "--json"]) == 0
    assert counts(json.loads(capsys.readouterr().out)) == (2, 1, 1)
    assert counts(ictus.score(ref, hyp, ignore=["*"])) == (2, 0, 1)


def test_an_edf_without_notes_is_not_quietly_seizure_free(tmp_path):
    ictus.write_annotation(tmp_path / "x.edf", Annotation("x", 100))
    assert "x.edf" in ictus.score(tmp_path / "x.edf", Annotation("x", 100))["notes"][0]


def test_guard_band():
    ref, hyp = (Annotation("x", 100, (Event(*span),)) for span in ((20, 40), (42, 50)))
    assert [counts(ictus.score(ref, hyp, guard=g)) for g in (0, 2, 2.1)] == [
        (1, 0, 1),
        (1, 0, 1),
        (1, 1, 0),
    ]


def test_gaps_are_not_monitored_time(tmp_path):
    ref = Annotation("x", 100, (Event(10, 20),))
    ictus.write_annotation(
        tmp_path / "x.csv_bi", Annotation("x", 100, (Event(90, 95),)), gaps=[(30, 80)]
    )
    figures = ictus.score(ref, tmp_path / "x.csv_bi")
    assert (figures["duration"], figures["background"]) == (50, 40)
    assert figures["ovlp"]["seiz"]["fa_24h"] == figures["szcore"]["event"]["fp_24h"] == 86400 / 50
    assert figures["confusion"]["epoch"] == [[0, 40], [20, 140]]
    assert figures["szcore"]["sample"]["seconds"] == 50


def test_row_26_a_total_miss_counts_in_the_mean_over_patients():
    refs = [Annotation(name, 600, (Event(100, 200),)) for name in "ab"]
    figures = ictus.score(refs, [refs[0], Annotation("b", 600)], patients={"a": "p", "b": "q"})
    assert figures["patients"]["q"]["szcore"]["event"]["f1"] == 0
    assert figures["szcore_patient_mean"]["event"]["f1"] == 0.5
    json.dumps(figures, allow_nan=False)


@pytest.mark.parametrize(
    "spans", [[(0, 10)], [(990, 1000)], [(0, 1000)], [(0, 10), (990, 1000)], []]
)
def test_row_27_events_at_the_ends_whole_file_and_none(spans):
    labels = Annotation("x", 1000, tuple(Event(*span) for span in spans))
    figures = ictus.score(labels, labels)
    for metric in ("ovlp", "taes", "dpalign"):
        assert counts(figures, metric) == (len(spans), len(spans), 0)
    assert figures["ira"]["multi_kappa"] == 1
    for block in figures["szcore"].values():
        assert (block["tp"], block["fp"]) == (block["ref_true"], 0)
    assert figures["szcore"]["sample"]["tp"] == sum(stop - start for start, stop in spans)
    assert "6.0.0" in figures["rules"]["nedc"]
    assert "0.0.7" in figures["rules"]["szcore"]


def test_row_27_a_long_true_hit_is_no_false_alarm():
    ref, hyp = (Annotation("x", 1000, (Event(*span),)) for span in ((100, 110), (0, 290)))
    figures = ictus.score(ref, hyp)
    assert counts(figures) == (1, 1, 0)
    assert (figures["szcore"]["event"]["tp"], figures["szcore"]["event"]["fp"]) == (1, 0)


def test_row_28_missing_empty_or_wrong_length_output_is_an_error(sides):
    ref, hyp = sides
    write_csv(hyp / "b.csv_bi", 199, [])
    with pytest.raises(IctusError, match=r"hyp/b\.csv_bi:3: .*199.* 200.*p2/b\.csv_bi:3"):
        ictus.score(ref, hyp)
    (hyp / "b.csv_bi").write_text("")
    with pytest.raises(IctusError, match=r"hyp/b\.csv_bi: holds no table"):
        ictus.score(ref, hyp)
    (hyp / "b.csv_bi").unlink()
    with pytest.raises(IctusError, match=r"p2/b\.csv_bi: .*no hypothesis for b"):
        ictus.score(ref, hyp)
    with pytest.raises(IctusError, match="no reference for b"):
        ictus.score(hyp, ref)
    assert ictus.score(hyp, ref, allow_extra=True)["recordings"] == 1


def test_row_28_the_exact_duration_is_written_and_needed(tmp_path):
    for name in ("x.csv_bi", "x.tse", "x_events.tsv"):
        ictus.write_annotation(tmp_path / name, Annotation("x", 9.5938))
        assert ictus.read_annotation(tmp_path / name).duration == 9.5938
    with pytest.raises(IctusError, match="--duration"):
        ictus.score(Annotation("x", None), Annotation("x", None))


def test_sweep_takes_scores_files_and_else_confidences(sides):
    ref, hyp = sides
    curve = ictus.score(ref, hyp, sweep=True)["sweep"]["curve"]
    assert (curve["threshold"], curve["hits"], curve["false_alarms"]) == (
        [0.9, 0.6],
        [1, 1],
        [0, 1],
    )

    def write_scores(name, seconds, high, row="{},{}\n"):
        rows = [("onset", "score"), *((t, 0.8 if t in high else 0.1) for t in range(seconds))]
        (hyp / f"{name}_scores.csv").write_text("".join(row.format(*cells) for cells in rows))

    write_scores("a", 100, range(20, 40))
    with pytest.raises(IctusError, match=r"b_scores\.csv: missing"):
        ictus.score(ref, hyp, sweep=True)
    write_scores("b", 150, range(50, 60))
    with pytest.raises(IctusError, match="no score for 50 seconds"):
        ictus.score(ref, hyp, sweep=True)
    write_scores("b", 200, range(50, 60), row="{};{}\r\n")
    figures = ictus.score(ref, hyp, sweep=True)
    assert figures["auroc"]["pooled"] == 1
    point = figures["sweep"]["read_off"][0]
    assert (point["threshold"], point["sensitivity"], point["enough_background"]) == (
        0.8,
        100,
        False,
    )
