"""SzCORE's event and sample scoring, on spans in place of masks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ictus.io.spans import Span, joined, outside, overlapped, shared, total
from ictus.scoring.counts import DAY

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
    """The first and the last-plus-one cell of each span that fills any."""
    cells = [(round(start * rate), min(round(stop * rate), count)) for start, stop in spans]
    return [(first, last) for first, last in cells if last > first]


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
    filled, found = _cells(hypothesis, _EVENT_RATE, count), []
    for start, stop in reference:
        wide = (max(0, start - _BEFORE), min(count / _EVENT_RATE, stop + _AFTER))
        covered = total(shared(_cells([wide], _EVENT_RATE, count), filled)) / _EVENT_RATE
        if covered > _LEAST_SHARE * (wide[1] - wide[0]):
            found.append(wide)
    excused = sum(overlapped(filled, joined(_cells(found, _EVENT_RATE, count))))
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
    wanted, given = _cells(reference, 1, count), _cells(hypothesis, 1, count)
    monitored = outside(_cells(gaps, 1, count) if gaps else (), count)
    if gaps:
        wanted, given = shared(wanted, monitored), shared(given, monitored)
    ref_true, said, tp, seconds = map(
        int, map(total, (wanted, given, shared(wanted, given), monitored))
    )
    return events, SzcoreCounts(ref_true, tp, said - tp, seconds)
