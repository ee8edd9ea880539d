"""Cutting, drawing and dividing excerpts."""

from collections import Counter

import numpy as np
import pytest

from ictus import IctusError
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import Stretch
from ictus.scoring.confusion import summed
from ictus.signal.montage import Montage
from ictus.tasks.excerpts.decoded import Decoded
from ictus.tasks.excerpts.examples import Examples, Stored
from ictus.tasks.excerpts.patients import class_folds, held_out_patients
from ictus.tasks.excerpts.windows import Excerpt, Windowing

CHANNELS = ("FP1-F7", "F7-T3")
WINDOWING = Windowing(FrontEnd.raw(Montage("two", CHANNELS), 250), 1, 0.75)


def counting_stretch(seconds=6):
    """From 100 s on. A sample is its own number, negated on the second channel."""
    samples = np.arange(250 * seconds, dtype=np.float32).reshape(-1, 25)
    usable = np.ones((2, 10 * seconds), bool)
    return Stretch("r", "p", 100.0, CHANNELS, CHANNELS, np.stack([samples, -samples]), usable)


def test_two_and_a_half_seconds_give_three_overlapping_frames():
    ends, windows = WINDOWING.cut(counting_stretch(), (101, 103.5))
    assert ends == pytest.approx([102, 102.748, 103.5])
    for window, first in zip(windows, (250, 437, 625), strict=True):
        np.testing.assert_array_equal(window[..., 0], np.outer(first + np.arange(250), [1, -1]))


def test_a_span_under_a_second_is_played_back_into_one_frame():
    (window,) = WINDOWING.cut(counting_stretch(), (100, 100.6))[1]
    assert window[:, 0, 0].tolist() == [*range(150), *range(149, 49, -1)]


@pytest.mark.parametrize("span", [(90, 95), (200, 205), (105.5, 120)])
def test_no_frame_reaches_outside_the_stretch(span):
    assert WINDOWING.cut(counting_stretch(), span)[1].shape == (0, 250, 2, 1)


def test_a_frame_is_dropped_only_where_every_channel_lapses():
    stretch = counting_stretch()
    stretch.usable[0], stretch.usable[1, 12] = False, False
    ends, windows = WINDOWING.cut(stretch, (100, 103.3))
    assert ends == pytest.approx([101, 102.5, 103.248])
    np.testing.assert_array_equal(windows[:, :, 0], windows[:, :, 1])


def examples(labels, sizes):
    excerpts = [Excerpt(f"r{k}", f"p{k}", 0, 1, label) for k, label in enumerate(labels)]
    return Examples(
        [Stored(e, "", size) for e, size in zip(excerpts, sizes, strict=True)], ()
    ).sampler


def test_each_round_takes_one_random_frame_of_each_seizure_whatever_its_length():
    picks = examples([0, 0, 1, 0], [1, 3000, 5, 2]).rounds(400, np.random.default_rng(0))
    assert (np.sort(picks[:, 0].reshape(100, 4)) == np.arange(4)).all()
    frames = [set(picks[picks[:, 0] == k, 1]) for k in range(4)]
    assert (frames[0], frames[2], frames[3]) == ({0}, set(range(5)), {0, 1})
    assert len(frames[1]) > 90


def test_balanced_rounds_give_each_class_half():
    picks = examples([0, 0, 1, 0], [9] * 4).rounds(60, np.random.default_rng(0), balance=True)
    assert np.bincount(picks[:, 0]).tolist() == [10, 10, 30, 10]


def skewed(seed):
    """As in TUSZ: common types, a type of three patients, and patients with two types."""
    rng = np.random.default_rng(seed)
    labels = [[0]] * 20 + [[1]] * 9 + [[0, 2]] * 3
    return [
        Excerpt(f"r{k}", f"p{k}", start, start + 1, label)
        for k, own in enumerate(labels)
        for label in own
        for start in range(rng.integers(1, 30))
    ]


@pytest.mark.parametrize("seed", range(5))
def test_every_patient_is_tested_once_and_every_fold_has_every_type(seed):
    excerpts = skewed(seed)
    folds = class_folds(excerpts, 3, seed)
    assert Counter(p for fold in folds for p in fold) == Counter({e.patient for e in excerpts})
    for fold in folds:
        assert {one.label for one in excerpts if one.patient in fold} == {0, 1, 2}
    assert len(class_folds(excerpts, 0, seed)) == 32


def test_holding_out_never_takes_the_last_patient_of_a_type():
    excerpts = skewed(0)
    assert len(held_out_patients(excerpts, 0.1, 0)) == 3
    assert len(held_out_patients(excerpts, 0.001, 0)) == 1
    nearly_all = held_out_patients(excerpts, 0.99, 0)
    assert {one.label for one in excerpts if one.patient not in nearly_all} == {0, 1, 2}
    with pytest.raises(IctusError, match="--held-out"):
        held_out_patients(excerpts[:1], 0.1, 0)
    with pytest.raises(IctusError, match="--folds"):
        class_folds(excerpts, 33, 0)


def test_an_excerpt_that_cannot_be_judged_is_an_error():
    excerpts = [Excerpt(f"r{k}", f"p{k % 3}", 0, 1, k // 2) for k in range(4)]
    decided = dict(zip(excerpts, [0, None, 1, 1], strict=True))
    confusion = summed(Decoded(None, ("a", "b"), [excerpts], [], [], {}).confusions(decided))
    assert confusion.accuracy == 0.75
    assert confusion.weighted_f1 == pytest.approx((2 / 3 + 1) / 2)
