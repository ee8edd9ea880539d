"""OVLP: any overlap is a hit. Spans are in order, and neither side overlaps itself."""

from collections.abc import Sequence

from ictus.io.spans import Span, overlapped
from ictus.scoring.counts import Counts


def ovlp(reference: Sequence[Span], hypothesis: Sequence[Span], guard: float = 0.0) -> Counts:
    """The counts of one class in one recording. Add them up with `sum(..., Counts())`."""
    hits = sum(overlapped(reference, hypothesis, guard))
    false_alarms = len(hypothesis) - sum(overlapped(hypothesis, reference, guard))
    return Counts(len(reference), hits, len(reference) - hits, false_alarms)
