"""The spectrum and the band powers of a selection on one channel."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ictus.base.errors import IctusError
from ictus.viewer.display import Display
from ictus.viewer.filters import RHYTHMS
from ictus.viewer.settings import ViewOptions

LONGEST_SELECTION = 600  # seconds
_WINDOW_SECONDS = 2
_TOP_HZ = 70
_FEWEST_SAMPLES = 16
_UNFILTERED = ViewOptions(low_cut=0, high_cut=0)


def spectrum_of(display: Display, row: int, start: float, stop: float) -> dict[str, Any]:
    """Welch's estimate from the unfiltered signal; from its longest piece, if gaps divide it."""
    if not 0 < stop - start <= LONGEST_SELECTION:
        raise IctusError(f"select up to {LONGEST_SELECTION} s for a spectrum")
    pieces = [piece for piece in display.pieces(start, stop, _UNFILTERED) if row in piece.rows]
    piece = max(pieces, key=lambda piece: piece.values.shape[1], default=None)
    if piece is None or piece.values.shape[1] < _FEWEST_SAMPLES:
        raise IctusError("the selection holds too little signal for a spectrum")
    samples, rate = piece.values[piece.rows.index(row)].astype(np.float64), 1 / piece.step
    size = min(len(samples), max(_FEWEST_SAMPLES, round(_WINDOW_SECONDS * rate)))
    windows = sliding_window_view(samples, size)[:: size - size // 2]
    taper = np.hanning(size + 1)[:-1]
    spectra = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper)
    density = (np.abs(spectra) ** 2).mean(axis=0) * 2 / (rate * (taper @ taper))
    hertz = np.fft.rfftfreq(size, piece.step).round(9)

    def power(low: float, high: float) -> float:
        return float(density[(hertz >= low) & (hertz < high)].sum() * hertz[1])

    shown = (hertz > 0) & (hertz <= _TOP_HZ) & (hertz < rate / 2)
    return {
        "hertz": hertz[shown].tolist(),
        "density": density[shown].tolist(),
        "swing": float(np.ptp(samples)),
        "bands": [
            {"name": name, "low": low, "high": high, "power": power(low, high)}
            for name, (low, high) in RHYTHMS.items()
        ],
    }
