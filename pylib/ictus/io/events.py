"""Labelled stretches of time, whatever file they came from."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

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
    """True for NEDC's and SzCORE's seizure labels, of any type."""
    return label in (SEIZURE, "sz", *SEIZURE_TYPES) or label.startswith("sz_")
