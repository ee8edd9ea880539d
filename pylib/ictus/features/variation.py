"""Training EEG as another site might have recorded it, so that no site can stand for a class."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ictus.features.descriptors import RATE

Samples = NDArray[np.float32]  # channel, sample at RATE


def machine_line(shape: tuple[int, ...], microvolts: float, rng: np.random.Generator) -> Samples:
    """A steady line of 2 to 8 Hz and its harmonics, up to this size. Half of them wander."""
    times = np.arange(shape[1]) / RATE
    wander = rng.uniform(0, 2) * np.sin(rng.uniform(0.05, 0.4) * times + rng.uniform(0, 7))
    phase = 2 * np.pi * rng.uniform(2, 8) * times + rng.integers(2) * wander
    orders = np.arange(1, rng.integers(3, 6))[:, None]
    waves = np.sin(orders * phase + rng.uniform(0, 7, orders.shape)) / orders ** rng.uniform(0.7, 2)
    return np.outer(rng.uniform(-1, 1, shape[0]) * microvolts, waves.sum(axis=0)).astype("f4")


def disguised(samples: Samples, rng: np.random.Generator) -> Samples:
    """Background as if of a younger or sleepier person, through another amplifier's filters.

    It is larger, at another speed and richer in slow waves, and is cut or mirrored to its length.
    """
    count = samples.shape[1]
    length = fft.next_fast_len(round(count * np.exp(rng.uniform(-0.1, 0.2))), real=True)
    spectra = fft.rfft(samples)[:, : length // 2 + 1]
    hertz = np.arange(spectra.shape[1]) * RATE / length
    gain, slow_gain = np.exp(rng.uniform(0, (1.1, 2.3)))
    slowing = 1 + (slow_gain - 1) / (1 + (hertz / rng.uniform(1.5, 4)) ** 3)
    tilt = (np.maximum(hertz, 1) / 6) ** rng.uniform(-0.3, 0.3)
    low_pass = 1 + (hertz / rng.uniform(25, 70)) ** 8
    high_pass = 1 + (rng.uniform(0, 1.2) / (hertz + 1e-3)) ** 2
    response = gain * length / count * slowing * tilt / np.sqrt(low_pass * high_pass)
    played = fft.irfft(spectra * response.astype(np.float32), length)[:, :count]
    return np.pad(played, ((0, 0), (0, count - played.shape[1])), mode="reflect")
