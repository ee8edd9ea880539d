"""Detection on a signal that is still arriving: chunks from Python, or a growing file."""

import math
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ictus.base.errors import IctusError
from ictus.decode.driver import judged, mean_by_second
from ictus.decode.live_events import LiveEvents
from ictus.detection.operating_point import OperatingPoint
from ictus.detection.trained_model import AnyModel, AnyPath, load_model
from ictus.features.compute import compute_frames
from ictus.features.stretch import Stretch
from ictus.io.events import Event
from ictus.io.source import GrowingSource, SignalSource
from ictus.signal.quality import find_faults
from ictus.signal.recording import ReadOptions, Recording, open_source

# Later signal that a frame depends on: the filters reach 1.4 s, as does the test for flatness.
_FRONT_END_SECONDS = 1.5
_KEPT_BEFORE = 6  # seconds, for the same and for the blocks that they work in
_LONGEST_STEP = 300  # seconds scored at once


@dataclass
class Update:
    """What has become certain since the last update. Times are seconds from the first sample."""

    onsets: list[float] = field(default_factory=list)  # of each newly scored second
    scores: list[float] = field(default_factory=list)
    alarms: list[float] = field(default_factory=list)  # the onsets of seizures now under way
    events: list[Event] = field(default_factory=list)  # seizures that have ended
    warnings: list[str] = field(default_factory=list)


def _loss(recording: Recording, onset: float, channels: list[str]) -> str:
    faults = find_faults(recording, onset, onset + 1)
    reasons = {fault.reason for fault in faults if fault.channel in channels}
    state = "flat or saturated" if reasons <= {"flat", "saturated"} else ", ".join(sorted(reasons))
    if len(channels) == len(recording.channels):
        return f"every channel is without usable EEG from {onset:g} s: {state}"
    return f"{' '.join(channels)} cannot be judged at {onset:g} s: {state}"


class _Follower:
    """Scores each second of a source once, as soon as all that it depends on is there."""

    def __init__(self, model: AnyModel, read_options: ReadOptions, **choices: float | None) -> None:
        self._model, self._read_options = load_model(model), read_options
        reach = self._model.detector.reach
        if reach is None:
            raise IctusError(
                f"{self._model.path}: {self._model.system} needs whole recordings; "
                "stream with duet, rhythm, boost or the starter model"
            )
        self._past, self._future = reach
        self._alarm = OperatingPoint(self._model, **choices)
        self._events = LiveEvents(self._alarm.point)
        self._wait = self._future + _FRONT_END_SECONDS
        self.delay = self._wait + max(1, math.ceil(self._alarm.point.min_duration))
        self._run = self._scored = 0
        self._has_warned = self._had_signal = False
        self._once_lost: set[str] = set()  # a channel that comes and goes is named only once

    @property
    def oldest_needed(self) -> int:
        return max(0, self._scored - self._past - _KEPT_BEFORE)

    def open(self, source: SignalSource) -> Recording:
        return Recording(source, self._model.front_end.montage, self._read_options)

    def advance(self, source: SignalSource, is_complete: bool) -> Update:
        update, recording = Update(), None
        while self._run < len(source.runs):
            start, stop = source.runs[self._run]
            has_ended = is_complete or self._run < len(source.runs) - 1
            length = round(stop - start, 4)
            ready = math.ceil(length) if has_ended else math.floor(length - self._wait)
            while self._scored < ready:
                recording = recording or self.open(source)
                self._score(recording, min(ready, self._scored + _LONGEST_STEP), update)
            if not has_ended:
                break
            self._events.end(update.events)
            self._run, self._scored = self._run + 1, 0
        return update

    def _score(self, recording: Recording, last: int, update: Update) -> None:
        if not self._has_warned:
            update.warnings += recording.warnings
            self._has_warned = self._had_signal = True
        (start, stop), first = recording.runs[self._run], max(0, self._scored - self._past)
        span = start + first, min(start + last + self._future, stop)
        frames = compute_frames(recording, self._model.front_end.options, *span)
        stretch = Stretch("live", "live", span[0], recording.channels, recording.channels, *frames)
        scores = judged(stretch, self._model.detector.score(stretch).scores)
        usable = mean_by_second(stretch.usable) >= 0.5
        fresh = self._alarm.corrected(scores[self._scored - first : last - first])
        for second, score in zip(range(self._scored, last), fresh.tolist(), strict=True):
            onset = start + second
            lost = [recording.channels[row] for row in np.flatnonzero(~usable[:, second - first])]
            if not score and self._had_signal:
                update.warnings.append(_loss(recording, onset, lost))
            elif score and (news := [one for one in lost if one not in self._once_lost]):
                update.warnings.append(_loss(recording, onset, news))
                self._once_lost.update(news)
            self._had_signal = score > 0
            update.onsets.append(onset)
            update.scores.append(score)
            self._events.add(onset, min(onset + 1, stop), score, update.alarms, update.events)
        self._scored = last


