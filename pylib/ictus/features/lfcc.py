"""Linear-frequency cepstral coefficients, energies and derivatives of one channel."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ictus.features.front_end import COMBINATIONS, FeatureOptions

Floats = NDArray[np.float32]

# White noise of this size is added to every energy. It keeps the logarithm of a flat channel
# finite, and hides how finely a file happens to be quantised.
NOISE_FLOOR_UV = 0.1
_BLOCK_FRAMES = 768


class Lfcc:
    """Works on (dimension, frame), in which every step is a long contiguous loop."""

    def __init__(self, options: FeatureOptions) -> None:
        self._options = options
        self._combination = COMBINATIONS[options.combination]
        self.window_samples = size = round(options.window * options.rate)
        # Frames either side that a frame's derivatives depend on.
        self.context = sum(
            window // 2
            for window in (options.energy_window, options.delta_window, options.delta_delta_window)
        )
        filters = _filter_bank(options)
        bins = np.flatnonzero(filters.any(axis=0))
        angles = 2 * np.pi * np.outer(bins, np.arange(size)) / options.fft_size
        # The window and the transform of just the wanted bins are one matrix.
        transform = np.vstack([np.cos(angles), np.sin(angles)]) * np.hamming(size)
        filters = np.tile(filters[:, bins], 2)
        floor = NOISE_FLOOR_UV**2 * filters @ (transform**2).sum(axis=1, keepdims=True)
        self._transform, self._filters, self._floor, self._cosines = (
            matrix.astype(np.float32) for matrix in (transform, filters, floor, _cosines(options))
        )

    def __call__(self, samples: Floats) -> Floats:
        """(frame, dimension), with frame t from the window that begins t hops in."""
        options, (energies, order, ed_delta_delta) = self._options, self._combination
        windows = sliding_window_view(samples, self.window_samples)[:: options.hop]
        static = np.empty((options.num_ceps + len(energies), len(windows)), np.float32)
        ef = self._cepstra(windows, static[: options.num_ceps])
        for row, name in enumerate(energies, options.num_ceps):
            if name == "et":
                static[row] = np.log(np.square(windows).mean(axis=1) + NOISE_FLOOR_UV**2)
            else:
                static[row] = ef if name == "ef" else _spread(ef, options.energy_window)
        parts = [static]
        if order >= 1:
            parts.append(regression(static, options.delta_window))
        if order >= 2:
            deltas = parts[1] if ed_delta_delta else parts[1][:-1]
            parts.append(regression(deltas, options.delta_delta_window))
        return np.concatenate(parts).T

    def _cepstra(self, windows: Floats, cepstra: Floats) -> Floats:
        """Fill `cepstra`, and return the logarithm of each frame's summed filter energies."""
        total = np.empty(len(windows), np.float32)
        for first in range(0, len(windows), _BLOCK_FRAMES):
            block = slice(first, first + _BLOCK_FRAMES)
            spectrum = self._transform @ np.ascontiguousarray(windows[block]).T
            energies = self._filters @ np.square(spectrum, out=spectrum)
            energies += self._floor
            energies.sum(axis=0, out=total[block])
            cepstra[:, block] = self._cosines @ np.log(energies, out=energies)
        return np.log(total, out=total)


@lru_cache(maxsize=8)
def lfcc_for(options: FeatureOptions) -> Lfcc:
    return Lfcc(options)


def _filter_bank(options: FeatureOptions) -> NDArray[np.float64]:
    """(filter, bin): triangles that overlap by half."""
    frequencies = np.arange(options.fft_size // 2 + 1) * options.rate / options.fft_size
    spacing = options.high_freq / (options.num_filters + 1)
    centres = spacing * np.arange(1, options.num_filters + 1)
    return np.maximum(0, 1 - np.abs(frequencies - centres[:, None]) / spacing)


def _cosines(options: FeatureOptions) -> NDArray[np.float64]:
    """Rows 1 to num_ceps of the orthonormal DCT-II."""
    count = options.num_filters
    angles = np.outer(np.arange(1, options.num_ceps + 1), np.arange(count) + 0.5) * np.pi / count
    return np.sqrt(2 / count) * np.cos(angles)


def _shifts(values: Floats, window: int) -> list[Floats]:
    """`values` at each place in a centred window of frames, with the end frames repeated."""
    count, half = values.shape[-1], window // 2
    before, after = (np.repeat(values[..., [end]], half, axis=-1) for end in (0, -1))
    padded = np.concatenate([before, values, after], axis=-1)
    return [padded[..., place : place + count] for place in range(window)]


def _spread(values: Floats, window: int) -> Floats:
    shifts = np.stack(_shifts(values, window))
    return shifts.max(axis=0) - shifts.min(axis=0)


def regression(values: Floats, window: int) -> Floats:
    """The least-squares slope along the last axis, over `window` frames."""
    shifts, half = _shifts(values, window), window // 2
    scale = 2 * sum(lag**2 for lag in range(half + 1))
    slope = np.zeros_like(values)
    for lag in range(1, half + 1):
        difference = shifts[half + lag] - shifts[half - lag]
        difference *= lag / scale
        slope += difference
    return slope
