"""Joining a detector's stretches into one recording. Recipes and `detect` both come here."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.decode.detector import Detection, Detector, StretchScores
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch

# A score of exactly 0 then always means that there was no signal to judge.
_LOWEST_SCORE = 1e-30
# Seconds shown across a cut to a detector that names no reach. Best paths have merged by then.
_CONTEXT = (60, 60)


class LatticeDetector(Detector):
    """A detector that has to know where the context ends, since a lattice cannot be cut later."""

    @abstractmethod
    def score_within(self, stretch: Stretch, first: int, last: int) -> StretchScores:
        """The seconds first:last, in the light of those around them. Times count from `first`."""

    def score(self, stretch: Stretch) -> StretchScores:
        return self.score_within(stretch, 0, stretch.num_seconds)


def mean_by_second(frames: NDArray[Any]) -> NDArray[np.float32]:
    """Average the last axis over each second; the last second may be partial."""
    firsts = np.arange(0, frames.shape[-1], FRAMES_PER_SECOND)
    sums = np.add.reduceat(frames, firsts, axis=-1, dtype=np.float32)
    return np.divide(sums, np.diff(firsts, append=frames.shape[-1]), dtype=np.float32)


def judged(stretch: Stretch, scores: NDArray[np.float32]) -> NDArray[np.float32]:
    """The whole head's scores, with 0 for the seconds that have no signal and for no others."""
    return scores.clip(_LOWEST_SCORE, 1) * (mean_by_second(stretch.usable) >= 0.5).any(axis=0)


def _adjoins(first: Stretch, second: Stretch) -> bool:
    end = first.start + first.num_frames // FRAMES_PER_SECOND
    return first.channels == second.channels and abs(end - second.start) < 1e-3


def _score_between(
    detector: Detector, before: Stretch | None, stretch: Stretch, after: Stretch | None
) -> StretchScores:
    past, future = (FRAMES_PER_SECOND * seconds for seconds in detector.reach or _CONTEXT)
    parts, lead = [(stretch, slice(None))], 0
    if before and _adjoins(before, stretch):
        lead = min(past, before.num_frames) // FRAMES_PER_SECOND
        parts.insert(0, (before, slice(before.num_frames - lead * FRAMES_PER_SECOND, None)))
    if after and _adjoins(stretch, after):
        parts.append((after, slice(future)))
    if len(parts) == 1:
        return detector.score(stretch)
    feats = np.hstack([one.feats[:, frames] for one, frames in parts])
    usable = np.hstack([one.usable[:, frames] for one, frames in parts])
    wider = replace(stretch, start=stretch.start - lead, feats=feats, usable=usable)
    own = slice(lead, lead + stretch.num_seconds)
    if isinstance(detector, LatticeDetector):
        return detector.score_within(wider, own.start, own.stop)
    found = detector.score(wider)
    length = stretch.num_frames / FRAMES_PER_SECOND
    events = (
        one._replace(start=max(one.start - lead, 0), stop=min(one.stop - lead, length))
        for one in found.events
    )
    kept = [event for event in events if event.stop > event.start]
    by_channel = None if found.channel_scores is None else found.channel_scores[:, own]
    return StretchScores(found.scores[own], by_channel, kept)


def score_stretches(
    detector: Detector, stretches: Iterable[Stretch]
) -> Iterator[tuple[Stretch, StretchScores]]:
    """Each stretch of one recording, in order, with its scores."""
    before = None
    for stretch, after in pairwise(chain(stretches, [None])):
        assert stretch is not None
        yield stretch, _score_between(detector, before, stretch, after)
        before = stretch


def assemble(
    recording: str,
    duration: float,
    gaps: Sequence[tuple[float, float]],
    channels: Sequence[str],
    scored: Iterable[tuple[Stretch, StretchScores]],
) -> Detection:
    """`scored` is read one stretch at a time, so it may be a generator."""
    seconds = math.ceil(round(duration, 4))
    scores, channel_scores, events = np.zeros(seconds, np.float32), None, []
    for stretch, found in scored:
        if found.scores.shape != (stretch.num_seconds,) or not np.isfinite(found.scores).all():
            raise IctusError(f"{recording}: the model gave invalid scores; train it again")
        stop = min(stretch.start + stretch.num_frames / FRAMES_PER_SECOND, duration)
        # After a gap a stretch may start within a second: each takes the score at its midpoint.
        reach = seconds if duration - stop < 1 else math.ceil(round(stop, 4))
        covered = np.arange(math.ceil(stretch.start - 0.5), reach)
        own = (covered + 0.5 - stretch.start).astype(int).clip(0, stretch.num_seconds - 1)
        scores[covered] = judged(stretch, found.scores)[own]
        if found.channel_scores is not None:
            if channel_scores is None:
                channel_scores = np.zeros((len(channels), seconds), np.float32)
            rows = np.array([list(channels).index(channel) for channel in stretch.channels])
            usable = mean_by_second(stretch.usable) >= 0.5
            silenced = found.channel_scores.clip(_LOWEST_SCORE, 1) * usable
            channel_scores[np.ix_(rows, covered)] = silenced[:, own]
        for event in found.events:
            times = (round(min(stretch.start + time, duration), 4) for time in event[:2])
            events.append(event._replace(start=next(times), stop=next(times)))
    lasting = tuple(sorted(event for event in events if event.stop > event.start))
    return Detection(
        recording, duration, tuple(gaps), tuple(channels), scores, channel_scores, lasting
    )
