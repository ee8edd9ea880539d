"""NIST's term-weighted value, with the settings that NEDC used in 2017."""

from collections.abc import Sequence

from ictus.io.spans import Span
from ictus.scoring.counts import Counts

BETA = 999.9  # cost 0.1, value 1, prior 0.0001
_TOLERANCE = 0.5


def term_counts(reference: Sequence[Span], hypothesis: Sequence[Span], end: float) -> Counts:
    """Pair references one to one with the hypotheses whose midpoints they hold."""
    lengths = ((start, round(stop - start, 4)) for start, stop in hypothesis)
    # NIST's tool drops a hypothesis that rounding carries past the end.
    midpoints = [start + length / 2 for start, length in lengths if start + length <= end]
    hits = at = 0
    for start, stop in reference:
        while at < len(midpoints) and midpoints[at] < start - _TOLERANCE:
            at += 1
        if at < len(midpoints) and midpoints[at] <= stop + _TOLERANCE:
            hits, at = hits + 1, at + 1
    return Counts(len(reference), hits, len(reference) - hits, len(midpoints) - hits)


def term_weighted_value(counts: Counts, seconds: float) -> float | None:
    """None for a class without targets, or with more of them than there are seconds."""
    trials = round(seconds) - counts.targets
    if not counts.targets or trials <= 0:
        return None
    return counts.hits / counts.targets - BETA * counts.false_alarms / trials
