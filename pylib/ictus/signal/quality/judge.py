"""All the tests of quality together, frame by frame.

They work on a grid that is counted from the start of each run, and a second's verdict needs at
most 6 s before it and 1.5 s after it. So the result is the same however the signal is divided.
"""

import math
from collections.abc import Iterator

import numpy as np

from ictus.signal.quality.electrodes import POP_MEMORY, bridged, detached, pops
from ictus.signal.quality.excerpt import BAND_RATE, Excerpt
from ictus.signal.quality.faults import FRAMES_PER_SECOND, Fault, Reasons, faults_in, joined_faults
from ictus.signal.quality.flat import flat_or_saturated
from ictus.signal.quality.levels import coarse_steps
from ictus.signal.quality.periodic import mains_or_test_signal
from ictus.signal.recording import Recording, cut_runs

_BLOCK_SAMPLES, _BLOCK_SECONDS = 32000, (20, 120)  # of each signal at once


def count_frames(start: float, stop: float) -> int:
    """A last partial frame counts, unless it is only a rounding error."""
    return max(1, math.ceil((stop - start) * FRAMES_PER_SECOND - 1e-5))


def find_faults(recording: Recording, start: float = 0, stop: float | None = None) -> list[Fault]:
    """What cannot be judged between two times, or in the whole recording."""

    def pieces() -> Iterator[Fault]:
        for first, last in cut_runs(recording.runs):
            first, last = max(first, start), last if stop is None else min(last, stop)
            if first < last:
                reasons = frame_reasons(recording, first, last)
                yield from faults_in(reasons, recording.channels, first, last)

    return joined_faults(pieces())


def frame_reasons(recording: Recording, start: float, stop: float) -> Reasons:
    """(channel, frame) for a span that crosses no gap."""
    run = recording.run_of(start, stop)
    length = count_frames(*recording.runs[run])
    offset = round((start - recording.runs[run][0]) * FRAMES_PER_SECOND)
    frames = (offset + np.arange(count_frames(start, stop))).clip(0, length - 1)
    first, last = int(frames[0]) // FRAMES_PER_SECOND, int(frames[-1]) // FRAMES_PER_SECOND + 1
    step = int(np.clip(_BLOCK_SAMPLES // max(recording.rows_by_rate), *_BLOCK_SECONDS))
    blocks = []
    for begin in range(first, last, step):
        end = min(begin + step, last)
        span = begin * FRAMES_PER_SECOND, end * FRAMES_PER_SECOND
        flat = flat_or_saturated(recording, run, *span, length)
        others = _second_reasons(recording, run, begin, end).repeat(FRAMES_PER_SECOND, axis=1)
        blocks.append(np.maximum(flat, others[:, : flat.shape[1]]))
    return np.hstack(blocks)[:, frames - first * FRAMES_PER_SECOND]


def _second_reasons(recording: Recording, run: int, first: int, last: int) -> Reasons:
    """(channel, second) for seconds first:last of a run."""
    start, stop = recording.runs[run]
    begin, end = max(0, first - POP_MEMORY - 1), min(last + 1, math.floor(stop - start + 1e-4))
    reasons = np.zeros((len(recording.channels), max(end, last) - begin), np.uint8)
    if end - begin >= 2:
        judged = reasons[:, : end - begin]
        band = np.empty((recording.signs.shape[1], (end - begin) * BAND_RATE), np.float32)
        for rate, rows in recording.rows_by_rate.items():
            excerpt = Excerpt(recording, rate, run, begin, end)
            band[rows] = excerpt.band
            tests = (mains_or_test_signal, coarse_steps, detached)
            by_window = np.maximum.reduce([test(excerpt) for test in tests])
            by_signal = np.maximum(_both_seconds(by_window), pops(excerpt))
            for row in np.flatnonzero(by_signal.any(axis=1)):
                uses = recording.signs[:, rows[row]] != 0
                judged[uses] = np.maximum(judged[uses], by_signal[row])
        np.maximum(judged, _both_seconds(bridged(band, recording.signs)), out=judged)
    # One more second goes too: a fault seldom ends on a whole second, and a pop dies away.
    reasons[:, 1:] = np.maximum(reasons[:, 1:], reasons[:, :-1])
    return reasons[:, first - begin : last - begin]


def _both_seconds(by_window: Reasons) -> Reasons:
    padded = np.pad(by_window, ((0, 0), (1, 1)))
    return np.maximum(padded[:, 1:], padded[:, :-1])
