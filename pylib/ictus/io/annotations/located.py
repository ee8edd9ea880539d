"""Events together with the lines that they came from, so that a message can point there."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.io.annotations.moments import Timed
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Annotation, Event, is_seizure
from ictus.io.spans import Span, joined, without
from ictus.io.wording import says_no_seizure

LONGEST_RECORDING = 366 * 86400.0
UNREVIEWED = "unreviewed"
MOST_BYTES, MOST_LINES = 32 << 20, 500_000  # of a label file
_SPELT_OUT = {"not reviewed": UNREVIEWED, "seizure": SEIZURE, "background": BACKGROUND}


class NotLabelsError(IctusError):
    """The file is something else than labels, as opposed to labels with a fault."""


@lru_cache(maxsize=4096)
def plain_label(label: str) -> str:
    label = " ".join(label.lower().split())
    return BACKGROUND if says_no_seizure(label) else _SPELT_OUT.get(label, label)


@dataclass
class Located:
    """One recording's labels as a reader found them. Line 0 stands for no line."""

    path: Path
    name: str
    duration: float | None = None
    duration_line: int = 0
    events: list[Event] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    gaps: list[Span] = field(default_factory=list)
    other_paths: dict[int, Path] = field(default_factory=dict)  # by event, after `absorb`
    skipped: list[Span] = field(default_factory=list)  # as stated; see `unreviewed`
    start: datetime | None = None
    is_detected: bool = False  # a detector's output that nobody has edited
    recording: Path | None = None  # the signal, where it is at hand

    # Of a file that holds several recordings.
    is_alone: bool = True  # False: one of a set
    listed_as: tuple[str, ...] = ()  # what a sheet calls it: a patient or folders, then its name
    is_guessed: bool = False  # from a column such as "id", which may number events instead
    patient: str = ""
    sheet: str = ""
    rough_duration: float | None = None  # for want of any other

    # How it was understood.
    is_free_text: bool = False  # a recording's notes, most of which are not labels
    timed: list[Timed] = field(default_factory=list)  # not yet among the events; see `finish`
    unpaired: list[tuple[int, str]] = field(default_factory=list)  # line, fault
    columns: list[tuple[str, str]] = field(default_factory=list)  # heading, role
    explained: dict[int, str] = field(default_factory=dict)  # the lines that are not events
    remarks: list[str] = field(default_factory=list)  # what had to be assumed

    @classmethod
    def of(cls, annotation: Annotation, role: str) -> "Located":
        """Labels made in memory, checked as a file's are. An event's number is its line."""
        located = cls(Path(f"<{role} {annotation.name}>"), annotation.name, start=annotation.start)
        if annotation.duration is not None:
            located.set_duration(0, annotation.duration)
        for number, event in enumerate(annotation.events, 1):
            located.add(number, *event)
        for start, stop in annotation.unreviewed:
            located.add(0, start, stop, UNREVIEWED)
        return located

    @property
    def annotation(self) -> Annotation:
        events, unreviewed = tuple(self.events), tuple(self.unreviewed)
        return Annotation(self.name, self.duration, events, unreviewed, self.start)

    @property
    def unreviewed(self) -> list[Span]:
        """The time that nobody looked at. Whoever marked a seizure has looked at it."""
        if not self.skipped:
            return []
        return without(joined(self.skipped), joined(e for e in self.events if is_seizure(e.label)))

    def where(self, line: int = 0) -> str:
        place = f"{self.path}[{self.sheet}]" if self.sheet else str(self.path)
        return f"{place}:{line}" if line else place

    def where_event(self, index: int) -> str:
        return f"{self.other_paths.get(index) or self.where()}:{self.lines[index]}"

    def explain(self, line: int, text: str) -> None:
        self.explained[line] = text

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def require_paired(self) -> None:
        if self.unpaired:
            raise self.fault(*self.unpaired[0])

    def copy(self) -> "Located":
        own: dict[str, Any] = {
            k: v.copy() for k, v in vars(self).items() if isinstance(v, list | dict)
        }
        return replace(self, **own)

    def with_events(self, events: Sequence[Event | None]) -> "Located":
        """A copy with each event replaced, or taken out."""
        kept = [(at, event) for at, event in enumerate(events) if event]
        copy = self.copy()
        copy.events, copy.lines = [event for _, event in kept], [self.lines[at] for at, _ in kept]
        moved = {new: self.other_paths.get(old) for new, (old, _) in enumerate(kept)}
        copy.other_paths = {at: path for at, path in moved.items() if path}
        return copy

    def clip_seizures(self, end: float) -> None:
        for at, event in enumerate(self.events):
            if is_seizure(event.label) and event.start < end < event.stop:
                self.remark(
                    f"a seizure runs to {event.stop:.10g} s, and is clipped to the recording's end"
                )
                self.events[at] = event._replace(stop=end)

    def absorb(self, other: "Located") -> None:
        """Take in the events of another file of the same recording."""
        self.other_paths |= {len(self.events) + i: other.path for i in range(len(other.events))}
        self.events += other.events
        self.lines += other.lines

    def fault(self, line: int, message: str) -> IctusError:
        return IctusError(f"{self.where(line)}: {message}")

    def set_duration(self, line: int, duration: float) -> None:
        if not 0 < duration <= LONGEST_RECORDING:
            raise self.fault(line, f"the duration must be over 0 s and at most a year: {duration}")
        if self.duration is None:
            self.duration, self.duration_line = float(duration), line
        elif self.duration != duration:
            raise self.fault(
                line,
                f"the duration is {duration} s here and {self.duration} s on line "
                f"{self.duration_line}; keep each recording in a file of its own",
            )

    def add(
        self,
        line: int,
        start: float,
        stop: float,
        label: str,
        channel: str = WHOLE_HEAD,
        confidence: float = 1.0,
    ) -> None:
        if stop < start:
            raise self.fault(line, f"the event stops at {stop} s, before its start at {start} s")
        if not (start >= 0 and stop <= LONGEST_RECORDING):
            raise self.fault(
                line, f"{start} to {stop} are not seconds from the start of a recording"
            )
        if not label.strip():
            raise self.fault(line, f"the label is empty; write one, such as {SEIZURE}")
        if plain_label(label) == UNREVIEWED:
            self.skipped.append((float(start), float(stop)))
            self.explain(line, f"not reviewed from {start:.10g} to {stop:.10g} s")
            return
        channel = channel.strip().upper() or WHOLE_HEAD
        self.events.append(
            Event(float(start), float(stop), plain_label(label), channel, float(confidence))
        )
        self.lines.append(line)
