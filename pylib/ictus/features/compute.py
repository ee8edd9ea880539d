"""The frames of a stretch. Recipes and `detect` both come here, so their scores are equal."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ictus.features.front_end import FeatureOptions, FrontEnd
from ictus.features.lfcc import Floats, lfcc_for
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.features.usable import CONTEXT_FRAMES, usable_frames
from ictus.signal.recording import Recording, cut_runs

_BASELINE_FRAMES = 21  # a Hann window of 2 s, which takes out what lies below about 0.5 Hz
_BASELINE_REACH = _BASELINE_FRAMES // 2 + 1


def count_frames(start: float, stop: float) -> int:
    """A last partial frame counts, unless it is only a rounding error."""
    return max(1, math.ceil((stop - start) * FRAMES_PER_SECOND - 1e-5))


def compute_frames(
    recording: Recording, options: FeatureOptions, start: float, stop: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """Features (channel, frame, dimension) before CMVN, and which frames are usable.

    The signal around the span is read too, so a cut in an unbroken run leaves no trace.
    """
    run = recording.run_of(start, stop)
    run_start, run_stop = recording.runs[run]
    count = count_frames(start, stop)
    transform: Callable[[Floats], Floats]
    if options.kind == "lfcc":
        transform = lfcc = lfcc_for(options)
        context, overhang = max(lfcc.context, CONTEXT_FRAMES), lfcc.window_samples - options.hop
    else:
        transform = lambda samples: _less_baseline(samples.reshape(-1, options.hop))  # noqa: E731
        context, overhang = max(_BASELINE_REACH, CONTEXT_FRAMES), 0
    before = min(context, max(0, round((start - run_start) * FRAMES_PER_SECOND)))
    after = min(context, max(0, count_frames(start, run_stop) - count))
    offset, total = start - run_start - before / FRAMES_PER_SECOND, before + count + after

    first = round(offset * options.rate) - overhang // 2
    last = first + total * options.hop + overhang
    signals = recording.read_samples(run, first, last, options.rate, options.high_freq)
    feats = np.empty((len(signals), count, options.dim), np.float32)
    for channel, samples in zip(feats, signals, strict=True):
        channel[:] = transform(samples)[before : before + count]
    return feats, usable_frames(recording, run, offset, total)[:, before : before + count]


def _less_baseline(frames: Floats) -> Floats:
    window = np.hanning(_BASELINE_FRAMES + 2)[1:-1]
    means = np.pad(frames.mean(axis=1, dtype=np.float64), _BASELINE_REACH, mode="edge")
    baseline = np.convolve(means, window / window.sum(), mode="valid")  # one more at each end
    places = (np.arange(frames.shape[1]) + 0.5) / frames.shape[1] - 0.5
    lines = np.maximum(0, 1 - np.abs(places - np.array([[-1], [0], [1]])))
    neighbours = np.stack([baseline[:-2], baseline[1:-1], baseline[2:]], axis=1)
    return (frames - neighbours @ lines).astype(np.float32)


def stretches_of(
    recording: Recording, front_end: FrontEnd, name: str = "recording", patient: str = "patient"
) -> Iterator[Stretch]:
    """A recording's features, one stretch at a time, before CMVN."""
    for number, (start, stop) in enumerate(cut_runs(recording.runs)):
        utterances = tuple(f"{name}-{number}-{channel}" for channel in recording.channels)
        frames = compute_frames(recording, front_end.options, start, stop)
        yield Stretch(name, patient, start, recording.channels, utterances, *frames)
