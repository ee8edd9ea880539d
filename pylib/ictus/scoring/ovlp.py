"""OVLP: any overlap is a hit. Spans are in order, and neither side overlaps itself."""

from collections.abc import Sequence

from ictus.io.spans import Span
from ictus.scoring.counts import Counts


def overlapped(spans: Sequence[Span], others: Sequence[Span], guard: float = 0.0) -> list[bool]:
    """For each span, whether one of `others` comes closer than `guard`. Touching is not enough."""
    found, at = [], 0
    for start, stop in spans:
        while at < len(others) and others[at][1] + guard <= start:
            at += 1
        found.append(at < len(others) and others[at][0] < stop + guard)
    return found


def ovlp(reference: Sequence[Span], hypothesis: Sequence[Span], guard: float = 0.0) -> Counts:
    """The counts of one class in one recording. Add them up with `sum(..., Counts())`."""
    hits = sum(overlapped(reference, hypothesis, guard))
    false_alarms = len(hypothesis) - sum(overlapped(hypothesis, reference, guard))
    return Counts(len(reference), hits, len(reference) - hits, false_alarms)
