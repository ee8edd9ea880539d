"""Labelled stretches of time, whatever file they came from."""

from dataclasses import dataclass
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
    """The events of one recording. `duration` is None where the source does not give it."""

    name: str
    duration: float | None
    events: tuple[Event, ...] = ()


def is_seizure(label: str) -> bool:
    """True for NEDC's and SzCORE's seizure labels, of any type."""
    return label in (SEIZURE, "sz", *SEIZURE_TYPES) or label.startswith("sz_")
