"""A recording as the channels of a montage, in microvolts, at any rate."""

import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.audio import AudioFile
from ictus.io.formats import open_source
from ictus.io.source import ArraySource, Rails, SignalSource
from ictus.io.spans import Span
from ictus.signal.derivation import Derivation, derive
from ictus.signal.doubts import differing_copies, odd_amplitudes
from ictus.signal.montage import Montage
from ictus.signal.names import is_electrode
from ictus.signal.read_options import LEFT_OUT, ReadOptions, label_key, microvolts_in
from ictus.signal.resample import Resampler, Samples

__all__ = [
    "ReadOptions",
    "Recording",
    "array_recording",
    "cut_runs",
    "open_recording",
    "open_source",
]

MAX_STRETCH_SECONDS = 1800
RATE_LIMITS = (20, 32768)  # Hz, for the signals in use
_LARGEST_UV, _LARGEST_STEP_UV = 1e12, 1e7  # beyond these, powers overflow
_TIME_SLACK = 0.006  # times that went through a text file are rounded
_CHUNK_SAMPLES = 16000  # of each signal at once, to stay in the processor's cache


class NoChannelsError(IctusError):
    """The file is sound, but gives no channel of the montage."""


def _remedy(derivation: Derivation, montage: Montage) -> str:
    bipolar = any(all(map(is_electrode, lead)) for lead in derivation.leads.values())
    if bipolar and not any("-" in channel for channel in montage.channels):
        return "it needs a referential recording, and these are pairs"
    return "if those are scalp electrodes, give --channel-map"


def cut_runs(runs: Iterable[Span]) -> list[Span]:
    """Stretches of at most 30 min: each run in near-equal pieces, cut at its whole seconds."""
    stretches: list[Span] = []
    for start, stop in runs:
        pieces = max(1, math.ceil((stop - start) / MAX_STRETCH_SECONDS))
        length = math.ceil((stop - start) / pieces)
        stretches += pairwise([*(round(start + k * length, 6) for k in range(pieces)), stop])
    return stretches


def open_recording(
    path: Path, montage: Montage, read_options: ReadOptions | None = None
) -> "Recording":
    return Recording(open_source(Path(path)), montage, read_options)


def open_for_channels(
    path: Path, channels: Collection[str], montage: Montage, read_options: ReadOptions
) -> "Recording":
    """Open an entry of wav.scp whose utterances want `channels`. Mono audio is its one channel."""
    source = open_source(path)
    if isinstance(source, AudioFile) and len(source.signals) == len(channels) == 1:
        as_stored = Derivation({}, {channel: {0: 1} for channel in channels}, {}, [])
        return Recording(source, montage, read_options, as_stored)
    recording = Recording(source, montage, read_options)
    if absent := set(channels) - set(recording.channels):
        raise IctusError(f"{path}: {min(absent)} cannot be derived; prepare the data again")
    return recording


def array_recording(
    samples: object,
    labels: Sequence[str],
    rate: float,
    montage: Montage,
    read_options: ReadOptions | None = None,
) -> "Recording":
    """Signals in memory as (signal, sample), in microvolts unless the options name a unit."""
    return Recording(ArraySource(samples, labels, rate), montage, read_options)


