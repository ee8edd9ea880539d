"""The rows of a data directory: recordings, and the utterances cut from them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Annotation, Event, is_seizure
from ictus.io.spans import Span, joined, outside, total


class Utterance(NamedTuple):
    """One montage channel of an unbroken stretch. Times are from the recording's start."""

    id: str
    recording: str
    patient: str
    channel: str
    start: float
    stop: float


@dataclass(frozen=True)
class RecordingEntry:
    """A recording and its labels, which keep their own names and channels."""

    id: str
    path: Path
    patient: str
    annotation: Annotation
    gaps: tuple[Span, ...] = ()  # without signal, or not reviewed
    labelled: bool = True  # False: nobody has looked, so no events does not mean no seizures
    fingerprint: str = ""  # of the signal; see corpora/fingerprints.py

    @property
    def end(self) -> float:
        """Where the recording ends, gaps included."""
        return self.annotation.duration or 0.0

    @property
    def signal_seconds(self) -> float:
        return self.end - total(self.gaps)

    @property
    def runs(self) -> list[Span]:
        """The unbroken pieces between the gaps."""
        return outside(self.gaps, self.end)

    def channel_events(self, channel: str) -> list[Event]:
        """The channel's own events if the recording is labelled by channel, else the head's."""
        events = self.annotation.events
        if all(event.channel == WHOLE_HEAD for event in events):
            return list(events)
        return [event for event in events if event.channel == channel]

    def seizures(self) -> list[Span]:
        """The whole-head seizures or, where only channels have any, their union."""
        events = [event for event in self.annotation.events if is_seizure(event.label)]
        return joined([e for e in events if e.channel == WHOLE_HEAD] or events)

    def reference(self) -> Annotation:
        """What a seizure detector is scored against."""
        return Annotation(self.id, self.end, tuple(Event(*span) for span in self.seizures()))

    def transcript(self, utterance: Utterance) -> list[str]:
        """The utterance as a sequence of seiz and bckg, for Kaldi's `text`."""
        events = (e for e in self.channel_events(utterance.channel) if is_seizure(e.label))
        words, reached = [], utterance.start
        for start, stop in joined(events):
            if stop > utterance.start and start < utterance.stop:
                words += [BACKGROUND, SEIZURE] if start > reached else [SEIZURE]
                reached = stop
        return words + [BACKGROUND] * (reached < utterance.stop)
