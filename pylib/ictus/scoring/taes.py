"""TAES: fractional credit for the time that a hypothesis shares with a reference.

This keeps the official scorer's oddities, since published figures depend on them: events count
as neighbours when they share a whole second's number, and an event can be counted twice.
"""

from collections.abc import Sequence

from ictus.io.spans import Span, overlapped
from ictus.scoring.counts import Counts


def _credit(reference: Span, hypothesis: Span) -> tuple[float, float]:
    """The hit, which is negative for spans apart, and the false alarm."""
    (start, stop), (begin, end) = reference, hypothesis
    spill = max(0.0, start - begin) + max(0.0, end - stop)
    return (min(stop, end) - max(start, begin)) / (stop - start), min(1.0, spill / (stop - start))


def taes(reference: Sequence[Span], hypothesis: Sequence[Span]) -> Counts:
    """The counts of one class in one recording."""
    hits = misses = false_alarms = 0.0
    ref_used, hyp_used = [False] * len(reference), [False] * len(hypothesis)
    first = last = 0  # hypothesis[first:last] are those near the current reference
    for r, found in enumerate(overlapped(reference, hypothesis)):
        if ref_used[r] or not found:
            continue
        span = reference[r]
        while int(hypothesis[first][1]) < int(span[0]):
            first += 1
        while last < len(hypothesis) and int(hypothesis[last][0]) <= int(span[1]):
            last += 1
        for h in range(first, last):
            if hyp_used[h]:
                continue
            ref_used[r] = True
            reaches_end = hypothesis[h][1] >= span[1]
            misses += 1
            for g in (h,) if reaches_end else range(h, last):
                hyp_used[g] = True
                hit, false_alarm = _credit(span, hypothesis[g])
                hits, misses, false_alarms = hits + hit, misses - hit, false_alarms + false_alarm
            for later in range(r + 1, len(reference)) if reaches_end else ():
                if int(reference[later][0]) > int(hypothesis[h][1]):
                    break
                ref_used[later] = True
                misses += 1
    return Counts(
        len(reference), hits, misses + ref_used.count(False), false_alarms + hyp_used.count(False)
    )
