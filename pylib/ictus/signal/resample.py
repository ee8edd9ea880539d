"""Changing the rate by windowed-sinc interpolation, as one matrix product.

Output is made in blocks of half a second that are counted from the start of the signal, so a
sample's value does not depend on how the reading was divided.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_ATTENUATION_DB = 70
_TRANSITION_HZ = 9.0  # so that passing 40 Hz stops mains at 50
_PASSED_SHARE = 0.8  # of the lower Nyquist frequency
_TICKS_PER_SECOND = 32768  # a block's position is rounded to at least this precision

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class Resampler:
    """From rate `source` to `target`, also removing what lies above `passband` Hz if given."""

    source: Fraction
    target: Fraction
    passband: float | None = None

    def read(
        self, fetch: Callable[[int, int], Samples], length: int, first: int, last: int
    ) -> Samples:
        """Output samples first:last of signals of `length` samples, which `fetch` slices.

        The signals are mirrored at their ends.
        """
        if self.source == self.target and not self._limits_band:
            return _mirrored(fetch, length, first, last)
        size = self._block_size
        blocks = range(first // size, -(-last // size))
        phases = math.ceil(_TICKS_PER_SECOND / self.source)
        step = size * phases * self.source / self.target
        above, below = step.as_integer_ratio()
        ticks = np.array([block * above // below for block in blocks])
        starts, phase_of = np.divmod(ticks, phases)
        width = self._width
        begin = int(starts[0]) - self._reach
        samples = _mirrored(fetch, length, begin, begin + int(starts[-1] - starts[0]) + width)
        windows = sliding_window_view(samples, width, axis=1)

        def filtered(chosen: NDArray[np.intp] | slice, phase: int) -> Samples:
            rows = windows[np.arange(len(samples))[:, None], starts[chosen] - starts[0]]
            product = rows.reshape(-1, width) @ _kernel(self, phase / phases)
            return product.reshape(len(samples), -1, size)

        if not phase_of.any():  # every even whole rate
            output = filtered(slice(None), 0)
        else:
            output = np.empty((len(samples), len(blocks), size), np.float32)
            for phase in set(phase_of.tolist()):
                chosen = np.flatnonzero(phase_of == phase)
                output[:, chosen] = filtered(chosen, phase)
        skipped = blocks[0] * size
        return output.reshape(len(samples), -1)[:, first - skipped : last - skipped]

    @property
    def _nyquist(self) -> float:
        return float(min(self.source, self.target)) / 2

    @property
    def _limits_band(self) -> bool:
        return self.passband is not None and self.passband < _PASSED_SHARE * self._nyquist

    @property
    def _band_edges(self) -> tuple[float, float]:
        if self.passband is not None and self._limits_band:
            return self.passband, min(self.passband + _TRANSITION_HZ, self._nyquist)
        return _PASSED_SHARE * self._nyquist, self._nyquist

    @property
    def _half_seconds(self) -> float:
        """Half the length of the Kaiser window that reaches the attenuation."""
        passed, stopped = self._band_edges
        return (_ATTENUATION_DB - 7.95) / (14.36 * (stopped - passed)) / 2

    @property
    def _reach(self) -> int:
        return math.ceil(self._half_seconds * self.source)

    @property
    def _block_size(self) -> int:
        return math.ceil(self.target / 2)

    @property
    def _width(self) -> int:
        return math.ceil(self._block_size * self.source / self.target) + 2 * self._reach + 1


@lru_cache(maxsize=256)
def _kernel(resampler: Resampler, phase: float) -> Samples:
    """(input sample, output sample) for a block that begins `phase` of a sample late."""
    inputs = (np.arange(resampler._width) - resampler._reach - phase) / float(resampler.source)
    lags = inputs[:, None] - np.arange(resampler._block_size) / float(resampler.target)
    inside = np.abs(lags) < resampler._half_seconds
    lags = lags[inside]
    taper = np.sqrt(1 - (lags / resampler._half_seconds) ** 2)
    kernel = np.zeros(inside.shape)
    kernel[inside] = np.sinc(sum(resampler._band_edges) * lags) * np.i0(
        0.1102 * (_ATTENUATION_DB - 8.7) * taper
    )
    # Each column passes a constant exactly: an electrode's offset can be 10,000 times the EEG.
    return (kernel / kernel.sum(axis=0)).astype(np.float32)


def _mirrored(fetch: Callable[[int, int], Samples], length: int, first: int, last: int) -> Samples:
    if first >= 0 and last <= length:
        return fetch(first, last)
    begin = max(0, min(first, 2 * (length - 1) - (last - 1)))
    end = min(length, max(last, 1 - first))
    before, after = max(0, -first), max(0, last - length)
    padded = np.pad(fetch(begin, end), ((0, 0), (before, after)), mode="reflect")
    return padded[:, first - (begin - before) :][:, : last - first]


def resample(samples: Samples, source: float, target: float) -> Samples:
    """Whole signals, as (signal, sample), at another rate."""
    resampler = Resampler(Fraction(source), Fraction(target))
    length = samples.shape[1]
    count = round(length * target / source)
    return resampler.read(lambda first, last: samples[:, first:last], length, 0, count)
