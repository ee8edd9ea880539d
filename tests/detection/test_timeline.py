"""Files that follow each other. The answer is that of the same signal in one file."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import ictus
import vendor_files
from edf_bytes import Trace, stamps, write
from ictus.corpora.simulate.head import ELECTRODES
from ictus.io.spans import joined
from vendor_files import RATE, START


@pytest.fixture(scope="module")
def whole(night):
    result = ictus.detect(night, labels=ELECTRODES, rate=RATE)
    (seizure,) = result.events
    assert seizure.start < 44 and seizure.stop > 56
    return result


def scores(folder, *names):
    tables = (
        np.loadtxt(folder / f"{name}_scores.csv", delimiter=",", skiprows=1) for name in names
    )
    return np.concatenate([table[:, 1] for table in tables])


def seizures(path, offset=0):
    events = ictus.read_annotation(path).events
    return [(e.start + offset, e.stop + offset) for e in events if e.label != "bckg"]


@pytest.mark.parametrize("flags", [(), ("--same-patient",)])
def test_a_seizure_across_three_files_counts_once(cut, run, whole, tmp_path, flags):
    pieces = {"c": (0, 45), "a": (45, 55), "b": (55, 100)}  # across midnight, and not in order
    for name, span in pieces.items():
        cut(f"eeg/{name}.edf", *span)
    status, out, err = run(*flags, "--out", "found", "eeg")
    found = tmp_path / "found"
    np.testing.assert_allclose(scores(found, *pieces), whole.scores, atol=2e-3)
    parts = [one for k, v in pieces.items() for one in seizures(found / f"{k}.csv_bi", v[0])]
    assert (len(parts), joined(parts)) == (3, [whole.events[0][:2]])
    assert status == 0 and "one timeline of 3 files, with 1 seizure in 100 s" in err
    assert out.count("1 seizure in") == 1 and out.count("continue a seizure from c") == 2
    assert "# first_event_continues_from = c\n" in (found / "b.csv_bi").read_text()
    assert "continues a seizure from c" in (found / "b.html").read_text()
    for output in ("b.csv_bi", "b_events.tsv", "b.html"):
        assert "2020-03-02 00:00:25" in (found / output).read_text()


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ({"late": 1}, ""),
        ({"late": -1}, ""),
        ({"late": 86400}, ""),
        ({"patient": "P2 F X X"}, ""),
        ({"name": "bed2/b.edf"}, ""),
        ({"labels": ELECTRODES[:-1]}, "their signals differ"),
    ],
)
def test_other_times_patients_and_channels_are_not_joined(cut, run, tmp_path, second, said):
    first = cut("bed1/a.edf", 40, 50)
    later = cut(**{"name": "bed1/b.edf", "first": 50, "last": 60} | second)
    status, out, err = run("--out", "found", first, later)
    assert status == 0 and "timeline" not in err and "continue" not in out and said in err
    alone = ictus.detect(later).scores
    np.testing.assert_allclose(scores(tmp_path / "found", "b"), alone, rtol=1e-6)


def test_same_patient_joins_across_folders_and_pseudonyms(cut, run):
    files = cut("day1/a.edf", 0, 10, patient="A"), cut("day2/b.edf", 10, 20, patient="B")
    assert "one timeline of 2 files" in run("--same-patient", "--out", "found", *files)[2]


def test_two_beds_in_one_folder_are_not_confused(cut, run):
    for bed in "ab":
        cut(f"eeg/{bed}1.edf", 0, 5), cut(f"eeg/{bed}2.edf", 5, 10)
    err = run("--out", "found", "eeg")[2]
    assert "timeline" not in err and err.count("other files would fit as well") == 2


def test_a_cut_within_a_second(cut, run, whole, tmp_path):
    cut("eeg/a.edf", 0, 49.6, seconds=0.2), cut("eeg/b.edf", 49.6, 100, seconds=0.2)
    assert run("--out", "found", "eeg")[0] == 0
    (start, stop), found = whole.events[0][:2], tmp_path / "found"
    assert seizures(found / "a.csv_bi") == [(start, 49.6)]
    assert seizures(found / "b.csv_bi") == [(0, pytest.approx(stop - 49.6))]
    np.testing.assert_allclose(scores(found, "b")[:50], whole.scores[50:], atol=2e-3)


def test_a_gap_inside_a_joined_file_keeps_its_place(cut, run, whole, tmp_path):
    cut("eeg/a.edf", 0, 50)
    cut("eeg/b.edf", 50, 100, notes=stamps([*range(45), *range(200, 205)]), marker="EDF+D")
    assert "one timeline" in run("--out", "found", "eeg")[2]
    later = scores(tmp_path / "found", "b")
    np.testing.assert_allclose(later[:10], whole.scores[50:60], atol=2e-3)
    assert len(later) == 205 and not later[45:200].any() and later[200:].all()


def test_a_file_with_a_narrower_range_is_still_seen_to_saturate(cut, run, tmp_path):
    cut("eeg/a.edf", 0, 10)
    digital = 32000 * np.random.default_rng(0).choice([-1, 1], (len(ELECTRODES), 10 * RATE))
    traces = [Trace(*one, physical=(-500, 500)) for one in zip(ELECTRODES, digital, strict=True)]
    write(tmp_path / "eeg/b.edf", traces, clock="01.03.2023.59.40")
    err = run("--out", "found", "eeg")[2]
    assert "one timeline" in err and "b.edf: saturated signal: 10 s" in err


def test_a_file_that_may_not_be_written_still_lends_its_signal(cut, run, whole, tmp_path):
    cut("eeg/a.edf", 0, 50), cut("eeg/b.edf", 50, 100)
    (tmp_path / "eeg/a.csv_bi").write_text("a neurologist's work")
    assert run("--out", "eeg", "eeg")[0] == 1
    np.testing.assert_allclose(scores(tmp_path / "eeg", "b"), whole.scores[50:], atol=2e-3)


@pytest.mark.parametrize(("late", "is_joined"), [(0, True), (0.4, False)])
def test_a_fine_clock_tells_a_short_break(night, run, tmp_path, late, is_joined):
    pytest.importorskip("mne", reason="needs the extra ictus[formats]")
    for number, piece in enumerate(np.split(night[:, : 20 * RATE], 2, axis=1)):
        start = START + timedelta(seconds=number * (10 + late))
        vendor_files.brainvision(tmp_path / f"eeg/{number}", list(ELECTRODES), piece, start)
    assert ("one timeline" in run("--out", "found", "eeg")[2]) == is_joined


def test_the_start_of_an_edf_includes_its_first_stamp(cut):
    path = cut("a.edf", notes=stamps(np.arange(10) + 0.25))
    assert ictus.detect(path).start == datetime(2020, 3, 1, 23, 59, 30, 250000)
