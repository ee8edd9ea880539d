"""Events together with the lines that they came from, so that a message can point there."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Annotation, Event, is_seizure
from ictus.io.spans import Span, joined, without

LONGEST_RECORDING = 366 * 86400.0
UNREVIEWED = "unreviewed"
_SPELT_OUT = {"not reviewed": UNREVIEWED, "seizure": SEIZURE, "background": BACKGROUND}


def plain_label(label: str) -> str:
    label = " ".join(label.lower().split())
    return _SPELT_OUT.get(label, label)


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
        return f"{self.path}:{line}" if line else str(self.path)

    def where_event(self, index: int) -> str:
        return f"{self.other_paths.get(index, self.path)}:{self.lines[index]}"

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
            return
        channel = channel.strip().upper() or WHOLE_HEAD
        self.events.append(
            Event(float(start), float(stop), plain_label(label), channel, float(confidence))
        )
        self.lines.append(line)
