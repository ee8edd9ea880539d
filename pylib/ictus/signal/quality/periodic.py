"""Mains and test signals. They repeat exactly; EEG never does, however rhythmic it is.

What counts is the size of what does not repeat, in microvolts and not as a share. So EEG under
interference of any size is still judged.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ictus.signal.quality.excerpt import BAND_RATE, Excerpt, Mask, mean_square
from ictus.signal.quality.faults import Reason, Reasons
from ictus.signal.quality.levels import square_waves
from ictus.signal.resample import Samples

_NOISE_UV = 2.5  # the most that may be left in the band
_SLOW_NOISE_UV = 0.9  # and of that below 8 Hz, where even the lowest EEG has more
_WHITE_NOISE_UV = 3.6  # the most that may be left if it is white all over the head
_WHITE = 0.73  # its part below 8 Hz against the whole: 0.6 to 0.7 in noise, over 0.8 in EEG
_FEWEST_TO_POOL = 6  # signals
_SMALLEST_UV = 3.0  # of hum or a test signal
_ABOVE_NOISE = 8
_EDGE = 12  # samples of the band, into which the filter smears what lies outside a window
_MAINS_HZ = (50, 60)
_TAPS = 7  # around a lag, since a period is no whole number of samples


def mains_or_test_signal(excerpt: Excerpt) -> Reasons:
    """(signal, window). Periods of over 1 s need the 2 s before the window too."""
    power, (low, high) = excerpt.window_power, excerpt.band_extremes
    found = square_waves(excerpt) | _sines(excerpt)
    # Few spans of EEG reach the same extremes twice running, which spares most of them the fit.
    change = np.abs(np.diff(low, axis=1)) + np.abs(np.diff(high, axis=1))
    ranges = np.maximum(high[:, 1:], high[:, :-1]) - np.minimum(low[:, 1:], low[:, :-1])
    is_steady = (change < 0.12 * ranges) | (excerpt.band_power < power / _ABOVE_NOISE**2)
    found |= _repeats(excerpt, is_steady & ~found.all(axis=0), seconds=2)
    is_steady = np.abs(ranges[:, 2:] - ranges[:, :-2]) < 0.04 * ranges[:, 2:]
    found[:, 2:] |= _repeats(excerpt, is_steady & ~found[:, 2:], seconds=4)

    reasons = np.zeros(power.shape, np.uint8)
    if found.any():
        mains, line = _line_shares(excerpt.windows(*np.nonzero(found)), excerpt.rate)
        # With no line at all it is noise or muscle above the band.
        kinds = [Reason.MAINS_ONLY, Reason.TEST_SIGNAL]
        reasons[found] = np.select([mains > 0.3, line > 0.1], kinds)
    return reasons


def _spans(excerpt: Excerpt, seconds: int) -> Samples:
    """(signal, first second, sample) of the band."""
    view = sliding_window_view(excerpt.band, seconds * BAND_RATE, axis=1)
    return view[:, ::BAND_RATE, _EDGE:-_EDGE]


def _sines(excerpt: Excerpt) -> Mask:
    """(signal, window). Every sine, however slow, obeys x(t - L) + x(t + L) = c x(t).

    A blocked amplifier's recovery has a c near 2. So have sines below 0.17 Hz, which are kept.
    """
    spans, lag = _spans(excerpt, 2)[..., ::2], 8
    middle, sides = spans[..., lag:-lag], spans[..., : -2 * lag] + spans[..., 2 * lag :]
    mean = np.full(middle.shape[2], 1 / middle.shape[2], np.float32)
    middle, sides = middle - (middle @ mean)[..., None], sides - (sides @ mean)[..., None]
    power = mean_square(middle)
    factor = np.einsum("...i,...i->...", middle, sides) / (power * len(mean) + np.float32(1e-9))
    rest = mean_square(sides - factor[..., None] * middle) / (2 + factor**2)
    return (factor < 1.93) & (rest < _SLOW_NOISE_UV**2) & (power > _SMALLEST_UV**2 + 15**2 * rest)


def _repeats(excerpt: Excerpt, chosen: Mask, seconds: int) -> Mask:
    """Which of the chosen spans of `seconds` hold only what repeats within half of that."""
    rest, slow = _rests(excerpt, chosen, seconds)
    found = (rest < _NOISE_UV) & (slow < _SLOW_NOISE_UV)
    # One signal is too short to show that its rest is white, but most of them together are not.
    small = rest < 1.5 * _WHITE_NOISE_UV
    for span in np.flatnonzero(small.sum(axis=0) >= max(_FEWEST_TO_POOL, len(small) / 2)):
        whole, low = rest[small[:, span], span].mean(), slow[small[:, span], span].mean()
        if whole < _WHITE_NOISE_UV and low < _WHITE * whole:
            found[:, span] = small[:, span]
    return found


def _rests(excerpt: Excerpt, chosen: Mask, seconds: int) -> NDArray[np.float64]:
    """(whole or slow, signal, span): the size of what does not repeat; infinite if it is much."""
    sizes, power = np.full((2, *chosen.shape), np.inf), excerpt.window_power[:, seconds - 2 :]
    rows, firsts = np.nonzero(chosen & (power > _SMALLEST_UV**2))
    if not len(rows):
        return sizes
    spans, size = _spans(excerpt, seconds)[rows, firsts], seconds * BAND_RATE
    allowed = power[rows, firsts] / _ABOVE_NOISE**2
    lags, mismatch, slope = _best_lags(spans, np.arange(size // 4, size // 2 + 1))
    # Differencing twice about triples the power of noise; a whole lag misses a sharp edge a little.
    is_likely = mismatch < 0.3 * slope + 3 * np.minimum(_WHITE_NOISE_UV**2, allowed)
    for lag in np.unique(lags[is_likely]).tolist():
        own = is_likely & (lags == lag)
        # Backwards too, or a burst would pass for repeating when a silence follows it.
        rest = _unpredicted(np.vstack([spans[own], spans[own, ::-1]]), lag)
        rest = rest.reshape(2, -1, rest.shape[1])
        slow = (rest[..., 3:] + rest[..., 2:-1] + rest[..., 1:-2] + rest[..., :-3]) / 4
        is_minor = mean_square(rest).max(axis=0) < allowed[own]
        # A long lag skips the middle of the span, where there may be a lone step.
        is_minor &= spans[own].var(axis=1) < 20 * spans[own, lag:].var(axis=1) + allowed[own]
        sizes[:, rows[own], firsts[own]] = np.where(is_minor, [_size(rest), _size(slow)], np.inf)
    return sizes


def _size(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of the larger direction, and by the median: a square wave's edges jitter between samples."""
    return 1.48 * np.sort(np.abs(values), axis=2)[..., values.shape[2] // 2].max(axis=0)


def _best_lags(spans: Samples, lags: NDArray[np.intp]) -> tuple[NDArray[np.intp], Samples, Samples]:
    """The lag at which each span's slope best matches itself, the power left, and the slope's.

    The match may be upside down, as a square wave's is after half a period.
    """
    slopes = np.diff(spans, axis=1)
    size, padded = slopes.shape[1], 3 * lags[-1]
    spectra = np.fft.rfft(slopes, padded)
    products = np.fft.irfft(spectra.real**2 + spectra.imag**2, padded)[:, lags]
    places = np.arange(size)[:, None]
    energies = slopes**2 @ ((places >= lags).astype(np.float32) + (places < size - lags))
    differences = (energies - 2 * np.abs(products)) / (size - lags).astype(np.float32)
    return lags[differences.argmin(axis=1)], differences.min(axis=1), mean_square(slopes)


def _unpredicted(spans: Samples, lag: int) -> NDArray[np.float64]:
    """What is left once drift, and the best match with the signal `lag` earlier, are taken out."""
    count = spans.shape[1] - lag - _TAPS // 2
    firsts = np.array([*range(_TAPS), lag + _TAPS // 2])
    shifted = spans[:, firsts[:, None] + np.arange(count)].astype(float)
    shifted -= shifted @ _drifts(count) @ _drifts(count).T
    earlier, now = shifted[:, :-1], shifted[:, -1:]
    moments = earlier @ shifted.swapaxes(1, 2)
    ridge = (1e-3 + 1e-9 * moments[:, :1, :1]) * np.eye(_TAPS)
    weights = np.linalg.solve(moments[:, :, :-1] + ridge, moments[:, :, -1:])
    freedom = 1 - (_TAPS + 2) / count
    return (now - weights.swapaxes(1, 2) @ earlier)[:, 0] / np.sqrt(freedom)


@cache
def _drifts(count: int) -> NDArray[np.float64]:
    """An orthonormal level and slope."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, count), 2))[0]


def _line_shares(windows: Samples, rate: float) -> tuple[Samples, Samples]:
    """The shares of each window's power at the mains frequency, and in its strongest line."""
    size = windows.shape[1]
    power = np.abs(np.fft.rfft(windows * np.hanning(size).astype(np.float32))) ** 2
    power /= power.sum(axis=1, keepdims=True) + np.float32(1e-12)
    hz = np.fft.rfftfreq(size, 1 / rate)
    aliases = [abs(mains - rate * round(mains / rate)) for mains in _MAINS_HZ]
    at_mains = np.any([np.abs(hz - alias) <= 1 for alias in aliases], axis=0)
    lines = power[:, :-2] + power[:, 1:-1] + power[:, 2:]
    return power[:, at_mains].sum(axis=1), lines.max(axis=1)
