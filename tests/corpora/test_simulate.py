"""The simulator: repeatable, of realistic size, and true to its labels."""

import numpy as np
import pyedflib
import pytest
from scipy.signal import periodogram

from ictus.base.errors import IctusError
from ictus.corpora.simulate.head import ELECTRODES, Patient, derive
from ictus.corpora.simulate.scene import Scene
from ictus.corpora.simulate.seizures import focal_seizure, generalised_seizure
from simulated import make_corpus

SMALL = {"seconds": 10, "train_patients": 2, "dev_patients": 1, "eval_patients": 1}


def files(root):
    return {str(path.relative_to(root)): path.read_bytes() for path in root.glob("[!.]*/*/*")}


def test_a_corpus_depends_on_its_seed_and_not_on_its_size(tmp_path):
    small = files(make_corpus(tmp_path / "a", **SMALL))
    larger = files(make_corpus(tmp_path / "b", **SMALL | {"train_patients": 3}))
    assert small.items() < larger.items()
    reseeded = files(make_corpus(tmp_path / "b", **SMALL, seed=1))
    assert reseeded.keys() == small.keys()
    assert all(reseeded[name] != small[name] for name in small if name.endswith(".edf"))


def test_a_real_corpus_is_never_simulated_over(tmp_path):
    (tmp_path / "train").mkdir()
    with pytest.raises(IctusError, match="not simulated"):
        make_corpus(tmp_path)


def test_files_are_edf_plus_at_scalp_amplitudes(tmp_path):
    for path in make_corpus(tmp_path, **SMALL).rglob("*.edf"):
        with pyedflib.EdfReader(str(path)) as reader:
            assert reader.filetype == pyedflib.FILETYPE_EDFPLUS
            assert reader.getSignalLabels() == [f"EEG {name}-REF" for name in ELECTRODES]
            assert 8 < reader.readSignal(ELECTRODES.index("CZ")).std() < 100


def seizure_alone(pattern, patient):
    """What a seizure from 20 to 70 s adds to the signal, and its events."""
    quiet, seizing = (Scene(patient, "r", 90) for _ in range(2))
    seizing.place(pattern, 20, 50)
    return seizing.signals() - quiet.signals(), seizing.events()


@pytest.mark.parametrize("pattern", [focal_seizure, generalised_seizure])
def test_a_seizure_lies_where_it_is_labelled_and_slows_down(pattern):
    added, events = seizure_alone(pattern, Patient.draw("p"))
    assert [event[:2] for event in events if event.channel == "TERM"] == [(20, 70)]
    seconds = np.abs(added).reshape(len(added), 90, 256).max(axis=(0, 2))
    assert np.flatnonzero(seconds > 0.01).tolist() == list(range(20, 70))
    strongest = added[added.std(axis=1).argmax()]
    early, late = (periodogram(strongest[at * 256 :][: 8 * 256])[1].argmax() for at in (21, 61))
    assert late < 0.85 * early


def test_focal_seizures_start_small_and_most_reach_eight_channels():
    at_onset, reached = [], []
    for number in range(10):
        added, events = seizure_alone(focal_seizure, Patient.draw(f"p{number}"))
        events = [event for event in events if event.channel != "TERM"]
        at_onset.append(sum(event.start == 20 for event in events))
        reached.append(len(events))
        assert derive(added, tuple(event.channel for event in events)).std(axis=1).min() > 2
    assert np.median(at_onset) < 8 <= np.median(reached)
