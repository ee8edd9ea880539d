"""Giving each file of a timeline its share of what was found, in its own time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ictus.detection.outputs import Outputs
from ictus.detection.result import Result
from ictus.io.events import WHOLE_HEAD, Event
from ictus.io.spans import Span, overlapped, shared, total
from ictus.signal.quality import Fault, describe_faults
from ictus.signal.recording import Recording
from ictus.tasks.protocol import Findings

if TYPE_CHECKING:
    from ictus.report.trends import Trends

Timed = TypeVar("Timed", Event, Fault)
_SLIVER = 1e-3  # seconds


class Part(NamedTuple):
    """A file, its name in the results, and where those go."""

    recording: Recording
    name: str
    outputs: Outputs | None = None


@dataclass(frozen=True)
class Share:
    """One file's result, and how it is linked to its neighbours', which are given by name."""

    part: Part
    result: Result
    follows: str = ""
    seizure_from: str = ""  # where the seizure began that is under way as this file starts
    seizure_into: str = ""
    trends: "Trends | None" = None

    def links(self) -> Iterator[str]:
        if self.follows:
            yield f"this file follows {self.follows} without a break, and was judged with it"
        if self.seizure_from:
            yield f"the first event continues a seizure from {self.seizure_from}; it counts once"
        if self.seizure_into:
            yield f"the last event continues in {self.seizure_into}"

    def remarks(self) -> list[str]:
        """The links, the times of day and what could not be judged, as a label file's comments."""
        result = self.result
        links = {
            "follows": self.follows,
            "first_event_continues_from": self.seizure_from,
            "last_event_continues_in": self.seizure_into,
        }
        lines = [f"{key} = {name}" for key, name in links.items() if name]
        if result.start and result.task == "seizure":
            clocks = (result.start + timedelta(seconds=event.start) for event in result.events)
            lines += [f"event_time = {clock:%Y-%m-%d %H:%M:%S}" for clock in clocks]
        lines += [f"unjudged = {start:.4f} {stop:.4f} secs" for start, stop in result.unjudged]
        warnings = describe_faults(result.faults, result.channels)
        return lines + [f"warning = {one.replace(',', '')}" for one in warnings]


def _unjudged(recording: Recording, scores: NDArray[np.float32]) -> list[Span]:
    edges = np.flatnonzero(np.diff(scores == 0, prepend=False, append=False)).astype(float)
    spans = shared(list(map(tuple, edges.reshape(-1, 2).tolist())), recording.runs)
    at_a_gap = overlapped(spans, recording.gaps, _SLIVER)  # where half a second has no score
    pairs = zip(spans, at_a_gap, strict=True)
    return [span for span, near in pairs if not near or span[1] - span[0] >= 1]


def _silence(unjudged: Sequence[Span], faults: Sequence[Fault]) -> list[str]:
    """No alarm must not pass for no seizure where nothing could be judged."""
    if not unjudged:
        return []
    is_flat = {fault.reason for fault in faults} <= {"flat", "saturated"}
    state = "flat or saturated" if is_flat else "without usable EEG"
    seconds = f"{round(total(unjudged), 3):.10g} s"
    return [f"{seconds} are {state} on every channel and could not be judged; they score 0"]


def result_of(part: Part, task: str, findings: Findings, faults: Sequence[Fault]) -> Result:
    recording, scores = part.recording, findings.scores
    unjudged = _unjudged(recording, scores) if task == "seizure" and scores is not None else []
    reasons = describe_faults(faults, recording.channels)
    return Result(
        part.name,
        task,
        recording.end,
        tuple(recording.gaps),
        recording.channels,
        tuple(event for event in findings.events if event.channel == WHOLE_HEAD),
        tuple(event for event in findings.events if event.channel != WHOLE_HEAD),
        scores,
        findings.summary,
        (*recording.warnings, *reasons, *_silence(unjudged, faults)),
        recording.start,
        tuple(unjudged),
        tuple(faults),
    )


def _within(spans: Iterable[Timed], offset: float, end: float) -> list[Timed]:
    return [
        one._replace(
            start=round(max(one.start - offset, 0.0), 6), stop=min(round(one.stop - offset, 6), end)
        )
        for one in spans
        if one.stop > offset + _SLIVER and one.start < offset + end - _SLIVER
    ]


def shares_of(parts: Sequence[Part], found: Findings, faults: Sequence[Fault]) -> list[Share]:
    """Divide a detector's findings, whose times run through all the parts."""
    if len(parts) == 1:
        return [Share(parts[0], result_of(parts[0], "seizure", found, faults))]
    assert found.scores is not None
    seizures = [event for event in found.events if event.channel == WHOLE_HEAD]
    shares: list[Share] = []
    offset, began_in = 0.0, ""
    for at, part in enumerate(parts):
        end = part.recording.end
        # A file may start within one of the timeline's seconds: each of its own takes the middle's.
        middles = np.minimum(np.arange(math.ceil(round(end, 4))) + 0.5, end - _SLIVER)
        scores = found.scores[(offset + middles).astype(int).clip(0, len(found.scores) - 1)]
        own = Findings(_within(found.events, offset, end), scores)
        result = result_of(part, "seizure", own, _within(faults, offset, end))
        begin, offset = offset, round(offset + end, 6)
        onsets = [e.start for e in seizures if e.start + _SLIVER < offset < e.stop - _SLIVER]
        follows, into = parts[at - 1].name if at else "", parts[at + 1].name if onsets else ""
        shares.append(Share(part, result, follows, began_in, into))
        began_in = "" if not onsets else began_in if onsets[0] + _SLIVER < begin else part.name
    return shares
