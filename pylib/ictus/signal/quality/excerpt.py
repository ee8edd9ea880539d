"""Whole seconds of the stored signals, in the forms that the tests of quality share."""

from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ictus.signal.recording import Recording
from ictus.signal.resample import Resampler, Samples

BAND_RATE = 64
_BAND_HZ = 20  # nearly all of the EEG's power lies below, and either mains well above
_MARGIN_SECONDS = 0.3  # for the filter, and for the shape of a pop at the very edge
_MOST_AT_ONE_ELECTRODE = 5  # signals; what more of them share is their reference

Mask = NDArray[np.bool_]


class Excerpt:
    """Seconds first:last of a run, for the signals in use that have one rate.

    Most tests judge windows of 2 s. Window k holds seconds k and k + 1 of the excerpt.
    """

    def __init__(
        self, recording: Recording, rate: Fraction, run: int, first: int, last: int
    ) -> None:
        self._recording, self.rows, self.rate = recording, recording.rows_by_rate[rate], float(rate)
        fetch = partial(recording.read_stored, self.rows, run)
        length = recording.stored_length(run, rate)
        starts = np.array([k * rate.numerator // rate.denominator for k in range(first, last)])
        margin = int(_MARGIN_SECONDS * rate)
        begin = max(0, int(starts[0]) - margin)
        self.stored = fetch(begin, min(int(last * rate) + margin, length))
        self.starts = np.minimum(starts - begin, self.stored.shape[1] - int(rate))
        self.seconds = self._by_second()

        def at_hand(low: int, high: int) -> Samples:
            if begin <= low and high - begin <= self.stored.shape[1]:
                return self.stored[:, low - begin : high - begin]
            return fetch(low, high)

        resampler = Resampler(rate, Fraction(BAND_RATE), _BAND_HZ)
        self.band = resampler.read(at_hand, length, first * BAND_RATE, last * BAND_RATE)
        rails = [recording.rails[row] for row in self.rows]
        self.declared_steps = np.array([[one.step if one else 0] for one in rails])

    def _by_second(self) -> Samples:
        size = int(self.rate)
        view = sliding_window_view(self.stored, size, axis=1)
        if (np.diff(self.starts) == size).all():
            return view[:, self.starts[0] : self.starts[-1] + 1 : size]
        return view[:, self.starts]

    def windows(self, rows: NDArray[np.intp], windows: NDArray[np.intp]) -> Samples:
        """(window, sample) of stored signal, each less its mean."""
        view = sliding_window_view(self.stored, 2 * self.seconds.shape[2], axis=1)
        samples = view[rows, np.minimum(self.starts[windows], view.shape[1] - 1)]
        return samples - samples.mean(axis=1, keepdims=True)

    @cached_property
    def window_range(self) -> Samples:
        """(signal, window): peak to peak."""
        low, high = self.seconds.min(axis=2), self.seconds.max(axis=2)
        return np.maximum(high[:, 1:], high[:, :-1]) - np.minimum(low[:, 1:], low[:, :-1])

    @cached_property
    def band_by_place(self) -> Samples:
        """(sample, signal, second), since numpy reduces slowly along a short last axis."""
        seconds = self.band.reshape(len(self.rows), -1, BAND_RATE)
        return np.ascontiguousarray(np.moveaxis(seconds, 2, 0))

    @cached_property
    def band_extremes(self) -> tuple[Samples, Samples]:
        return self.band_by_place.min(axis=0), self.band_by_place.max(axis=0)

    @cached_property
    def band_power(self) -> Samples:
        return window_variance(self.band.reshape(len(self.rows), -1, BAND_RATE))

    @cached_property
    def window_power(self) -> Samples:
        """(signal, window): the variance."""
        return window_variance(self.seconds)

    @cached_property
    def electrodes(self) -> Mask:
        """(electrode, signal): the signals in which a fault of that electrode shows."""
        derivation = self._recording.derivation
        used = derivation.used
        leads = [derivation.leads.get(used[row], ()) for row in self.rows]
        names = sorted({name for lead in leads for name in lead})
        shown = np.array([[name in lead for lead in leads] for name in names], bool)
        shown = np.vstack([shown.reshape(-1, len(leads)), np.eye(len(leads), dtype=bool)])
        return shown[shown.sum(axis=1) <= min(_MOST_AT_ONE_ELECTRODE, max(1, len(leads) // 2))]


def window_variance(seconds: Samples) -> Samples:
    """From (row, second, sample) to (row, window)."""
    size = seconds.shape[2]
    means = seconds @ np.full(size, 1 / size, np.float32)
    within = mean_square(seconds - means[..., None])
    return (within[:, 1:] + within[:, :-1]) / 2 + np.diff(means, axis=1) ** 2 / 4


def mean_square(values: NDArray[Any]) -> NDArray[Any]:
    return np.einsum("...i,...i->...", values, values) / values.shape[-1]
