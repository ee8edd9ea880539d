"""An `mne.io.Raw` as a source of signals. It is read a piece at a time, and never changed."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.source import Note, Rails, Signal, SignalSource, check_size, patient_key
from ictus.io.spans import Span

_SPLICE = re.compile(r"((BAD|EDGE) )?boundary|New Segment/.*")
_VOLTS, _NO_UNIT = 107, -1  # FIFF's codes
_SHORTEST_PAUSE = 0.1  # seconds; less is the drift between a clock and a converter


@contextmanager
def blamed_on(name: str, kind: str) -> Iterator[None]:
    """MNE's readers meet a damaged file with errors of any class."""
    try:
        yield
    except (IctusError, ImportError):
        raise
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        raise IctusError(
            f"{name}: cannot be read ({cause}); keep a recording's files together, "
            "under the names that they were given"
        ) from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise IctusError(
            f"{name}: MNE cannot read it as {kind} ({cause}); copy it again or export it as EDF"
        ) from error


def _start_of(raw: Any) -> datetime | None:
    if (began := raw.info["meas_date"]) is None:
        return None
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", raw.info.get("utc_offset") or ""):
        began += int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3]))
    start: datetime = began.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    return start


class RawSource(SignalSource):
    """Signals are in volts, as MNE holds them, unless `store_as` says otherwise."""

    def __init__(self, raw: Any, name: str = "raw", kind: str = "mne.io.Raw") -> None:
        self.raw, self.name, self.format = raw, name, kind
        self._rate, self._count = float(raw.info["sfreq"]), int(raw.n_times)
        check_size(name, len(raw.ch_names), self._count / self._rate)
        rate = Fraction(self._rate).limit_denominator(10**6)
        # MNE gives no unit to channels that it types "misc", as it does Nihon Kohden's Cz.
        self.signals: Sequence[Signal] = [
            Signal(one["ch_name"], "V" if one["unit"] in (_VOLTS, _NO_UNIT) else "", rate)
            for one in raw.info["chs"]
        ]
        self._gains = np.ones(len(self.signals))
        self._rails: Sequence[Rails | None] = [None] * len(self.signals)
        self.start, self.marked_bad = _start_of(raw), tuple(raw.info["bads"])
        subject = raw.info["subject_info"] or {}
        fields = ("id", "his_id", "first_name", "last_name", "birthday")
        self.patient = patient_key(" ".join(str(subject.get(key) or "") for key in fields))
        self.warnings: list[str] = []
        if self.marked_bad:
            self.warnings.append(f"marked as bad, and left out: {' '.join(self.marked_bad)}")
        self._first_samples, self._clocked = [0], {0, self._count}
        self.runs: Sequence[Span] = [(0.0, self._seconds(self._count))] if self._count else []
        splices = (note.onset for note in self._marks() if _SPLICE.fullmatch(note.text))
        self._seams = sorted({math.ceil(onset * self._rate - 0.25) for onset in splices})

    def store_as(
        self, units: Sequence[str], gains: Sequence[float], rails: Sequence[Rails | None]
    ) -> None:
        """Give each signal in the unit of the file's header: MNE's values times `gains`."""
        pairs = zip(self.signals, units, strict=True)
        self.signals = [signal._replace(unit=unit) for signal, unit in pairs]
        self._gains, self._rails = np.array(gains), rails

    def pause_at(self, clocks: Iterable[tuple[int, float]], precision: float = 0.0) -> None:
        """Open the gaps that MNE closes, given (sample, its time by a clock, in seconds)."""
        starts, origin = {0: 0.0}, None
        for sample, clock in sorted(clocks):
            origin = clock - self._seconds(sample) if origin is None else origin
            self._clocked.add(sample)
            first = next(reversed(starts))
            late = clock - origin - starts[first] - self._seconds(sample - first)
            if first < sample < self._count and late > max(_SHORTEST_PAUSE, precision):
                starts[sample] = round(clock - origin, 6)
        self._first_samples = list(starts)
        ends = [*self._first_samples[1:], self._count]
        self.runs = [
            (start, round(start + self._seconds(end - first), 6))
            for (first, start), end in zip(starts.items(), ends, strict=True)
            if end > first
        ]
        check_size(self.name, len(self.signals), self.runs[-1][1] if self.runs else 0)

    def warn_of_splices(self) -> None:
        """Of the places where pieces were put end to end, and no clock tells the time between."""
        places = [self._seconds(seam) for seam in self._seams if seam not in self._clocked]
        if places:
            self.warnings.append(
                f"pieces are put end to end at {len(places)} marked boundaries, the first at "
                f"{self._true_time(places[0]):g} s; the time of day after it may be wrong"
            )

    def notes(self) -> list[Note]:
        found = []
        for onset, duration, text in self._marks():
            if not _SPLICE.fullmatch(text):
                start = self._true_time(onset)
                if duration:  # its last sample decides which run it ends in
                    half = 0.5 / self._rate
                    duration = round(self._true_time(onset + duration - half) + half - start, 6)
                found.append(Note(start, duration, text.removeprefix("Comment/").strip()))
        return found

    def rails(self, index: int) -> Rails | None:
        return self._rails[index]

    def read(self, indices: Sequence[int], run: int, first: int, last: int) -> NDArray[np.float32]:
        rows, skipped = list(indices), self._first_samples[run]
        if last <= first:
            return np.empty((len(rows), 0), np.float32)
        with blamed_on(self.name, self.format):
            samples = self._stored(rows, skipped + first, skipped + last)
        if samples.shape != (len(rows), last - first):
            raise IctusError(f"{self.name}: its samples end too early; copy it again")
        with np.errstate(over="ignore"):
            return (samples * self._gains[rows, None]).astype(np.float32)

    def _stored(self, rows: list[int], first: int, last: int) -> NDArray[np.floating]:
        # MNE misplaces Nihon Kohden's samples in a read that passes from one block to the next.
        edges = [first, *(seam for seam in self._seams if first < seam < last), last]
        return np.hstack(
            [self.raw.get_data(rows, *ends, verbose="error") for ends in pairwise(edges)]
        )

    def _seconds(self, samples: int) -> float:
        return round(samples / self._rate, 6)

    def _marks(self) -> Iterator[Note]:
        """In MNE's time, which has no gaps. A mark of one sample is an instant."""
        marks = self.raw.annotations
        for onset, length, text in zip(marks.onset, marks.duration, marks.description, strict=True):
            duration = float(length) if length * self._rate > 1.5 else None
            yield Note(float(onset - self.raw.first_time), duration, str(text))

    def _true_time(self, seconds: float) -> float:
        run = max(0, bisect_right(self._first_samples, seconds * self._rate + 0.01) - 1)
        return round(self.runs[run][0] + seconds - self._first_samples[run] / self._rate, 6)
