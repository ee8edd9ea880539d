"""The rows of a page, be they a montage's channels or stored signals, and their samples."""

import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ictus.base.errors import IctusError
from ictus.io.source import SignalSource
from ictus.io.spans import shared
from ictus.signal.montage import Montage
from ictus.signal.names import canonical_channel, is_electrode, parse_label
from ictus.signal.read_options import LEFT_OUT, ReadOptions, label_key, microvolts_in
from ictus.signal.recording import RATE_LIMITS, NoChannelsError, Recording
from ictus.signal.resample import Resampler, Samples
from ictus.viewer.filters import filtered, taps_for
from ictus.viewer.settings import RAW, SENSITIVITIES, ViewOptions

_NOT_EEG = re.compile(
    r"E[CK]G|EMG|EOG|EXG|\b[LR]OC\b|RESP|FLOW|THOR|CHEST|ABD|SNOR|PULSE|PLETH|S[AP]O2|PHOT|VNS"
    r"|\bHR\b|\bMK\b|\bDC|TRIG|STATUS|STIM?\b|MARK|EVENT|IBI|BURSTS|SUPPR",
    re.IGNORECASE,
)
_FITTED_MM = 8  # the height that another signal's usual swing is scaled to
_STEPS = np.array([1, 2, 5, 10])
_EEG_MM = 8  # the height that the EEG's larger swings in a second are scaled to
_FINEST_FIT = 7  # µV/mm; a low-voltage EEG must still look it
_PROBES = 12


class Row(NamedTuple):
    name: str
    channel: str  # what label files call it
    side: str  # left, right, middle, or other for what is not EEG
    unit: str = "µV"
    sensitivity: float | None = None  # of another signal, in its unit a millimetre


class Piece(NamedTuple):
    """An unbroken part of some rows. Value k is at `start + k * step` seconds."""

    rows: list[int]
    start: float
    step: float
    values: Samples
    has_offset: bool  # no filter has taken the mean off


class _Group(NamedTuple):
    """Rows that are read together."""

    rows: list[int]
    rate: Fraction
    read: Callable[[int, int, int], Samples]  # run, first, last; mirrored at the run's ends
    is_eeg: bool = True
    is_voltage: bool = True


def _side(channel: str) -> str:
    sites = [name for name in channel.split("-") if is_electrode(name)]
    sides = {int(name[-1]) % 2 for name in sites if name[-1].isdigit()}
    return "left" if sides == {1} else "right" if sides == {0} else "middle"


def _envelope(values: Samples, stride: int) -> Samples:
    """The least and the greatest of every `stride` samples, in order, so that no spike is lost."""
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % stride)), mode="edge")
    cells = padded.reshape(len(values), -1, stride)
    places = np.sort(np.stack([cells.argmin(axis=2), cells.argmax(axis=2)], axis=2))
    return np.take_along_axis(cells, places, axis=2).reshape(len(values), -1)


