"""Data directories on disk, and patient-wise folds."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from ictus.base.errors import IctusError
from ictus.corpora.build import build_data_dir, with_montage
from ictus.corpora.data_dir import DataDir, RecordingEntry, Utterance
from ictus.corpora.layouts import custom
from ictus.corpora.splits import divide_patients, patient_folds
from ictus.io.events import Annotation, Event
from ictus.signal.montage import Montage, load_montage
from ictus.signal.recording import ReadOptions
from simulated import make_corpus


@pytest.fixture
def example():
    events = (Event(0, 5.25), Event(0, 5.25, "fnsz", "T3-T5", 0.5), Event(20, 22, "eyem", "F7-T3"))
    entry = RecordingEntry("r", Path("/a b/r.edf"), "p", Annotation("r", 30, events), ((10, 12.5),))
    quiet = RecordingEntry("q", Path("/q.edf"), "p", Annotation("q", 1 / 3))
    utterances = [
        Utterance("p-1", "r", "p", "T3-T5", 0, 10),
        Utterance("p-2", "r", "p", "F7-T3", 12.5, 30),
        Utterance("p-3", "q", "p", "F7-T3", 0, 1 / 3),
    ]
    montage, options = Montage("two", ("T3-T5", "F7-T3")), ReadOptions(unit="mV")
    return DataDir({"q": quiet, "r": entry}, {u.id: u for u in utterances}, montage, options)


def test_round_trip_and_spelling(example, tmp_path):
    example.write(tmp_path)
    assert DataDir.load(tmp_path) == example
    assert (tmp_path / "text").read_text() == "p-1 seiz bckg\np-2 bckg\np-3 bckg\n"
    assert (tmp_path / "segments").read_text().startswith("p-1 r 0 10\np-2 r 12.5 30\n")
    assert (tmp_path / "reco2gaps").read_text() == "r 10 12.5\n"
    assert example.recordings["r"].runs == [(0, 10), (12.5, 30)]
    assert example.recordings["r"].signal_seconds == 27.5


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("utt2spk", "p-1 p\np-2 p\n", "utt2spk: has no row for p-3"),
        ("utt2spk", "p-1 p\np-2 other\np-3 p\n", "more than one patient"),
        ("segments", "p-1 r 0\n", "segments: the row of p-1 is malformed"),
        ("segments", "p-1 r 5 nan\n", "segments: the row of p-1 is malformed"),
        ("wav.scp", "r /r.edf\n", "wav.scp: has no row for q"),
        ("data.json", json.dumps({"format_version": 3}), "upgrade ictus"),
        ("data.json", "[]", "is damaged"),
    ],
)
def test_damage_is_refused(example, tmp_path, name, text, fault):
    example.write(tmp_path)
    (tmp_path / name).write_text(text)
    with pytest.raises(IctusError, match=fault):
        DataDir.load(tmp_path)


def test_lost_labels_do_not_become_background(example, tmp_path):
    example.write(tmp_path)
    (tmp_path / "reco2events").unlink()
    with pytest.raises(IctusError, match="has no labels"):
        DataDir.load(tmp_path).require_labels()


def test_a_plain_kaldi_directory_loads(tmp_path):
    for name in ("a.wav", "b.flac"):
        soundfile.write(tmp_path / name, np.zeros(750), 250)
    (tmp_path / "wav.scp").write_text(f"a {tmp_path}/a.wav\nb {tmp_path}/b.flac\n")
    (tmp_path / "utt2spk").write_text("a p\nb p\n")
    (tmp_path / "text").write_text("a SEIZ\nb bckg seiz\n")
    data = DataDir.load(tmp_path)
    assert [one[1:] for one in data.utterances.values()] == [(k, "p", "AUDIO", 0, 3) for k in "ab"]
    assert data.recordings["a"].seizures() == [(0, 3)]
    assert not data.recordings["b"].labelled


def test_another_montage_equals_a_fresh_preparation(tmp_path):
    sources = custom.find(make_corpus(tmp_path, seconds=10, rate=128)).sources
    tcp, banana = load_montage("tcp22"), load_montage("banana")
    assert with_montage(build_data_dir(sources, tcp), banana) == build_data_dir(sources, banana)


def patients_with(seizure_counts):
    return [
        RecordingEntry(
            f"r{number}",
            Path(),
            f"p{number}",
            Annotation("", 3600, tuple(Event(2 * k, 2 * k + 1) for k in range(count))),
        )
        for number, count in enumerate(seizure_counts)
    ]


@pytest.mark.parametrize("seed", range(5))
def test_folds_partition_patients_evenly_and_part_those_with_most_seizures(seed):
    counts = [40, 20, 16, 14, *np.random.default_rng(seed).integers(1, 9, 20), *[0] * 8]
    entries = patients_with(counts)
    folds = patient_folds(entries, 4, seed)
    assert sorted(p for fold in folds for p in fold) == sorted(e.patient for e in entries)
    held = [[counts[int(patient[1:])] for patient in fold] for fold in folds]
    assert sorted(map(max, held)) == [14, 16, 20, 40]
    assert [(len(fold), fold.count(0)) for fold in held] == [(8, 2)] * 4
    assert folds == patient_folds(entries[::-1], 4, seed) != patient_folds(entries, 4, seed + 1)


def test_no_part_is_empty_and_shares_are_kept():
    assert all(divide_patients(patients_with([9, 0, 0]), [0.8, 0.1, 0.1]))
    assert list(map(len, divide_patients(patients_with([2] * 20), [0.6, 0.2, 0.2]))) == [12, 4, 4]
    with pytest.raises(IctusError, match="2 patient"):
        patient_folds(patients_with([1, 1]), 3)
