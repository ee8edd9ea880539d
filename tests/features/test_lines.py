"""Removing steady spectral lines, and leaving the brain's rhythms."""

import numpy as np
import pytest

from ictus.features.described import REACH, channel_descriptors
from ictus.features.descriptors import RATE
from ictus.features.lines import without_lines

TIMES = np.arange(4050) / RATE
NOISE = np.random.default_rng(0).normal(0, 15, (12, len(TIMES))).astype("f4")
PATTERN = np.linspace(-1, 1, 12)[:, None]
USABLE = np.ones((12, 41), bool)


def with_harmonics(phase, size=90):
    return (size * PATTERN * sum(np.sin(k * phase + k) / k**2 for k in (1, 2, 3))).astype("f4")


@pytest.mark.parametrize("wander", [0, 1.5])
@pytest.mark.parametrize("hertz", [2, 3.27, 5.5, 7.75])
def test_a_line_goes_from_the_first_sample_to_the_last(hertz, wander):
    line = with_harmonics(2 * np.pi * hertz * TIMES + wander * np.sin(0.2 * TIMES))
    left = without_lines(NOISE + line, USABLE) - NOISE
    assert left.std() < 0.15 * line.std()
    assert max(left[:, :RATE].std(), left[:, -RATE:].std()) < 0.25 * line.std()


def test_a_rhythm_that_slows_and_waxes_and_wanes_stays_under_a_line():
    size = 80 * np.exp(0.4 * np.sin(1.3 * TIMES))
    seizure = with_harmonics(2 * np.pi * (5 * TIMES - 0.03 * TIMES**2), size)[np.r_[6:12, :6]]
    line = with_harmonics(2 * np.pi * 6.6 * TIMES)
    assert (without_lines(NOISE + seizure, USABLE) - NOISE - seizure).std() < 0.02 * seizure.std()
    assert (without_lines(NOISE + seizure + line, USABLE) - NOISE - seizure).std() < line.std() / 4


def test_large_spikes_and_waves_stay_though_they_are_nearly_steady():
    size = 400 * np.exp(0.07 * np.sin(1.3 * TIMES))
    absence = with_harmonics(2 * np.pi * 3 * TIMES + 0.3 * np.sin(0.9 * TIMES), size)
    assert (without_lines(NOISE + absence, USABLE) - NOISE - absence).std() < 0.02 * absence.std()
    line = with_harmonics(2 * np.pi * 3.1 * TIMES, 400)
    assert (without_lines(NOISE + line, USABLE) - NOISE).std() < 0.05 * line.std()


@pytest.mark.parametrize("samples", [10, 399, 400, 4050])
def test_noise_silence_and_unusable_channels_are_left_alone(samples):
    usable = USABLE[:, : -(-samples // RATE)]
    hum = NOISE + with_harmonics(2 * np.pi * 5 * TIMES)
    np.testing.assert_array_equal(without_lines(hum[:, :samples], ~usable), hum[:, :samples])
    assert not without_lines(0 * NOISE[:, :samples], usable).any()
    assert (without_lines(NOISE[:, :samples], usable) - NOISE[:, :samples]).std() < 1


def test_descriptors_depend_on_no_more_than_their_reach():
    samples = NOISE + with_harmonics(2 * np.pi * 4.4 * TIMES, 20)
    first, last = 30 - REACH[0], 31 + REACH[1]
    part = channel_descriptors(samples[:, first * RATE : last * RATE], USABLE[:, first:last])
    whole = channel_descriptors(samples, USABLE)
    np.testing.assert_allclose(part[:, REACH[0]], whole[:, 30], atol=1e-3)
