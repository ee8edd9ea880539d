"""Pieces that patterns are made of. `t` is a pattern's sample times, in seconds from 0."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ictus.corpora.simulate.head import ELECTRODES, POSITIONS, Patient, Signal


class Wave(NamedTuple):
    """What a pattern adds to the EEG. With a label, the channels that show it are annotated."""

    signal: Signal  # electrode, sample; uV
    label: str = ""


Pattern = Callable[[Patient, Signal, Generator], Wave]


def taper(t: Signal, rise: float, fall: float) -> Signal:
    """An envelope that climbs to 1 in `rise` seconds and returns to 0 in the last `fall`."""
    return np.clip(np.minimum(t / rise, (t[-1] - t) / fall), 0, 1)


def wander(t: Signal, seconds: float, rng: Generator) -> Signal:
    """A random curve of about unit size that changes over `seconds`."""
    knots = rng.standard_normal(int(t[-1] / seconds) + 2)
    return np.interp(t, seconds * np.arange(len(knots)), knots)


def coloured_noise(
    shape: tuple[int, int], rate: float, gain: Callable[[Signal], Signal], rng: Generator
) -> Signal:
    """Rows of unit RMS whose amplitude spectrum is `gain` of the frequency in Hz."""
    rows, samples = shape
    size = -(-samples // 256) * 256  # a length that the FFT is quick at
    gains = gain(np.fft.rfftfreq(size, 1 / rate))
    gains = (gains * size / (2 * np.linalg.norm(gains))).astype(np.float32)
    spectrum = rng.standard_normal((rows, 2 * len(gains)), np.float32).view(np.complex64)
    return np.fft.irfft(spectrum * gains, size)[:, :samples]


def rhythm(t: Signal, hz: Signal | float, sharpness: float, rng: Generator) -> Signal:
    """A rhythm of unit RMS at every electrode: sinusoidal at sharpness 0, spiky near 1.

    It travels over the scalp, so that neighbours differ and bipolar channels show it.
    """
    phase = 2 * np.pi * t[1] * np.cumsum(hz * (1 + 0.06 * wander(t, 0.4, rng)))
    lags = POSITIONS @ rng.normal(0, 1.0, 2) + rng.normal(0, 0.7, len(ELECTRODES))
    harmonics = np.arange(1, 7)
    weights = sharpness ** (harmonics - 1.0)
    weights *= np.sqrt(2) / np.linalg.norm(weights)
    shifts, angles = np.outer(lags, harmonics), np.outer(harmonics, phase).astype(np.float32)
    return (weights * np.cos(shifts)) @ np.cos(angles) + (weights * np.sin(shifts)) @ np.sin(angles)
