"""Joining a detector's stretches into one recording. Recipes and `detect` both come here."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.decode.detector import Detection, StretchScores
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch

# A score of exactly 0 then always means that there was no signal to judge.
_LOWEST_SCORE = 1e-30


def mean_by_second(frames: NDArray[Any]) -> NDArray[np.float32]:
    """Average the last axis over each second; the last second may be partial."""
    firsts = np.arange(0, frames.shape[-1], FRAMES_PER_SECOND)
    sums = np.add.reduceat(frames, firsts, axis=-1, dtype=np.float32)
    return np.divide(sums, np.diff(firsts, append=frames.shape[-1]), dtype=np.float32)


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
        usable = mean_by_second(stretch.usable) >= 0.5
        scores[covered] = (found.scores.clip(_LOWEST_SCORE, 1) * usable.any(axis=0))[own]
        if found.channel_scores is not None:
            if channel_scores is None:
                channel_scores = np.zeros((len(channels), seconds), np.float32)
            rows = np.array([list(channels).index(channel) for channel in stretch.channels])
            silenced = found.channel_scores.clip(_LOWEST_SCORE, 1) * usable
            channel_scores[np.ix_(rows, covered)] = silenced[:, own]
        for event in found.events:
            times = (round(min(stretch.start + time, duration), 4) for time in event[:2])
            events.append(event._replace(start=next(times), stop=next(times)))
    lasting = tuple(sorted(event for event in events if event.stop > event.start))
    return Detection(
        recording, duration, tuple(gaps), tuple(channels), scores, channel_scores, lasting
    )
