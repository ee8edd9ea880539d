"""Checking one side's labels and laying them end to end, as NEDC does before any metric."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

from ictus.base.errors import IctusError
from ictus.io.annotations import Located
from ictus.io.annotations.markers import is_marker
from ictus.io.events import BACKGROUND, WHOLE_HEAD, Event
from ictus.io.spans import Span, joined, overlapped
from ictus.io.wording import edge_of
from ictus.scoring.rules import Rules

ROUNDING = 0.0101  # events.tsv rounds both an onset and a length to two decimals

Segment = tuple[float, float, int]  # start, stop, class
Track = list[Segment]  # covers a recording from 0 to its end


class Row(NamedTuple):
    start: float
    stop: float
    label: str
    kind: int
    event: int  # its place in the source


class Pair(NamedTuple):
    """One recording, ready for scoring."""

    name: str
    patient: str
    end: float
    reference: Track
    hypothesis: Track
    gaps: Sequence[Span] = ()


def spans_by_class(track: Track, num_classes: int) -> list[list[Span]]:
    spans: list[list[Span]] = [[] for _ in range(num_classes)]
    for start, stop, kind in track:
        spans[kind].append((start, stop))
    return spans


def event_spans(track: Track, null: int) -> list[Span]:
    """Everything but the background."""
    return [(start, stop) for start, stop, kind in track if kind != null]


def _unknown_label(source: Located, index: int, rules: Rules) -> IctusError:
    label = source.events[index].label
    if label.isdecimal():
        column = next((f" under {name!r}" for name, role in source.columns if role == "label"), "")
        return IctusError(
            f"{source.where_event(index)}: unknown label {label!r}: nothing says what the codes"
            f"{column} mean; say it, as with --map seiz=1 --map bckg=0, or skip them with --ignore"
        )
    if edge_of(label) and is_marker(source.events[index]):
        return IctusError(
            f"{source.where_event(index)}: unknown label {label!r}; if such notes begin and end "
            "seizures, pair them with --map 'seiz=ONSET TEXT,END TEXT', and else --ignore them"
        )
    close = difflib.get_close_matches(label, rules.names, n=1)
    return IctusError(
        f"{source.where_event(index)}: unknown label {label!r}; "
        + (f"did you mean {close[0]}? If not, " if close else "")
        + "give it a class with --map, or skip its rows with --ignore"
    )


def _opens(label: str, later: str, rules: Rules) -> bool:
    """Whether two markers are an onset and its end: by their words, or else by --map's order."""
    first, second = edge_of(label), edge_of(later)
    if first and second:
        return first.is_onset and not second.is_onset
    return rules.is_listed_before(label, later)


def _with_markers_paired(source: Located, rules: Rules) -> list[Event | None]:
    """Markers that --map puts in one class, in whatever language, make events in pairs."""
    events: list[Event | None] = list(source.events)
    begun: dict[tuple[str, int | None], tuple[int, Event]] = {}
    markers = (
        [(at, e) for at, e in enumerate(source.events) if is_marker(e) and rules.knows(e.label)]
        if rules.classes
        else []
    )
    for at, event in sorted(markers, key=lambda marker: marker[1].start):
        key = event.channel, rules.class_of(event.label)
        first, onset = begun.pop(key, (0, event))
        is_mere_marker = onset.start == onset.stop or edge_of(onset.label)
        if is_mere_marker and _opens(onset.label, event.label, rules):
            events[first], events[at] = onset._replace(stop=event.start), None
        else:
            begun[key] = at, event
    return events


def _rows_by_channel(source: Located, end: float, rules: Rules) -> dict[str, list[Row]]:
    channels: dict[str, list[Row]] = {}
    for index, event in enumerate(_with_markers_paired(source, rules)):
        if event is None:
            continue
        start, stop, label, channel, _ = event
        try:
            kind = rules.class_of(label)
        except KeyError:
            raise _unknown_label(source, index, rules) from None
        if kind is None:
            continue
        if stop > end + ROUNDING:
            raise IctusError(
                f"{source.where_event(index)}: the event stops at {stop} s, past the end of the "
                f"recording at {end} s; correct the time or the duration"
            )
        start, stop = round(start, 4), min(round(stop, 4), end)
        if stop > start:
            channels.setdefault(channel, []).append(Row(start, stop, label, kind, index))
        elif kind != rules.null:
            raise IctusError(
                f"{source.where_event(index)}: the event at {start} s has no length; "
                "give it a stop after its start, or remove the row"
            )
    for rows in channels.values():
        _put_in_order(source, rows, "join or correct the rows")
    return channels


def _put_in_order(source: Located, rows: list[Row], cure: str) -> None:
    rows.sort()
    for earlier, later in zip(rows, rows[1:], strict=False):  # noqa: RUF007
        if later.start < earlier.stop:
            raise IctusError(
                f"{source.where_event(later.event)}: {later.label} at {later.start}-{later.stop} s "
                f"overlaps {earlier.label} at {earlier.start}-{earlier.stop} s "
                f"(line {source.lines[earlier.event]}); {cure}"
            )


def head_rows(source: Located, end: float, rules: Rules) -> tuple[list[Row], bool]:
    """The rows to score, and whether any was made by joining channels."""
    channels = _rows_by_channel(source, end, rules)
    if rules.channel:
        return channels.get(rules.channel.upper(), []), False
    head = channels.pop(WHOLE_HEAD, [])
    local = sorted(row for rows in channels.values() for row in rows if row.kind != rules.null)
    if not local:
        return head, False
    # A whole-head row speaks for the channel rows that it overlaps; the rest must not be lost.
    head = [row for row in head if row.kind != rules.null]
    given, united = [(row.start, row.stop) for row in head], []
    for kind in {row.kind for row in local}:
        first_at = {row.start: row.event for row in local if row.kind == kind}
        spans = joined(row for row in local if row.kind == kind)
        for (start, stop), known in zip(spans, overlapped(spans, given), strict=True):
            if not known:
                united.append(Row(start, stop, rules.names[kind], kind, first_at[start]))
    rows = head + united
    _put_in_order(source, rows, "score one channel with --channel, or join the classes with --map")
    return rows, bool(united)


def make_track(rows: Sequence[Row], end: float, null: int) -> Track:
    """Fill the time between rows with background. Neighbours merge only if their labels agree."""
    track: Track = []
    reached, last_label = 0.0, None
    for start, stop, label, kind, _ in (*rows, Row(end, end, BACKGROUND, null, 0)):
        for segment, name in (((reached, start, null), BACKGROUND), ((start, stop, kind), label)):
            if segment[1] <= segment[0]:
                continue
            if name == last_label:
                track[-1] = (track[-1][0], *segment[1:])
            else:
                track.append(segment)
            last_label = name
        reached = stop
    return track


def seizure_track(spans: Sequence[Span], end: float) -> Track:
    """The track of spans that need no checking, under the default classes."""
    rounded = joined((round(start, 4), min(round(stop, 4), end)) for start, stop in spans)
    return make_track([Row(a, b, "", 0, 0) for a, b in rounded if b > a], end, null=1)
