"""A spectrogram and an amplitude-integrated EEG for each side, built up stretch by stretch."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.report.page import packed

MOST_COLUMNS = 1440
WINDOW_SECONDS = 2
_TOP_HZ = 24
_ROWS = _TOP_HZ * WINDOW_SECONDS
_CHANNELS_A_SIDE = 4
_EMPTY_RANGE = (-10.0, 30.0)  # dB of 1 uV^2/Hz
_RANGE_DB = (30, 60)  # the narrowest and the widest range of colours
_ENVELOPE_SAMPLES = 128  # a window, after the aEEG filter
_MARGIN_WINDOWS = 8  # the fewest that an aEEG margin is taken over


def _spread(rows: list[int]) -> list[int]:
    return [
        rows[at] for at in np.unique(np.linspace(0, len(rows) - 1, _CHANNELS_A_SIDE, dtype=int))
    ]


def _sides(channels: Sequence[str]) -> dict[str, list[int]]:
    """A few left channels (odd electrodes) and their mirror images, so that the sides compare."""
    rows = {frozenset(name.split("-")): row for row, name in enumerate(channels)}
    mirrors = {}
    for row, name in enumerate(channels):
        image = frozenset(re.sub(r"\d+", lambda digits: str(int(digits[0]) + 1), name).split("-"))
        if {int(digits) % 2 for digits in re.findall(r"\d+", name)} == {1} and image in rows:
            mirrors[row] = rows[image]
    if not mirrors:
        return {"all": _spread(list(range(len(channels))))}
    left = _spread(list(mirrors))
    return {"left": left, "right": [mirrors[row] for row in left]}


def _aeeg_gain() -> NDArray[np.float32]:
    """Passes 2 to 15 Hz, rising by 12 dB a decade, with unit gain at 10 Hz."""
    hertz = np.arange(_ROWS + 1) / WINDOW_SECONDS
    edges = np.interp(hertz, [1, 2, 15, 20], [0, 1, 1, 0])
    return (edges * (hertz / 10) ** 0.6).astype(np.float32)


def _hann(size: int) -> NDArray[np.float32]:
    return np.hanning(size + 1)[:-1].astype(np.float32)


def _fitted_range(decibels: NDArray[np.float64]) -> tuple[float, float]:
    """One range for both sides. A child's seizure can be 30 dB above an adult's."""
    heard = decibels[decibels > -50]  # neither flat nor absent
    if not heard.size:
        return _EMPTY_RANGE
    low, high = np.percentile(heard, [2, 99.9])
    # The top gives way first: a few loud artifacts must not leave all the EEG dark.
    low = math.floor(max(low, np.median(heard) - _RANGE_DB[0]))
    return low, low + math.ceil(np.clip(high - low, *_RANGE_DB))


class Trends:
    """Memory does not grow with the signal, but for 4 bytes a side every 2 s."""

    def __init__(self, channels: Sequence[str], end: float) -> None:
        self._channels, self._sides = tuple(channels), _sides(channels)
        self._windows = max(1, math.ceil(end / WINDOW_SECONDS))
        self._step = math.ceil(self._windows / MOST_COLUMNS)  # windows a column
        columns = math.ceil(self._windows / self._step)
        self._power = np.zeros((len(self._sides), columns, _ROWS))
        self._counts = np.zeros(columns)
        self._amplitude = np.full((len(self._sides), columns * self._step), np.nan, np.float32)

    def add(self, start: float, signal: NDArray[np.floating], rate: float) -> None:
        """Take in an unbroken (channel, sample) in microvolts, at 50 Hz or more."""
        size = round(WINDOW_SECONDS * rate)
        count = signal.shape[1] // size
        if not count:
            return
        # Each window counts in the slot of its middle.
        slots = ((start + (np.arange(count) + 0.5) * size / rate) / WINDOW_SECONDS).astype(int)
        slots, taper = slots.clip(max=self._windows - 1), _hann(size)
        np.add.at(self._counts, slots // self._step, 1)
        middle = slice(_ENVELOPE_SAMPLES // 4, 3 * _ENVELOPE_SAMPLES // 4)
        untaper = _ENVELOPE_SAMPLES / size / _hann(_ENVELOPE_SAMPLES)[middle]
        for side, rows in enumerate(self._sides.values()):
            windows = signal[rows, : count * size].astype(np.float32, copy=False)
            windows = windows.reshape(len(rows), count, size)
            windows -= windows.mean(axis=2, keepdims=True)
            windows *= taper
            spectra = np.fft.rfft(windows)[..., : _ROWS + 1]
            density = (np.abs(spectra[..., 1:]) ** 2).mean(axis=0) * 2 / (rate * (taper @ taper))
            np.add.at(self._power[side], slots // self._step, density)
            filtered = (
                np.fft.irfft(spectra * _aeeg_gain(), _ENVELOPE_SAMPLES)[..., middle] * untaper
            )
            self._amplitude[side, slots] = np.ptp(filtered, axis=2).mean(axis=0)

    @property
    def column_seconds(self) -> int:
        return self._step * WINDOW_SECONDS

    def decibels(self) -> NDArray[np.float64]:
        """(side, column, frequency from 0.5 Hz up); NaN where there was no signal."""
        counts = np.where(self._counts, self._counts, np.nan)[:, None]
        return 10 * np.log10(self._power / counts + 1e-6)

    def margins(self) -> NDArray[np.float64]:
        """(side, column, lower and upper): the 10th and 90th percentiles of peak-to-peak uV."""
        reach = max(0, _MARGIN_WINDOWS - self._step) // 2
        padded = np.pad(self._amplitude, ((0, 0), (reach, reach)), constant_values=np.nan)
        around = np.lib.stride_tricks.sliding_window_view(padded, self._step + 2 * reach, axis=1)
        ordered = np.sort(around[:, :: self._step], axis=2)  # NaN goes last
        last = (np.isfinite(ordered).sum(axis=2, keepdims=True) - 1).clip(min=0)
        margins = np.take_along_axis(ordered, np.rint(last * [0.1, 0.9]).astype(int), axis=2)
        return np.where(self._counts[:, None], margins, np.nan)

    def rms(self) -> NDArray[np.float64]:
        """(side, column): the root of the energy from 0.5 to 24 Hz, in microvolts."""
        counts = np.where(self._counts, self._counts, np.nan)
        return np.sqrt(self._power.sum(axis=2) / WINDOW_SECONDS / counts)

    def for_page(self, colour_range: Sequence[float] = ()) -> dict[str, Any]:
        """The spectrogram's colours span `colour_range`, in dB, or else what the recording does."""
        decibels = self.decibels()
        low, high = colour_range or _fitted_range(decibels)
        shades = 1 + 254 * (decibels - low) / (high - low)
        # The customary aEEG axis: linear up to 10 uV, then logarithmic; 100 uV is at level 201.
        margins = self.margins()
        heights = 1 + 100 * np.where(margins < 10, margins / 10, np.log10(margins.clip(min=10)))
        sides = [
            {
                "name": name,
                "channels": [self._channels[row] for row in rows],
                "spectrogram": packed(shades[side]),
                "aeeg": packed(heights[side]),
            }
            for side, (name, rows) in enumerate(self._sides.items())
        ]
        axes = {"step": self.column_seconds, "rows": _ROWS, "top": _TOP_HZ}
        return {"sides": sides, **axes, "decibels": (low, high)}