class Stream:
    """Feed it (signal, sample) in microvolts, in chunks of any size, and then close it.

    An alarm comes `delay` seconds of signal after the onset that it names. The options are those
    of `detect`.
    """

    def __init__(
        self,
        labels: Sequence[str],
        rate: float,
        model: AnyModel = None,
        *,
        channel_map: AnyPath | Mapping[str, str] | None = None,
        unit: str | None = None,
        threshold: float | None = None,
        false_alarms: float | None = None,
        prior: float | None = None,
    ) -> None:
        choices = {"threshold": threshold, "false_alarms": false_alarms, "prior": prior}
        self._follower = _Follower(model, ReadOptions.of(channel_map, unit), **choices)
        self.delay = self._follower.delay
        # Labels that will not do are refused now, not once the first seconds are in.
        trial = GrowingSource(labels, rate)
        trial.append(np.zeros((len(labels), 1)))
        self._follower.open(trial)
        self._source: GrowingSource | None = GrowingSource(labels, rate)

    def _open_source(self) -> GrowingSource:
        if self._source is None:
            raise IctusError("the stream is closed; make a new Stream")
        return self._source

    def feed(self, chunk: ArrayLike) -> Update:
        source = self._open_source()
        source.append(chunk)
        update = self._follower.advance(source, is_complete=False)
        source.forget_before(self._follower.oldest_needed)
        return update

    def close(self) -> Update:
        """Score the last seconds, and end any seizure that is under way."""
        source, self._source = self._open_source(), None
        return self._follower.advance(source, is_complete=True)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def follow(
    path: AnyPath,
    model: AnyModel = None,
    *,
    idle: float = 60,
    channel_map: AnyPath | Mapping[str, str] | None = None,
    unit: str | None = None,
    threshold: float | None = None,
    false_alarms: float | None = None,
    prior: float | None = None,
) -> Iterator[Update]:
    """Updates from an EDF that is being written, until it has not grown for `idle` seconds."""
    if not idle >= 0:
        raise IctusError(f"--idle must be 0 or more seconds, not {idle}")
    choices = {"threshold": threshold, "false_alarms": false_alarms, "prior": prior}
    follower = _Follower(model, ReadOptions.of(channel_map, unit), **choices)
    path, size, grew, has_opened = Path(os.fspath(path)), 0, time.monotonic(), False
    while True:
        if (now := _size(path)) < size:
            raise IctusError(f"{path}: has shrunk or gone; if it is a new recording, start again")
        if now > size:
            size, grew = now, time.monotonic()
        is_complete = time.monotonic() - grew >= idle
        try:
            source = open_source(path)
        except IctusError:
            if is_complete or has_opened:
                raise
        else:  # until here, the writer may not have finished the header
            has_opened = True
            if is_complete or source.runs:
                follower.open(source)  # refuses a file that has no EEG
            if (update := follower.advance(source, is_complete)) != Update():
                yield update
        if is_complete:
            return
        time.sleep(min(0.25, idle))
