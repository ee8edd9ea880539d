"""Files that follow each other without a break: finding them, and reading them as one."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ictus.io.source import Rails, Signal, SignalSource
from ictus.io.spans import Span

_FINE_SLACK = timedelta(seconds=0.05)
_WHOLE_SLACK = timedelta(seconds=0.999)  # for clocks that drop the fraction of a second


class Placing(NamedTuple):
    """When a file was recorded, of whom and how. It is far smaller than the open file."""

    start: datetime
    stop: datetime
    patient: str
    kind: type
    signals: tuple[Signal, ...]
    marked_bad: frozenset[str]

    @classmethod
    def of(cls, source: SignalSource) -> Self | None:
        if source.start is None or not source.runs:
            return None
        stop = source.start + timedelta(seconds=source.runs[-1][1])
        signals, bad = tuple(source.signals), frozenset(source.marked_bad)
        return cls(source.start, stop, source.patient, type(source), signals, bad)


def _abutting(placings: Mapping[Path, Placing]) -> Iterator[tuple[Path, Path]]:
    """Each pair of which the second starts as the first ends."""
    ordered = sorted(placings, key=lambda path: placings[path].start)
    starts = [placings[path].start for path in ordered]
    for path, one in placings.items():
        first = bisect_left(starts, one.stop - _WHOLE_SLACK)
        for later in ordered[first : bisect_right(starts, one.stop + _WHOLE_SLACK)]:
            start = placings[later].start
            is_fine = one.start.microsecond or start.microsecond
            if start > one.start and not (is_fine and abs(start - one.stop) > _FINE_SLACK):
                yield path, later


def successors(
    placings: Mapping[Path, Placing], same_patient: bool = False
) -> tuple[dict[Path, Path], list[str]]:
    """The file that continues each file; and warnings of those that seem to and are not joined.

    Unless the user vouches for it, one patient means one folder and the same name in the header.
    """
    patients: dict[object, dict[Path, Placing]] = defaultdict(dict)
    for path, one in placings.items():
        patients[same_patient or (path.parent.resolve(), one.patient)][path] = one
    pairs = [pair for own in patients.values() for pair in _abutting(own)]
    alike = [(a, b) for a, b in pairs if placings[a][3:] == placings[b][3:]]
    firsts, seconds = (Counter(pair[side] for pair in alike) for side in (0, 1))
    following = {a: b for a, b in alike if firsts[a] == seconds[b] == 1}
    joined, doubts = set(following.values()), {}
    for before, path in pairs:
        if path not in joined:
            cause = "other files would fit as well" if seconds[path] else "their signals differ"
            doubts[path] = f"{path}: starts as {before.name} ends, but is not joined to it: {cause}"
    return following, list(doubts.values())


class JoinedSource(SignalSource):
    """Sources with the same signals, end to end."""

    def __init__(self, parts: Sequence[SignalSource]) -> None:
        first, ends = parts[0], (part.runs[-1][1] for part in parts[:-1])
        self.name, self.format = f"{first.name} to {parts[-1].name}", first.format
        self.signals, self.start, self.patient = first.signals, first.start, first.patient
        self.marked_bad = first.marked_bad
        self.warnings: list[str] = []
        self._parts = parts
        self._pieces: list[list[tuple[SignalSource, int]]] = []  # of each run: a part and its run
        self._edges: dict[tuple[int, Fraction], list[int]] = {}
        self._rails: dict[int, Rails | None] = {}
        runs: list[Span] = []
        for part, offset in zip(parts, accumulate(ends, initial=0.0), strict=True):
            for run, (start, stop) in enumerate(part.runs):
                if run == 0 and runs:
                    runs[-1] = (runs[-1][0], round(offset + stop, 6))
                    self._pieces[-1].append((part, run))
                else:
                    runs.append((round(offset + start, 6), round(offset + stop, 6)))
                    self._pieces.append([(part, run)])
        self.runs: Sequence[Span] = runs

    def rails(self, index: int) -> Rails | None:
        """The widest range and the finest step, since some exporters scale each file to fit."""
        if index not in self._rails:
            own = [rails for part in self._parts if (rails := part.rails(index))]
            self._rails[index] = None
            if len(own) == len(self._parts):
                lows, highs, steps = zip(*own, strict=True)
                self._rails[index] = Rails(min(lows), max(highs), min(steps))
        return self._rails[index]

    def read(self, indices: Sequence[int], run: int, first: int, last: int) -> NDArray[np.float32]:
        return self._gathered(indices, run, first, last, lambda part, samples: samples)

    def read_railed(
        self, indices: Sequence[int], run: int, first: int, last: int
    ) -> NDArray[np.float32]:
        def railed(part: SignalSource, samples: NDArray[np.float32]) -> NDArray[np.float32]:
            for row, index in zip(samples, indices, strict=True):
                if (own := part.rails(index)) and (widest := self.rails(index)) and own != widest:
                    row[abs(row - own.low) <= 1.5 * own.step] = widest.low
                    row[abs(row - own.high) <= 1.5 * own.step] = widest.high
            return samples

        return self._gathered(indices, run, first, last, railed)

    def _gathered(
        self,
        indices: Sequence[int],
        run: int,
        first: int,
        last: int,
        finish: Callable[[SignalSource, NDArray[np.float32]], NDArray[np.float32]],
    ) -> NDArray[np.float32]:
        rate, pieces = self.signals[indices[0]].rate, self._pieces[run]
        if (run, rate) not in self._edges:
            spans = (part.runs[own] for part, own in pieces)
            lengths = (round((stop - start) * rate) for start, stop in spans)
            self._edges[run, rate] = list(accumulate(lengths, initial=0))
        edges, samples = self._edges[run, rate], np.zeros((len(indices), last - first), np.float32)
        for at in range(bisect_right(edges, first) - 1, min(bisect_left(edges, last), len(pieces))):
            (part, own), begin, end = pieces[at], max(first, edges[at]), min(last, edges[at + 1])
            piece = part.read(indices, own, begin - edges[at], end - edges[at])
            samples[:, begin - first : end - first] = finish(part, piece)
        return samples
