"""Labelled stretches of time, whatever file they came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from ictus.io.spans import joined, overlapped
from ictus.io.wording import says_seizure

WHOLE_HEAD = "TERM"
SEIZURE = "seiz"
BACKGROUND = "bckg"
SEIZURE_TYPES = ("fnsz", "gnsz", "spsz", "cpsz", "absz", "tnsz", "cnsz", "tcsz", "atsz", "mysz")


class Event(NamedTuple):
    """Times are seconds from the start of the recording; labels are in lower case."""

    start: float
    stop: float
    label: str = SEIZURE
    channel: str = WHOLE_HEAD
    confidence: float = 1.0


@dataclass(frozen=True)
class Annotation:
    """The events of one recording. `duration` is None where the source does not give it.

    `unreviewed` is the time that nobody has looked at, which is neither seizure nor background.
    `start` is the date and time of day of the first sample, where it is known.
    """

    name: str
    duration: float | None
    events: tuple[Event, ...] = ()
    unreviewed: tuple[tuple[float, float], ...] = ()
    start: datetime | None = field(default=None, compare=False)


def is_seizure(label: str) -> bool:
    """True for NEDC's and SzCORE's seizure labels, of any type, and for plain words for one."""
    return label in SEIZURE_TYPES or label.startswith("sz_") or says_seizure(label)


def whole_head(events: Iterable[Event]) -> list[Event]:
    """The whole-head events, and each label's union over channels where none of its kind is."""
    events = sorted(event for event in events if event.label != BACKGROUND)
    given = [event for event in events if event.channel == WHOLE_HEAD]
    united: list[Event] = []
    latest: dict[str, int] = {}
    for event in (event for event in events if event.channel != WHOLE_HEAD):
        at = latest.get(event.label)
        if at is not None and event.start <= (last := united[at]).stop:
            stop, confidence = max(last.stop, event.stop), max(last.confidence, event.confidence)
            united[at] = last._replace(stop=stop, confidence=confidence)
        else:
            latest[event.label] = len(united)
            united.append(event._replace(channel=WHOLE_HEAD))

    def kind(event: Event) -> str:
        return SEIZURE if is_seizure(event.label) else event.label

    added = []
    for name in set(map(kind, united)):
        own, known = ([e for e in some if kind(e) == name] for some in (united, given))
        seen = overlapped([event[:2] for event in own], joined(known))
        added += [event for event, is_seen in zip(own, seen, strict=True) if not is_seen]
    return sorted(given + added)
