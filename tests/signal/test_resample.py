from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
import scipy.signal

from edf_bytes import sine
from ictus.signal.resample import Resampler, resample


def low_passed(samples, source):
    rows = np.array([samples], np.float32)
    resampler = Resampler(Fraction(source), Fraction(250), 40)
    count = len(samples) * 250 // source
    return resampler.read(lambda first, last: rows[:, first:last], len(samples), 0, count)[0]


@pytest.mark.parametrize(("source", "target"), [(256, 250), (200, 250), (2048, 250), (250, 50)])
def test_equals_scipy_within_the_passband(source, target):
    rng = np.random.default_rng(0)
    tones = rng.uniform(0.5, 0.39 * min(source, target), 10)
    samples = sum(sine(hz, 12, source, 10, start=rng.random()) for hz in tones)
    expected = scipy.signal.resample_poly(samples, target, source, window=("kaiser", 5.0))
    ours = resample(np.array([samples], np.float32), source, target)[0]
    np.testing.assert_allclose(ours[target:-target], expected[target:-target], atol=0.15)


@pytest.mark.parametrize(("source", "hz"), [(250, 50), (256, 60), (512, 50), (512, 240), (128, 60)])
def test_mains_and_aliases_fall_by_65_db(source, hz):
    assert np.abs(low_passed(sine(hz, 6, source, 1000), source)[250:-250]).max() < 0.56


def test_the_band_s_edge_passes_and_a_large_offset_leaves_no_ripple():
    passed = low_passed(sine(40, 6, 256) + 200_000, 256) - 200_000
    np.testing.assert_allclose(passed[250:-250], sine(40, 6)[250:-250], atol=0.3)


@pytest.mark.parametrize("source", [Fraction(250), Fraction(975, 2), Fraction(256_000, 1001)])
@pytest.mark.parametrize("length", [1, 3, 40, 3000])
def test_chunks_equal_the_whole_even_beyond_the_ends(source, length):
    rng = np.random.default_rng(length)
    rows = rng.normal(0, 50, (2, length)).astype(np.float32)

    def read(first, last):
        return Resampler(source, Fraction(250)).read(lambda a, b: rows[:, a:b], length, first, last)

    edges = [-300, *np.unique(rng.integers(-299, length + 300, 9)).tolist(), length + 300]
    pieces = np.hstack([read(first, last) for first, last in pairwise(edges)])
    np.testing.assert_allclose(pieces, read(-300, length + 300), atol=1e-3)
