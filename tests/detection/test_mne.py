"""Other formats and MNE's objects give what the same signal gives as an array."""

import numpy as np
import pytest

import ictus
from edf_bytes import stamps
from ictus.corpora.simulate.head import ELECTRODES
from vendor_files import RATE, START, STEP, WRITERS, raw_of

mne = pytest.importorskip("mne", reason="needs the extra ictus[formats]")
LABELS = list(ELECTRODES)


@pytest.fixture(scope="module")
def samples(night):
    return np.rint(night / STEP) * STEP


@pytest.fixture(scope="module")
def expected(samples):
    return ictus.detect(samples, labels=LABELS, rate=RATE)


@pytest.mark.parametrize("writer", WRITERS)
def test_each_format(samples, expected, run, tmp_path, writer):
    writer(tmp_path / "night", LABELS, samples)
    status, out, err = run("--out", "found", ".")
    assert status == 0 and "1 seizure in 100 s" in out and "warning" not in err
    scores = np.loadtxt("found/night_scores.csv", delimiter=",", skiprows=1)[:, 1]
    np.testing.assert_allclose(scores, expected.scores, atol=0.01)


@pytest.mark.parametrize("unit", [None, "V"])
def test_a_raw_is_read_in_volts_and_left_unchanged(samples, expected, unit):
    raw = raw_of(LABELS, samples)
    result = ictus.detect(raw, unit=unit)
    np.testing.assert_allclose(result.scores, expected.scores, atol=2e-3)
    np.testing.assert_array_equal(raw.get_data(), samples / 1e6)
    assert (result.name, result.start, result.warnings) == ("raw", START, ())
    with pytest.raises(ictus.IctusError, match="its own labels and rate"):
        ictus.detect(raw, rate=RATE)


@pytest.mark.parametrize("start", [START, None])
@pytest.mark.parametrize("given", [False, True])
def test_annotations_fall_on_the_right_samples_of_a_cropped_raw(samples, start, given):
    raw = raw_of(LABELS, samples, start).crop(tmin=10)
    result = ictus.detect(raw)
    raw.set_annotations(raw.annotations + result.to_mne(raw) if given else result.to_mne())
    ((sample, _, _),), _ = mne.events_from_annotations(raw, verbose="error")
    (seizure,) = result.events
    assert sample == (10 + seizure.start) * RATE and abs(sample / RATE - 30) < 10
    assert raw.annotations.duration.tolist() == [seizure.stop - seizure.start]


def test_annotations_follow_mne_in_closing_a_gap(cut):
    path = cut("a.edf", 0, 100, notes=stamps([*range(5), *range(1005, 1100)]), marker="EDF+D")
    result = ictus.detect(path)
    assert result.to_mne().onset.tolist() == [result.events[0].start - 1000]
    assert len(ictus.detect(cut("b.edf")).to_mne()) == 0