class Display:
    """A montage of which the file gives no channel falls back on the raw signals, and says so."""

    def __init__(
        self, source: SignalSource, montage: Montage | None, options: ReadOptions, others: bool
    ) -> None:
        self.source, self._options = source, options
        self.rows: list[Row] = []
        self.notices: list[str] = []
        self.recording: Recording | None = None
        self._groups: list[_Group] = []
        if montage:
            self._add_montage(montage)
        self.name = montage.name if montage and self.recording else RAW
        for index in range(len(source.signals)):
            if not self.recording or (others and not self._is_eeg(index)):
                self._add_stored(index)
        if not self.rows:
            raise IctusError(f"{source.name}: has no signal to show. {' '.join(self.notices)}")
        eeg = [group for group in self._groups if group.is_eeg] or self._groups
        self.rate = float(max(group.rate for group in eeg))

    def _add_montage(self, montage: Montage) -> None:
        try:
            self.recording = recording = Recording(self.source, montage, self._options)
        except IctusError as error:
            lacking = f"This file gives no channel of the {montage.name} montage"
            cause = lacking if isinstance(error, NoChannelsError) else error
            self.notices.append(f"{cause}; its signals are shown as stored.")
            return
        if recording.missing:
            self.notices.append(f"Cannot be derived: {' '.join(recording.missing)}")
        self.rows = [Row(name, name, _side(name)) for name in recording.channels]
        rate = max(self.source.signals[index].rate for index in recording.derivation.used)
        read = partial(recording.read_samples, rate=float(rate))
        self._groups.append(_Group(list(range(len(self.rows))), rate, read))

    def _label(self, index: int) -> str:
        label = self.source.signals[index].label
        renamed = self._options.renames.get(label_key(label), label)
        return label if renamed == LEFT_OUT else renamed

    def _microvolts(self, index: int) -> float | None:
        is_scalp = is_electrode(parse_label(self._label(index)).electrode)
        return microvolts_in((is_scalp and self._options.unit) or self.source.signals[index].unit)

    def _is_eeg(self, index: int) -> bool:
        is_fast = self.source.signals[index].rate >= RATE_LIMITS[0]
        return is_fast and bool(self._microvolts(index)) and not _NOT_EEG.search(self._label(index))

    def _add_stored(self, index: int) -> None:
        signal, label = self.source.signals[index], self._label(index)
        try:
            self.source.rails(index)
        except IctusError as error:
            self.notices.append(f"Not shown: {error}")
            return
        microvolts, is_eeg = self._microvolts(index), self._is_eeg(index)
        read = partial(self._read_stored, index, microvolts or 1.0)
        is_voltage = bool(microvolts) and signal.rate >= RATE_LIMITS[0]
        self._groups.append(_Group([len(self.rows)], signal.rate, read, is_eeg, is_voltage))
        channel = canonical_channel(label) or f"SIGNAL{index + 1}"
        row = Row(label or channel, channel, _side(channel), "µV" if microvolts else signal.unit)
        if not is_eeg:
            row = row._replace(side="other", sensitivity=self._own_sensitivity(self._groups[-1]))
        self.rows.append(row)

    def _length(self, run: int, rate: Fraction) -> int:
        start, stop = self.source.runs[run]
        return max(1, round((stop - start) * rate))

    def _read_stored(self, index: int, gain: float, run: int, first: int, last: int) -> Samples:
        rate, fetch = self.source.signals[index].rate, partial(self.source.read, [index], run)
        samples = Resampler(rate, rate).read(fetch, self._length(run, rate), first, last)
        return np.nan_to_num(samples * np.float32(gain), posinf=0, neginf=0)

    def _own_sensitivity(self, group: _Group) -> float:
        """A round number of units a millimetre, from five places in the longest run."""
        run = int(np.diff(self.source.runs).argmax())
        length = self._length(run, group.rate)
        size = min(length, max(8, round(4 * group.rate)))
        firsts = np.linspace(0, length - size, 5, dtype=int).tolist()
        swings = [float(np.ptp(group.read(run, first, first + size))) for first in firsts]
        wanted = (float(np.median(swings)) or max(swings) or 1.0) / _FITTED_MM
        steps = _STEPS * 10.0 ** math.floor(math.log10(wanted))
        return float(f"{steps[steps >= wanted * 0.99][0]:.1g}")

    @cached_property
    def fitted(self) -> float:
        return self.fit(0, math.inf)

    def fit(self, start: float, stop: float) -> float:
        """The customary µV/mm that suits the EEG of start..stop."""
        spans = shared(self.source.runs, [(start, stop)])
        swings = [0.0]
        for share in (np.arange(_PROBES) + 0.5) / _PROBES if spans else ():
            first, last = spans[int(share * len(spans))]
            time = first + share * max(0, last - first - 1)
            for piece in self.pieces(time, time + 1, ViewOptions()):
                if self.rows[piece.rows[0]].side != "other":
                    swings += np.ptp(piece.values, axis=1).tolist()
        wanted = max(_FINEST_FIT, float(np.percentile(swings, 70)) / _EEG_MM)
        return min(SENSITIVITIES, key=lambda choice: abs(math.log(choice / wanted)))

    def pieces(
        self, start: float, stop: float, settings: ViewOptions, columns: int | None = None
    ) -> Iterator[Piece]:
        """The filtered signal over start..stop; an envelope if it is far finer than `columns`."""
        for run, (begin, end) in enumerate(self.source.runs):
            for group in self._groups if begin < stop and end > start else ():
                rate = float(group.rate)
                stride = int((stop - start) * rate / columns) if columns else 1
                stride = stride if stride > 2 else 1
                first = max(0, math.floor((start - begin) * rate)) // stride * stride
                last = math.ceil((stop - begin) * rate) + stride
                if first >= (last := min(last, self._length(run, group.rate))):
                    continue
                taps = np.ones(1)
                if group.is_voltage:
                    taps = taps_for(settings, rate, is_eeg=group.is_eeg)
                reach = len(taps) // 2
                values = filtered(group.read(run, first - reach, last + reach), taps)
                if stride > 1:
                    values = _envelope(values, stride)
                step = (stride / 2 if stride > 1 else 1) / rate
                yield Piece(group.rows, begin + first / rate, step, values, bool(taps.sum() > 0.5))
