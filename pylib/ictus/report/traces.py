"""A piece of EEG around an event, packed for the pages' trace viewer."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.io.events import Event
from ictus.io.spans import Span
from ictus.report.page import packed
from ictus.signal.recording import Recording

RATE = 100
_CONTEXT_SECONDS = 10
_BASELINE_SECONDS = 2  # a moving mean this long is taken off, like a 0.3 Hz high-pass filter
# A byte a sample: steps of 1 uV near zero and of 4 % above the knee, up to 1,650 uV.
_KNEE_UV, _LEVELS_AN_E_FOLD = 25, 26
_LEAST_RISE = 1.5


def _without_baseline(samples: NDArray[np.float32]) -> NDArray[np.float64]:
    present, reach = np.isfinite(samples), _BASELINE_SECONDS * RATE // 2

    def moving_sum(values: NDArray[Any]) -> NDArray[np.float64]:
        sums = np.pad(values, ((0, 0), (reach + 1, reach))).cumsum(axis=1, dtype=np.float64)
        return sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]

    return samples - moving_sum(np.where(present, samples, 0)) / moving_sum(present).clip(min=1)


def _risen(
    samples: NDArray[np.float64], onset: int, end: int, channels: Sequence[str]
) -> list[str]:
    """The channels whose amplitude grows most from before the event, if that can be told."""
    before, during = (
        part[:, np.isfinite(part[0])] for part in np.split(samples, [onset, end], 1)[:2]
    )
    if min(before.shape[1], during.shape[1]) < RATE:
        return []
    rise = np.abs(during).mean(axis=1) / np.abs(before).mean(axis=1).clip(min=1)
    least = max(_LEAST_RISE, (1 + rise.max()) / 2)
    return [channel for channel, value in zip(channels, rise, strict=True) if value >= least]


def trace_of(
    recording: Recording, span: Span, marks: Iterable[Event], marker: str, seconds: float
) -> dict[str, Any]:
    """At most `seconds` from just before `span`. `marks` are channels' events, from `marker`."""
    start = max(0, math.floor(span[0] - min(_CONTEXT_SECONDS, seconds / 4)))
    stop = min(recording.end, span[1] + _CONTEXT_SECONDS, start + seconds)
    samples = _without_baseline(recording.read_padded(start, stop, RATE))
    marks = [
        mark
        for mark in marks
        if mark.channel in recording.channels and mark.start < span[1] and mark.stop > span[0]
    ]
    caption = f"Channels are marked as {marker} gives them."
    if not marks:
        onset, end = (round((time - start) * RATE) for time in span)
        marks = [Event(*span, channel=c) for c in _risen(samples, onset, end, recording.channels)]
        caption = f"{marker.capitalize()} names no channels here"
        caption += "; those marked rise most in amplitude." if marks else "."
    if stop < span[1] - 0.5:
        caption += f" Only the first {stop - span[0]:.0f} s of the event are shown."
    return {
        "start": start,
        "rate": RATE,
        "span": span,
        "channels": recording.channels,
        "marks": [
            (recording.channels.index(mark.channel), mark.start, mark.stop) for mark in marks
        ],
        "samples": packed(128 + _LEVELS_AN_E_FOLD * np.arcsinh(samples / _KNEE_UV)),
        "companding": (_KNEE_UV, _LEVELS_AN_E_FOLD),
        "caption": caption,
    }
