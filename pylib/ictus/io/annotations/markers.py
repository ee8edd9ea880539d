"""Seizures whose onset and end are separate rows or notes."""

from collections.abc import Callable

from ictus.io.annotations.located import Located
from ictus.io.events import SEIZURE, Event, is_seizure
from ictus.io.wording import Edge, edge_of, mentions_seizure, says_seizure

# Some formats give every marker a length, of one sample or of one second.
_LONGEST_MARKER = 1.0
_REMARKS_SHOWN = 20


def is_marker(event: Event) -> bool:
    return event.stop - event.start <= _LONGEST_MARKER


def _seizure_edge(event: Event, is_open: bool) -> Edge | None:
    edge = edge_of(event.label)
    if edge is None:
        # A moment called "seizure" is an onset too, should an end follow.
        return (
            Edge(True, "", None) if event.start == event.stop and is_seizure(event.label) else None
        )
    ends_it = is_open and not edge.is_onset and not edge.subject
    return edge if ends_it or says_seizure(edge.subject) or is_seizure(edge.subject) else None


def pair_markers(source: Located) -> None:
    """Make one event of each onset and the end that follows it on its channel.

    What cannot be paired stays a seizure of no length, and is named in `source.unpaired`.
    """
    events, lines = source.events, source.lines
    if not any(map(edge_of, {event.label for event in events})):
        return
    changed: dict[int, Event | None] = {}
    begun: dict[str, tuple[int, Edge]] = {}

    def leave_alone(index: int, problem: str) -> None:
        event = events[index]
        if edge_of(event.label):
            changed[index] = event._replace(label=SEIZURE)
            if is_marker(event) or problem != "end":
                changed[index] = event._replace(stop=event.start, label=SEIZURE)
                message = f"{event.label!r} at {event.start} s has no {problem}; add one"
                source.unpaired.append((lines[index], message))

    def ends_first(index: int) -> tuple[float, bool]:
        edge = edge_of(events[index].label)
        return events[index].start, edge is None or edge.is_onset

    for index in sorted(range(len(events)), key=ends_first):
        event = events[index]
        edge = _seizure_edge(event, event.channel in begun)
        if edge is None:
            continue
        if edge.is_onset and event.channel in begun and not edge_of(event.label):
            changed[index] = None  # somebody wrote "seizure" while one was under way
            source.explain(lines[index], "lies within a seizure that has begun")
            continue
        first, onset = begun.pop(event.channel, (-1, None))
        numbers = {edge.number, onset and onset.number} - {None}
        if onset and not edge.is_onset and len(numbers) < 2:
            changed[first] = None
            changed[index] = events[first]._replace(stop=event.start, label=SEIZURE)
            source.explain(lines[index], f"ends the seizure that begins at {events[first].start} s")
            lines[index] = lines[first]
            continue
        if onset:
            leave_alone(first, "end")
        if edge.is_onset:
            begun[event.channel] = index, edge
        else:
            leave_alone(index, "onset")
    for index, _ in begun.values():
        leave_alone(index, "end")
    paired = source.with_events([changed.get(at, event) for at, event in enumerate(events)])
    source.events, source.lines, source.other_paths = (
        paired.events,
        paired.lines,
        paired.other_paths,
    )


def without_remarks(source: Located, is_known: Callable[[str], bool]) -> Located:
    """A recording's notes without "eyes open" and the like, which are then named in a remark.

    Any that mention a seizure stay, to be refused as unknown. So do all, if none is understood.
    """
    labels = {event.label for event in source.events} if source.is_free_text else set()
    others = {label for label in labels if not (is_known(label) or mentions_seizure(label))}
    if not others or (others == labels and source.recording == source.path):
        return source
    kept = source.with_events([None if e.label in others else e for e in source.events])
    shown = ", ".join(map(repr, sorted(others)[:_REMARKS_SHOWN]))
    kept.remark(f"{len(others)} kind(s) of note are not taken for seizures, such as {shown}")
    return kept
