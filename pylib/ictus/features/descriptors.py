"""What each second of each channel looks like: its power, shape, rhythm and synchrony.

No descriptor knows a channel's name, place or polarity. Each is computed from at most PAST seconds
before its own and FUTURE seconds after, so it can be computed live. docs/rhythm.md lists them.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

RATE = 100
_HISTORY = 6  # earlier seconds that steadiness is judged over
PAST, FUTURE = _HISTORY + 2, 1
_LEAST_POWER = 0.01
_POWER_EDGES = (0.5, 2, 4, 6, 8, 10, 13, 18, 25, 32, 40)
_WIDE_EDGES = (1, 4, 8, 14, 24, 40)
_RHYTHM_EDGES = (1, 3, 5, 8, 14, 30)
_PULSE_EDGES = (0.5, 1.5, 2.5, 4, 6, 9)
_HERTZ = np.arange(161) / 4  # of a 4 s window, up to 40 Hz

Array = NDArray[Any]  # channel, second, ...


def _bands(edges: Sequence[float], seconds: int) -> list[slice]:
    return [slice(round(low * seconds), round(high * seconds)) for low, high in pairwise(edges)]


def _averaging(parts: Sequence[slice], size: int) -> Array:
    matrix = np.zeros((size, len(parts)), np.float32)
    for column, part in enumerate(parts):
        matrix[part, column] = 1 / (part.stop - part.start)
    return matrix


def _moving_average(size: int, width: int) -> Array:
    near = np.abs(np.arange(size)[:, None] - np.arange(size)) <= width // 2
    return (near / near.sum(axis=0)).astype(np.float32)


def _envelope_filters(edges: Sequence[float], taps: int, rate: int) -> Array:
    """From 1 s and `taps` more samples to each band's analytic signal at `rate` in that second."""
    lags = np.arange(RATE + taps)[:, None, None] - taps // 2 - np.arange(0, RATE, RATE // rate)
    low, high = (np.array(side)[:, None] / RATE for side in (edges[:-1], edges[1:]))
    taper = np.cos(np.pi * lags / taps) ** 2 * (np.abs(lags) < taps / 2)
    bank = np.sinc((high - low) * lags) * np.exp(1j * np.pi * (high + low) * lags) * taper
    return (2 * (high - low) * bank).astype(np.complex64).reshape(len(lags), -1).view(np.float32)


_POWER_BANDS = _averaging(_bands(_POWER_EDGES, 2), 81)
_RHYTHM_BANDS = _averaging(_bands(_RHYTHM_EDGES, 2), 81)
_NARROW, _BROAD = (_moving_average(len(_HERTZ), width) for width in (3, 17))
_PEAK_BANDS = _averaging(_bands(_RHYTHM_EDGES, 4), len(_HERTZ))
_WIDE_FILTERS = _envelope_filters(_WIDE_EDGES, 100, 25)
_FAST_FILTER = _envelope_filters((12, 40), 24, 50)
_LEADING = slice(3, 49)  # bins of a 2 s window: 1.5 to 24 Hz
_LEADING_HERTZ = np.arange(_LEADING.start, _LEADING.stop, dtype=np.float32) / 2
_PITCH_POWERS = np.log(_LEADING_HERTZ)[:, None] ** np.array([1, 2], np.float32)
_LEADING_TREND = _moving_average(len(_LEADING_HERTZ), 9)
_SLOPE = np.linspace(-1, 1, _HISTORY + 1, dtype=np.float32)[:, None]


