"""The display's filters, as one symmetric FIR: centred on each sample, it shifts no phase."""

from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from ictus.viewer.settings import ViewOptions

RHYTHMS = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
_RHYTHM_SECONDS = 4  # a Hamming window this long has edges under 1 Hz wide
_NOTCH_HZ = 2.0  # from its centre to where a notch passes half the power
_WINDOWS = {"hamming": np.hamming, "hann": np.hanning, "blackman": np.blackman}

Taps = NDArray[np.float64]


def _fast_size(least: int) -> int:
    return min(base << (-(-least // base) - 1).bit_length() for base in (2, 3, 5, 9))


def _convolved(first: NDArray[np.floating], second: Taps) -> NDArray[np.float64]:
    size = _fast_size(length := first.shape[-1] + len(second) - 1)
    spectrum = np.fft.rfft(first.astype(np.float64), size) * np.fft.rfft(second, size)
    return np.fft.irfft(spectrum, size)[..., :length]


def _complement(taps: Taps) -> Taps:
    """Passes what `taps` stop."""
    return (np.arange(len(taps)) == len(taps) // 2) - taps


def _band(low: float, high: float, count: int, window: str, rate: float) -> Taps:
    lags, taper = np.arange(count) - count // 2, _WINDOWS[window](count)

    def below(hertz: float) -> Taps:
        taps = np.sinc(2 * min(hertz, rate / 2) / rate * lags) * taper
        return taps / taps.sum() if hertz else np.zeros(count)

    return below(high) - below(low)


def _cuts(low: float, high: float, notch: float, rate: float) -> Taps:
    """Butterworth gains, 3 dB down at each cut: second order below, fourth above."""
    reach = round(rate * max(2.0 / low if low else 0, 4.0 / high if high else 0, 1.0))
    size = _fast_size(8 * reach)
    hertz = np.fft.rfftfreq(size, 1 / rate)
    gain = np.ones(len(hertz))
    if low:
        gain *= hertz**2 / np.sqrt(hertz**4 + low**4)
    if 0 < high < rate / 2:
        gain /= np.sqrt(1 + (hertz / high) ** 8)
    for harmonic in np.arange(notch, rate / 2 + _NOTCH_HZ, notch) if notch else ():
        away = (hertz - harmonic) / _NOTCH_HZ
        gain *= away**2 / np.sqrt(away**4 + 1)
    taps = np.roll(np.fft.irfft(gain, size), reach)[: 2 * reach + 1]
    # Exact at 0 Hz, since an electrode's offset can be 10,000 times the EEG.
    return taps + (gain[0] - taps.sum()) / len(taps)


@lru_cache(maxsize=32)
def taps_for(settings: ViewOptions, rate: float, *, is_eeg: bool = True) -> Taps:
    """An odd number of taps. The rhythm and the custom FIR are for EEG alone."""
    parts = [np.ones(1)]
    if settings.low_cut or settings.high_cut or settings.notch:
        parts.append(_cuts(settings.low_cut, settings.high_cut, settings.notch, rate))
    if settings.detrend:
        count = max(3, round(settings.detrend * rate) | 1)
        parts.append(_complement(np.full(count, 1 / count)))
    if is_eeg and settings.rhythm in RHYTHMS:
        count = round(_RHYTHM_SECONDS * rate) | 1
        parts.append(_band(*RHYTHMS[settings.rhythm], count, "hamming", rate))
    if is_eeg and settings.fir != "off":
        edges = settings.fir_low, settings.fir_high
        band = _band(*edges, settings.fir_taps, settings.fir_window, rate)
        parts.append(band if settings.fir == "pass" else _complement(band))
    return reduce(_convolved, parts)


def filtered(padded: NDArray[np.float32], taps: Taps) -> NDArray[np.float32]:
    """(row, sample), less the half length of `taps` at each end."""
    if len(taps) == 1:
        return padded
    rows = [_convolved(row, taps)[len(taps) - 1 : len(row)] for row in padded]
    return np.array(rows, np.float32)


def described_filters(settings: ViewOptions) -> str:
    band = f"{settings.fir_low:g} to {settings.fir_high:g} Hz"
    parts = {
        f"low cut {settings.low_cut:g} Hz": settings.low_cut,
        f"high cut {settings.high_cut:g} Hz": settings.high_cut,
        f"notch {settings.notch:g} Hz": settings.notch,
        f"detrend {settings.detrend:g} s": settings.detrend,
        f"{settings.rhythm} only": settings.rhythm in RHYTHMS,
        f"FIR {settings.fir} {band}": settings.fir != "off",
    }
    return ", ".join(text for text, is_on in parts.items() if is_on) or "no filters"
