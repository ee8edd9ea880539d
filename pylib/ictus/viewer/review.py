"""A reader's work on one recording, as the page holds it and as label files do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from ictus.base.errors import IctusError
from ictus.io.annotations import Located
from ictus.io.events import (
    BACKGROUND,
    SEIZURE,
    WHOLE_HEAD,
    Annotation,
    Event,
    is_seizure,
    whole_head,
)
from ictus.io.source import SignalSource
from ictus.io.spans import Span, joined, outside, without
from ictus.signal.names import canonical_channel

SLACK = 6e-5  # seconds: far under a sample, and over the rounding of times in a label file


def _lasting(spans: Iterable[Span]) -> list[Span]:
    return [(start, stop) for start, stop in spans if stop - start > SLACK]


def _spelt(event: Event) -> Event:
    is_whole = event.channel in (WHOLE_HEAD, "ALL")
    channel = WHOLE_HEAD if is_whole else canonical_channel(event.channel) or WHOLE_HEAD
    return event._replace(channel=channel, label=SEIZURE if event.label == "sz" else event.label)


def _sums_up(event: Event, detailed: Sequence[Event]) -> bool:
    """Whether a whole-head file's event only repeats what the detailed file says."""
    seizure = is_seizure(event.label)
    alike = [e for e in detailed if e.label == event.label or (seizure and is_seizure(e.label))]
    on_channels = joined(e for e in alike if e.channel != WHOLE_HEAD)
    spans = [*on_channels, *(e[:2] for e in whole_head(alike))]
    return any(abs(event.start - a) + abs(event.stop - b) < 2 * SLACK for a, b in spans)


def merged_events(main: Sequence[Event], detailed: Sequence[Event] = ()) -> list[Event]:
    """The events of a whole-head file and of the .csv beside it, each once."""
    detailed = list(map(_spelt, detailed))
    return sorted({*detailed, *(e for e in map(_spelt, main) if not _sums_up(e, detailed))})


@dataclass(frozen=True)
class Review:
    events: tuple[Event, ...] = ()
    reviewed: tuple[Span, ...] = ()

    @classmethod
    def from_page(cls, sent: Any) -> Self:
        """Checked as a label file's rows are."""
        try:
            events = tuple(Event(**event) for event in sent["events"])
            spans = tuple(Event(float(start), float(stop)) for start, stop in sent["reviewed"])
            checked = Located.of(Annotation("labels", None, events + spans), "sent").events
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError) as error:
            raise IctusError(f"the labels that were sent are malformed: {error!r}") from error
        if len(checked) != len(events + spans):
            raise IctusError("unreviewed time takes no label; leave it unmarked")
        return cls(tuple(checked[: len(events)]), tuple(joined(spans)))

    def for_page(self) -> dict[str, Any]:
        return {"events": [event._asdict() for event in self.events], "reviewed": self.reviewed}

    def check_against(self, before: Sequence[Event], end: float) -> None:
        """New events must fit the recording and their channel. Those of the file are its own."""
        old, latest = set(before), dict[str, Event]()
        for event in sorted(self.events):
            if event not in old and event.stop > end + SLACK:
                raise IctusError(f"{event.label} at {event.start:g} s runs past the end")
            last = latest.get(event.channel)
            if last and event.start < min(last.stop, event.stop) - SLACK:
                was_there = {e[:2] for e in old if e.channel == event.channel}
                if not {event[:2], last[:2]} <= was_there:
                    raise IctusError(f"two events overlap on {event.channel} at {event.start:g} s")
            if not last or event.stop > last.stop:
                latest[event.channel] = event

    def annotation(self, name: str, source: SignalSource, before: Sequence[Event]) -> Annotation:
        """The file's own bckg rows, which the page does not show, give way to the events."""
        end = source.runs[-1][1]
        looked_at = joined([*self.reviewed, *(e for e in self.events if is_seizure(e.label))])
        unreviewed = _lasting(without(source.runs, looked_at))
        events = list(self.events)
        for row in (event for event in before if event.label == BACKGROUND):
            own = {row.channel, WHOLE_HEAD}
            taken = [e for e in self.events if e.channel in own or row.channel == WHOLE_HEAD]
            for start, stop in _lasting(without([row[:2]], joined([*taken, *unreviewed]))):
                events.append(row._replace(start=start, stop=stop))
        return Annotation(name, end, tuple(events), tuple(unreviewed), source.start)


def review_of(events: Iterable[Event], unreviewed: Sequence[Span], end: float) -> Review:
    shown = tuple(event for event in events if event.label != BACKGROUND)
    return Review(shown, tuple(_lasting(outside(unreviewed, end))))
