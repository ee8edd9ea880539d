"""SzCORE's event and sample scoring, on spans in place of masks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ictus.io.spans import Span, joined, shared, total
from ictus.scoring.counts import DAY
from ictus.scoring.ovlp import overlapped

_EVENT_RATE = 10
_JOIN_UNDER, _LONGEST, _BEFORE, _AFTER = 90, 300, 30, 60  # seconds
_LEAST_SHARE = 1e-6


@dataclass
class SzcoreCounts:
    ref_true: int = 0
    tp: int = 0
    fp: int = 0
    seconds: float = 0

    def __add__(self, other: "SzcoreCounts") -> "SzcoreCounts":
        return SzcoreCounts(
            self.ref_true + other.ref_true,
            self.tp + other.tp,
            self.fp + other.fp,
            self.seconds + other.seconds,
        )

    def figures(self) -> dict[str, Any]:
        """Fractions, None where undefined. F1 comes from the counts, so a total miss is 0."""

        def share(part: float, whole: float) -> float | None:
            return part / whole if whole else None

        return vars(self) | {
            "sensitivity": share(self.tp, self.ref_true),
            "precision": share(self.tp, self.tp + self.fp),
            "f1": share(2 * self.tp, self.tp + self.fp + self.ref_true),
            "fp_24h": share(self.fp * DAY, self.seconds),
        }


def _cells(spans: Sequence[Span], rate: int, count: int) -> list[Span]:
    return [(min(round(a * rate), count), min(round(b * rate), count)) for a, b in spans]


def _mask(spans: Sequence[Span], rate: int, count: int) -> list[Span]:
    return joined(cells for cells in _cells(spans, rate, count) if cells[1] > cells[0])


def _as_events(spans: Sequence[Span]) -> list[Span]:
    """Join near neighbours, then cut long events into pieces."""
    near: list[Span] = []
    for start, stop in spans:
        if near and start - near[-1][1] < _JOIN_UNDER:
            start = near.pop()[0]
        near.append((start, stop))
    events = []
    for start, stop in near:
        while stop - start > _LONGEST:
            events.append((start, start + _LONGEST))
            start += _LONGEST
        events.append((start, stop))
    return events


def _event_counts(
    reference: Sequence[Span], hypothesis: Sequence[Span], count: int
) -> SzcoreCounts:
    reference, hypothesis = _as_events(reference), _as_events(hypothesis)
    detected, found = _mask(hypothesis, _EVENT_RATE, count), []
    for start, stop in reference:
        wide = (max(0, start - _BEFORE), min(count / _EVENT_RATE, stop + _AFTER))
        covered = total(shared(_mask([wide], _EVENT_RATE, count), detected)) / _EVENT_RATE
        if covered > _LEAST_SHARE * (wide[1] - wide[0]):
            found.append(wide)
    filled = [cells for cells in _cells(hypothesis, _EVENT_RATE, count) if cells[1] > cells[0]]
    excused = sum(overlapped(filled, _mask(found, _EVENT_RATE, count)))
    return SzcoreCounts(len(reference), len(found), len(hypothesis) - excused, count / _EVENT_RATE)


def szcore(
    reference: Sequence[Span],
    hypothesis: Sequence[Span],
    end: float,
    gaps: Sequence[Span] = (),
    *,
    exact: bool = False,
) -> tuple[SzcoreCounts, SzcoreCounts]:
    """Event and sample counts of one recording. The benchmark first cuts times to seconds."""
    if not exact:
        reference, hypothesis = (
            joined((int(start), int(stop)) for start, stop in side if int(stop) > int(start))
            for side in (reference, hypothesis)
        )
        end = int(end)
    count = round(end * _EVENT_RATE)
    events = _event_counts(reference, hypothesis, count)
    events.seconds = max(0, events.seconds - total(gaps))
    count = round(count / _EVENT_RATE)
    wanted, given, holes = (_mask(spans, 1, count) for spans in (reference, hypothesis, gaps))
    ref_true, said, tp, seconds = (
        int(total(cells) - total(shared(cells, holes)))
        for cells in (wanted, given, shared(wanted, given), [(0, count)])
    )
    return events, SzcoreCounts(ref_true, tp, said - tp, seconds)
