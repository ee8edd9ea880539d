"""What `detect` writes, and what it never replaces."""

import shutil

import numpy as np
import pytest

import ictus
from edf_bytes import sine
from ictus.base.errors import IctusError
from ictus.corpora.simulate.head import ELECTRODES
from ictus.io.annotations import is_detections
from vendor_files import RATE

OUTPUTS = ["night.csv_bi", "night.html", "night_events.tsv", "night_scores.csv"]
EDITS = {
    "night.csv_bi": lambda text: text.replace("TERM,0.0000,10.0000,bckg", "TERM,2,8,seiz"),
    "night_events.tsv": lambda text: text.replace("bckg", "sz"),
    "night_scores.csv": lambda text: text.replace("\n3,0.", "\n3,0.9"),
    "night.html": lambda text: text + "<p>Seen by the consultant.</p>\n",
}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_file_that_detect_did_not_write_is_kept_and_no_work_is_done(
    cut, run, tmp_path, monkeypatch, name
):
    monkeypatch.setattr("ictus.detection.pipeline.Pipeline.find", pytest.fail)
    (tmp_path / "labels").mkdir()
    (tmp_path / "labels" / name).write_text("onset,score\n0,0.5\n")
    status, _, err = run("--out", "labels", cut("eeg/night.edf"))
    assert status == 1 and f"labels/{name} would be overwritten" in err
    with pytest.raises(IctusError, match="would be overwritten"):
        ictus.detect("eeg/night.edf", out="labels")
    assert contents(tmp_path / "labels") == {name: b"onset,score\n0,0.5\n"}


@pytest.mark.parametrize("name", OUTPUTS)
def test_an_edited_result_is_kept(cut, run, tmp_path, name):
    run("--out", "found", cut("night.edf"))
    path = tmp_path / "found" / name
    path.write_text(EDITS[name](path.read_text()))
    before = contents(path.parent)
    status, _, err = run("--out", "found", "night.edf")
    assert status == 1 and f"found/{name} would be" in err and contents(path.parent) == before
    path.unlink()
    assert run("--out", "found", "night.edf")[0] == 0


def test_untouched_results_are_replaced_even_after_a_trip_to_windows(cut, run, tmp_path):
    run("--out", "first", cut("night.edf"))
    moved = shutil.move(tmp_path / "first", tmp_path / "found")
    for name, content in contents(moved).items():
        (moved / name).write_bytes(content.replace(b"\n", b"\r\n"))
    assert run("--threshold", 0, "--out", "found", cut("night.edf", 10, 25))[0] == 0
    assert sorted(contents(moved)) == OUTPUTS
    assert ictus.read_annotation(moved / "night.csv_bi").events[0][:3] == (0, 15, "seiz")


def test_a_link_to_labels_that_are_away_is_kept(cut, run, tmp_path):
    (tmp_path / "night.csv_bi").symlink_to("unmounted/night.csv_bi")
    assert run("--out", ".", cut("night.edf"))[0] == 1
    assert (tmp_path / "night.csv_bi").is_symlink()


@pytest.mark.parametrize("corrected", [False, True])
def test_the_first_release_s_results_are_replaced_unless_corrected(cut, run, tmp_path, corrected):
    old = {
        "night.csv_bi": "# version = csv_v1.0.0\n# bname = night\n# duration = 3.0000 secs\n#\n"
        "channel,start_time,stop_time,label,confidence\n"
        + ("TERM,1.0000,2.0000,seiz,1.0000\n" if corrected else "TERM,0.0000,3.0000,bckg,1.0000\n"),
        "night_events.tsv": "onset\tduration\teventType\tconfidence\tchannels\tdateTime\t"
        "recordingDuration\n0.00\t3.00\tbckg\tn/a\tn/a\tn/a\t3.00\n",
        "night_scores.csv": "onset,score\n0,0.01234567\n1,0.02345678\n2,1e-30\n",
        "night.html": "<footer>ictus 0.1.0. For research; not a medical device.</footer></html>",
    }
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    assert run("--out", ".", cut("night.edf"))[0] == corrected
    assert {(tmp_path / name).read_text() == text for name, text in old.items()} == {corrected}


def test_out_may_be_one_table(cut, run, tmp_path):
    path = cut("eeg/night.edf", 20, 80)
    assert [run("--out", "output/a.tsv", path)[0] for _ in range(2)] == [0, 0]
    assert list(contents(tmp_path / "output")) == ["a.tsv"] and is_detections(
        tmp_path / "output/a.tsv"
    )
    (seizure,) = ictus.detect(path).events
    assert {event[:2] for event in ictus.read_annotation("output/a.tsv").events} == {seizure[:2]}
    status, _, err = run("--out", "b.tsv", path, cut("eeg/day.edf"))
    assert status == 1 and "a .tsv holds one recording" in err
    (tmp_path / "b.tsv").write_text("an expert's")
    assert run("--out", "b.tsv", path)[0] == 1 and (tmp_path / "b.tsv").read_text() == "an expert's"


def test_what_could_not_be_judged_is_told_everywhere(night, cut, run, tmp_path):
    samples = night[:, : 30 * RATE].copy()
    gains = np.linspace(0.2, 2, len(ELECTRODES))[:, None]
    samples[:, 10 * RATE : 20 * RATE] = gains * sine(50, 10)
    path = cut("night.edf", 0, 30, samples=samples)
    result = ictus.detect(path)
    ((start, stop),) = result.unjudged
    assert 8 <= start <= 10 and 20 <= stop <= 22 and not result.scores[10:20].any()
    assert {fault.reason for fault in result.faults} == {"mains only"}
    _, out, err = run("--out", "found", path)
    assert f"{stop - start:g} s could not be judged" in out and "mains hum only" in err
    assert f"# unjudged = {start:.4f} {stop:.4f}" in (tmp_path / "found/night.csv_bi").read_text()
    assert "<td>mains only</td>" in (tmp_path / "found/night.html").read_text()
    facts = ictus.inspect(path, montage="banana")
    assert facts["faults"] == [fault._asdict() for fault in result.faults]
    assert any("mains hum only" in warning for warning in facts["warnings"])


def test_inspect_samples_a_long_recording_and_says_so(night, cut, monkeypatch):
    monkeypatch.setattr("ictus.signal.inspection._EXCERPTS", 3)
    monkeypatch.setattr("ictus.signal.inspection._EXCERPT_SECONDS", 10)
    facts = ictus.inspect(cut("a.edf", 0, 100, samples=night * (np.arange(100 * RATE) < 80 * RATE)))
    assert facts["examined"] == 30 and "only 30 s were examined" in facts["warnings"][-1]
    assert {(fault["start"], fault["stop"]) for fault in facts["faults"]} == {(90, 100)}