def _times(values: Array, matrix: Array) -> Array:
    """One matrix product for all rows; numpy would make one for each channel."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)


def _total(values: Array) -> Array:
    return _times(values, np.ones((values.shape[-1], 1), values.dtype))[..., 0]


def _log(power: Array) -> Array:
    return np.log(power + np.float32(_LEAST_POWER))


def _power(spectra: Array) -> Array:
    return np.square(spectra.real) + np.square(spectra.imag)


def _spectra(windows: Array, bins: int) -> Array:
    taper = np.hanning(windows.shape[-1] + 2)[1:-1]
    return fft.rfft(windows * (taper / np.linalg.norm(taper)).astype(np.float32))[..., :bins]


def _running_mean(values: Array, count: int) -> Array:
    """Means of `count` successive seconds, so `count` - 1 fewer."""
    length = values.shape[1] - count + 1
    return sum((values[:, k : k + length] for k in range(1, count)), values[:, :length]) / count


class Seconds:
    """`samples` is (channel, sample) at RATE, with PAST and FUTURE seconds around those wanted.

    Each method gives (channel, second, descriptor).
    """

    def __init__(self, samples: NDArray[np.float32]) -> None:
        self._samples = samples
        self._count = samples.shape[1] // RATE - PAST - FUTURE

    def _windows(self, size: int, start: int, earlier: int = 0) -> Array:
        """`size` samples from `start` samples into each second, and into `earlier` more."""
        windows = sliding_window_view(self._samples, size, axis=1)
        return windows[:, (PAST - earlier) * RATE + start :: RATE][:, : earlier + self._count]

    @cached_property
    def _short(self) -> Array:
        return _spectra(self._windows(2 * RATE, -RATE // 2, _HISTORY), 81)

    @cached_property
    def _short_power(self) -> Array:
        return _power(self._short)

    @cached_property
    def _log_bands(self) -> Array:
        return _log(_times(self._short_power, _POWER_BANDS))

    @cached_property
    def _long(self) -> Array:
        return _spectra(self._windows(4 * RATE, -2 * RATE), len(_HERTZ))

    @cached_property
    def _long_power(self) -> Array:
        return _power(self._long)

    def _envelopes(self, filters: Array) -> Array:
        """For the four seconds that end, but for the filter's reach, with the long window."""
        taps = len(filters) - RATE
        return np.abs(_times(self._windows(len(filters), RATE - taps, 3), filters).view("c8"))

    def band_powers(self) -> Array:
        """Log power in ten bands, and the same less its mean."""
        logs = self._log_bands[:, _HISTORY:]
        return np.concatenate([logs, logs - logs.mean(axis=2, keepdims=True)], axis=2)

    def shape(self) -> Array:
        """Size, spread, skew and crest of the signal and of its slope."""
        pieces, found = self._windows(RATE + 1, RATE // 2 - 1, 1), []
        for values in (pieces[..., 1:], np.diff(pieces)):
            sizes = np.abs(values)
            squares = sizes * sizes
            size, square, cube = (
                _running_mean(_total(one), 2) / RATE for one in (sizes, squares, squares * values)
            )
            size, spread, top = size + 0.05, np.sqrt(square) + 0.05, sizes.max(axis=2)
            crest = np.maximum(top[:, 1:], top[:, :-1]) / spread
            found += [size, spread / size, np.abs(cube) / (spread * spread * spread), crest]
        found[0], found[4] = np.log(found[0]), np.log(found[4])
        return np.stack(found, axis=2)

    def peaks(self) -> Array:
        """How far the spectrum stands out from its own trend: at most, and on the whole."""
        logs = _log(_times(self._long_power, _NARROW))
        excess = logs - _times(logs, _BROAD)
        highest = [excess[..., band].max(axis=2) for band in _bands(_RHYTHM_EDGES, 4)]
        return np.dstack([*highest, np.sqrt(_times(np.square(excess), _PEAK_BANDS))])

    def pulsing(self) -> Array:
        """Whether fast activity comes in a rhythm, as spikes do, and in step with slow waves."""
        pieces = self._envelopes(_FAST_FILTER)
        envelope = np.concatenate([pieces[:, k : k + self._count] for k in range(4)], axis=2)
        spectra = _spectra(envelope / (envelope.mean(axis=2, keepdims=True) + 0.05) - 1, 40)
        power, slow = _power(spectra), slice(4, 40)
        strongest = [_log(power[..., band].max(axis=2)) for band in _bands(_PULSE_EDGES, 4)]
        # The envelope's window ends 12 samples before the signal's.
        in_step = np.exp(2j * np.pi * _HERTZ[slow] * 12 / RATE).astype(np.complex64)
        shared = _total(spectra[..., slow] * in_step * self._long[..., slow].conj())
        sizes = np.sqrt(_total(power[..., slow])) * np.sqrt(_total(self._long_power[..., slow]))
        return np.dstack([*strongest, np.abs(shared) / (sizes + 1e-3)])

    def burstiness(self) -> Array:
        """How unevenly each of five bands is spread over 4 s."""
        pieces = self._envelopes(_WIDE_FILTERS) + np.float32(0.02)
        pieces = pieces.reshape(*pieces.shape[:2], len(_WIDE_EDGES) - 1, -1)
        mean, square, log = (
            _running_mean(_total(one), 4) / pieces.shape[-1]
            for one in (pieces, np.square(pieces), np.log(pieces))
        )
        return np.dstack([square / np.square(mean), log - np.log(mean)])

    def steadiness(self) -> Array:
        """Over the last seconds: whether the phase advances evenly, and how the power varies."""
        recent = self._short[:, 1:]
        turns = np.abs(_running_mean(recent[:, 1:] * recent[:, :-1].conj(), _HISTORY - 1))
        power = _running_mean(self._short_power[:, 2:], _HISTORY - 1)
        locking = _times(turns, _RHYTHM_BANDS) / (_times(power, _RHYTHM_BANDS) + 1e-3)
        logs = self._log_bands[..., ::2]
        return np.dstack([locking, sliding_window_view(logs, _HISTORY + 1, axis=1).std(axis=3)])

    def evolution(self) -> Array:
        """The leading rhythm's frequency and purity, and how it and its size have drifted."""
        power = self._short_power[..., _LEADING] * _LEADING_HERTZ + np.float32(_LEAST_POWER)
        total = _total(power)
        shares = np.square(power / total[..., None])
        purity = _total(shares)
        moments = _times(shares, _PITCH_POWERS) / purity[..., None]
        pitch = moments[..., 0]
        width = np.sqrt(np.maximum(moments[..., 1] - np.square(pitch), 1e-3))
        found = [_running_mean(one[:, -self._count - 2 :], 3) for one in (pitch, width, purity)]
        for values in (pitch, np.log(total)):
            recent = sliding_window_view(values, _HISTORY + 1, axis=1)
            found += [_times(recent, _SLOPE)[..., 0], np.abs(np.diff(recent)).mean(axis=2)]
        # Windows 2 s apart share no sample, so their spectra are alike only if a rhythm lasts.
        logs = np.log(power)
        excess = logs - _times(logs, _LEADING_TREND)
        alike = _total(excess[:, 2:] * excess[:, :-2]) / excess.shape[2]
        return np.dstack([*found, _running_mean(alike, _HISTORY - 1)])

    def synchrony(self, usable: NDArray[np.bool_]) -> Array:
        """Mean coherence with the other usable channels, in five bands; 0 if there are none."""
        others, found = np.maximum(usable.sum(axis=0) - 1, 1).astype(np.float32), []
        for band in _bands(_WIDE_EDGES, 4):
            scale = usable / (np.sqrt(_total(self._long_power[..., band])) + 1e-6)
            unit = (self._long[..., band] * scale[..., None]).transpose(1, 0, 2)
            coherence = np.abs(unit @ unit.conj().transpose(0, 2, 1))
            own = coherence.diagonal(axis1=1, axis2=2)
            found.append((_total(coherence) - own).T / others)
        return np.dstack(found)