class Recording:
    """Times are seconds from the first sample, and gaps keep their true length."""

    def __init__(
        self,
        source: SignalSource,
        montage: Montage,
        read_options: ReadOptions | None = None,
        derivation: Derivation | None = None,
    ) -> None:
        options = read_options or ReadOptions()
        self.source, self.montage, self.name = source, montage, source.name
        if not source.signals:
            raise IctusError(
                f"{self.name}: has no signals, only annotations; name the recording, "
                "or see these with `ictus inspect --labels`"
            )
        if not source.runs:
            raise IctusError(f"{self.name}: has no signal after its header; copy it again")
        self.start = source.start
        labels = [signal.label for signal in source.signals]
        renames = dict.fromkeys(map(label_key, source.marked_bad), LEFT_OUT) | options.renames
        self.derivation = derivation or derive(labels, montage, renames)
        self.channels = tuple(self.derivation.terms)
        self.missing = tuple(c for c in montage.channels if c not in self.channels)
        if not self.channels:
            shown = ", ".join(map(repr, labels[:5])) + (", ..." if len(labels) > 5 else "")
            raise NoChannelsError(
                f"{self.name}: no EEG pairs or channels of the montage {montage.name} can be "
                f"derived from {shown}; {_remedy(self.derivation, montage)}"
            )
        self.runs = list(source.runs)
        self.end = self.runs[-1][1]
        self.gaps = [(before[1], after[0]) for before, after in pairwise(self.runs)]
        self.duration = round(sum(stop - start for start, stop in self.runs), 6)  # of signal

        self._used = self.derivation.used
        self._gains = np.array([self._microvolts(i, options.unit) for i in self._used], np.float32)
        self.rows_by_rate: dict[Fraction, list[int]] = {}
        for row, index in enumerate(self._used):
            self.rows_by_rate.setdefault(self._checked_rate(index), []).append(row)
        # For each signal in use, in microvolts; and (channel, signal in use) of +1, -1 and 0.
        self.rails = list(map(self._checked_rails, self._used, self._gains.tolist()))
        self.signs = np.array(
            [[terms.get(i, 0) for i in self._used] for terms in self.derivation.terms.values()],
            np.float32,
        )
        self.weights = self.signs.copy()
        lone = [row for row, channel in enumerate(self.channels) if "-" not in channel]
        if len(lone) > 1:
            self.weights[lone] -= self.weights[lone].mean(axis=0)

    def run_of(self, start: float, stop: float) -> int:
        """The index of the run that holds all of start..stop."""
        run = max(0, bisect_right(self.runs, start + _TIME_SLACK, key=lambda span: span[0]) - 1)
        first, last = self.runs[run]
        if not first - _TIME_SLACK <= start <= stop <= last + _TIME_SLACK:
            raise IctusError(
                f"{self.name}: has no unbroken signal from {start:g} to {stop:g} s; "
                "if the file has changed, prepare the data again"
            )
        return run

    def read(
        self, start: float, stop: float, rate: float, passband: float | None = None
    ) -> Samples:
        """(channel, sample) in microvolts. The span may not cross a gap; see `read_padded`."""
        run = self.run_of(start, stop)
        first, last = (round((time - self.runs[run][0]) * rate) for time in (start, stop))
        return self.read_samples(run, first, last, rate, passband)

    def read_padded(self, start: float, stop: float, rate: float) -> Samples:
        """As `read`, for pictures: any span, with NaN in gaps and beyond the ends."""
        shape = (len(self.channels), round((stop - start) * rate))
        samples = np.full(shape, np.nan, np.float32)
        for first, last in self.runs:
            if max(first, start) < min(last, stop):
                piece = self.read(max(first, start), min(last, stop), rate)
                target = samples[:, round((max(first, start) - start) * rate) :][
                    :, : piece.shape[1]
                ]
                target[:] = piece[:, : target.shape[1]]
        return samples

    def read_samples(
        self, run: int, first: int, last: int, rate: float, passband: float | None = None
    ) -> Samples:
        """Samples first:last, counted from the run's start. The run is mirrored at its ends."""
        channels = np.empty((len(self.channels), last - first), np.float32)
        target = Fraction(rate).limit_denominator(10**6)
        step = math.ceil(_CHUNK_SAMPLES * min(1.0, 4 * rate / float(max(self.rows_by_rate))))
        for begin in range(first, last, step):
            end = min(begin + step, last)
            chunk = channels[:, begin - first : end - first]
            for number, (own, rows) in enumerate(self.rows_by_rate.items()):
                fetch, length = partial(self.read_stored, rows, run), self.stored_length(run, own)
                signals = Resampler(own, target, passband).read(fetch, length, begin, end)
                if number == 0:
                    np.matmul(self.weights[:, rows], signals, out=chunk)
                else:
                    chunk += self.weights[:, rows] @ signals
        return channels

    def probe(self, run: int, offsets: NDArray[np.float64]) -> Samples:
        """(signal in use, offset): the stored sample at each time from the run's start."""
        values = np.empty((len(self._used), len(offsets)), np.float32)
        for own, rows in self.rows_by_rate.items():
            places = (
                (offsets * float(own)).astype(np.int64).clip(0, self.stored_length(run, own) - 1)
            )
            first = int(places.min())
            stored = self._fetch(self.source.read_railed, rows, run, first, int(places.max()) + 1)
            values[rows] = stored.take(places - first, axis=1)
        return values

    @cached_property
    def warnings(self) -> list[str]:
        """Everything that was assumed, repaired or left out."""
        found = [*self.source.warnings, *self.derivation.warnings]
        if self.gaps:
            found.append(
                f"{self.end - self.duration:.10g} s in {len(self.gaps)} gaps hold no signal"
            )
        if self.missing:
            found.append(f"channels that cannot be derived: {' '.join(self.missing)}")
        if (slowest := min(self.rows_by_rate)) < 100:
            found.append(f"sampled at only {float(slowest):g} Hz, so fast activity is missing")
        return [*found, *differing_copies(self), *odd_amplitudes(self)]

    def _microvolts(self, index: int, override: str) -> float:
        signal = self.source.signals[index]
        factor = microvolts_in(override or signal.unit)
        if factor is None:
            raise IctusError(
                f"{self.name}: {signal.label!r} has the unknown unit {signal.unit!r}; "
                "say what it is with --unit uV, mV or V"
            )
        return factor

    def _checked_rate(self, index: int) -> Fraction:
        signal, (low, high) = self.source.signals[index], RATE_LIMITS
        if not low <= signal.rate <= high:
            raise IctusError(
                f"{self.name}: {signal.label!r} is sampled at {float(signal.rate):g} Hz, and the "
                f"limit is {low} to {high} Hz; check the header or export the file again"
            )
        return signal.rate

    def _checked_rails(self, index: int, gain: float) -> Rails | None:
        if (stored := self.source.rails(index)) is None:
            return None
        rails = Rails(*(value * gain for value in stored))
        if max(-rails.low, rails.high) > _LARGEST_UV or rails.step > _LARGEST_STEP_UV:
            raise IctusError(
                f"{self.name}: the scale of {self.source.signals[index].label!r} is over the limit "
                "of 10 V a step or 1e6 V in all; if the unit is wrong, give --unit"
            )
        return rails

    def stored_length(self, run: int, rate: Fraction) -> int:
        start, stop = self.runs[run]
        return max(1, round((stop - start) * rate))

    def _fetch(
        self, read: Callable[..., Samples], rows: list[int], run: int, first: int, last: int
    ) -> Samples:
        """Stored samples in microvolts, with NaN for any that cannot be a measurement."""
        samples = read([self._used[row] for row in rows], run, first, last)
        gains = self._gains[rows, None]
        if None in self.rails:  # stored as floats, which can be anything
            samples = np.where(np.abs(samples) <= _LARGEST_UV / gains, samples, np.float32("nan"))
        return samples if (gains == 1).all() else samples * gains

    def read_stored(self, rows: list[int], run: int, first: int, last: int) -> Samples:
        samples = self._fetch(self.source.read, rows, run, first, last)
        return np.nan_to_num(samples) if None in self.rails else samples
