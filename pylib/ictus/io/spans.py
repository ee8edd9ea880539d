"""Stretches of time as (start, stop) in seconds."""

from collections.abc import Iterable, Sequence
from typing import Any

Span = tuple[float, float]


def joined(events: Iterable[Sequence[Any]]) -> list[Span]:
    """The time that events or spans cover; those that touch or overlap become one."""
    spans: list[Span] = []
    for start, stop in sorted((event[0], event[1]) for event in events):
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(stop, spans[-1][1]))
        else:
            spans.append((start, stop))
    return spans


def total(spans: Iterable[Span]) -> float:
    return sum(stop - start for start, stop in spans)


def shared(first: Sequence[Span], second: Sequence[Span]) -> list[Span]:
    """The time in both. Each list is in order and does not overlap itself."""
    both, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        start, stop = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if stop > start:
            both.append((start, stop))
        if first[i][1] < second[j][1]:
            i += 1
        else:
            j += 1
    return both


def outside(spans: Sequence[Span], end: float) -> list[Span]:
    """What ordered `spans` leave of the time from 0 to `end`."""
    edges = [0.0, *(edge for span in spans for edge in span), end]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]


def without(spans: Sequence[Span], holes: Sequence[Span]) -> list[Span]:
    """What `holes` leave of `spans`. Each list is in order and does not overlap itself."""
    return shared(spans, outside(holes, spans[-1][1])) if spans else []


def overlapped(spans: Sequence[Span], others: Sequence[Span], guard: float = 0.0) -> list[bool]:
    """For each span, whether one of `others` comes closer than `guard`. Touching is not enough."""
    found, at = [], 0
    for start, stop in spans:
        while at < len(others) and others[at][1] + guard <= start:
            at += 1
        found.append(at < len(others) and others[at][0] < stop + guard)
    return found
