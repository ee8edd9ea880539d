"""The frames of a stretch. Recipes and `detect` both come here, so their scores are equal."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ictus.features.cmvn import normalised, patient_stats
from ictus.features.front_end import FeatureOptions, FrontEnd
from ictus.features.lfcc import Floats, lfcc_for
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.signal.quality.faults import faults_in
from ictus.signal.quality.judge import count_frames, frame_reasons
from ictus.signal.recording import Recording, cut_runs

__all__ = ["PatientFrames", "Watcher", "compute_frames", "count_frames", "stretches_of"]

_BASELINE_FRAMES = 21  # a Hann window of 2 s, which takes out what lies below about 0.5 Hz
_BASELINE_REACH = _BASELINE_FRAMES // 2 + 1

Watcher = Callable[[float, Floats, int], None]  # start, (channel, sample), rate


def compute_frames(
    recording: Recording,
    options: FeatureOptions,
    start: float,
    stop: float,
    watch: Watcher | None = None,
) -> tuple[Floats, NDArray[np.bool_]]:
    """Features (channel, frame, dimension) before CMVN, and which frames are usable.

    The signal around the span is read too, so a cut in an unbroken run leaves no trace.
    `watch` is shown the span's signal, which spares it reading the file again.
    """
    feats = _features(recording, options, start, stop, watch)
    return feats, frame_reasons(recording, start, stop) == 0


def _features(
    recording: Recording, options: FeatureOptions, start: float, stop: float, watch: Watcher | None
) -> Floats:
    if "descriptors" not in options.kind:
        return _lfcc_or_raw(recording, options, start, stop, watch)
    streams = [_descriptors(recording, options, start, stop)]
    if "lfcc" in options.kind or watch:
        lfccs = _lfcc_or_raw(recording, replace(options, kind="lfcc"), start, stop, watch)
        streams = [lfccs] * ("lfcc" in options.kind) + streams
    return np.concatenate(streams, axis=2)


def _descriptors(
    recording: Recording, options: FeatureOptions, start: float, stop: float
) -> Floats:
    from ictus.features.descriptor_stream import FUTURE, PAST, descriptor_frames
    from ictus.features.descriptors import RATE

    run_start, run_stop = recording.runs[recording.run_of(start, stop)]
    lead = min(PAST, math.floor(start - run_start + 1e-6))
    wider = max(start - lead, run_start), min(start + math.ceil(stop - start) + FUTURE, run_stop)
    raw = replace(options, kind="raw", rate=RATE, high_freq=min(options.high_freq, RATE / 2))
    frames = descriptor_frames(*compute_frames(recording, raw, *wider))
    return frames[:, lead * FRAMES_PER_SECOND :][:, : count_frames(start, stop)]


def _lfcc_or_raw(
    recording: Recording, options: FeatureOptions, start: float, stop: float, watch: Watcher | None
) -> Floats:
    run = recording.run_of(start, stop)
    run_start, run_stop = recording.runs[run]
    count = count_frames(start, stop)
    lfcc = lfcc_for(options) if options.kind == "lfcc" else None
    context = lfcc.context if lfcc else 0
    before = min(context, max(0, round((start - run_start) * FRAMES_PER_SECOND)))
    after = min(context, max(0, count_frames(start, run_stop) - count))
    offset, total = start - run_start - before / FRAMES_PER_SECOND, before + count + after

    hop, overhang = options.hop, lfcc.window_samples - options.hop if lfcc else 0
    spare = math.ceil(overhang / 2 / hop)  # hops at each end, for the windows to hang into
    first = round(offset * options.rate) - (spare + _BASELINE_REACH) * hop
    last = first + (total + 2 * (spare + _BASELINE_REACH)) * hop
    signals = recording.read_samples(run, first, last, options.rate, options.high_freq)
    if watch:
        lead = (spare + _BASELINE_REACH + before) * hop
        span = signals[:, lead : lead + round((stop - start) * options.rate)]
        thinning = 2 if options.rate >= 6 * options.high_freq else 1  # the upper band is empty
        watch(start, span[:, ::thinning], options.rate // thinning)
    feats = np.empty((len(signals), count, options.dim), np.float32)
    for channel, samples in zip(feats, signals, strict=True):
        frames = _less_baseline(samples.reshape(-1, hop))
        if lfcc:
            frames = lfcc(frames.ravel()[spare * hop - overhang // 2 :][: total * hop + overhang])
        channel[:] = frames[before : before + count]
    return feats


def _less_baseline(hops: Floats) -> Floats:
    """(hop, sample) less its moving average. _BASELINE_REACH hops at each end are used up.

    Taking out each window's own mean instead would lose the height of slow waves.
    """
    size = hops.shape[1]
    window = np.hanning(_BASELINE_FRAMES + 2)[1:-1]
    sums = hops @ np.ones(size, np.float32)
    baseline = np.convolve(sums, window / window.sum() / size, mode="valid").astype(np.float32)
    places = (np.arange(size) + 0.5) / size - 0.5
    lines = np.maximum(0, 1 - np.abs(places - np.array([[-1], [0], [1]]))).astype(np.float32)
    neighbours = np.stack([baseline[:-2], baseline[1:-1], baseline[2:]], axis=1)
    return hops[_BASELINE_REACH:-_BASELINE_REACH] - neighbours @ lines


def stretches_of(
    recording: Recording,
    front_end: FrontEnd,
    name: str = "recording",
    patient: str = "patient",
    watch: Watcher | None = None,
) -> Iterator[Stretch]:
    """A recording's features, one stretch at a time, before CMVN."""
    for number, (start, stop) in enumerate(cut_runs(recording.runs)):
        utterances = tuple(f"{name}-{number}-{channel}" for channel in recording.channels)
        feats = _features(recording, front_end.options, start, stop, watch)
        reasons = frame_reasons(recording, start, stop)
        faults = tuple(faults_in(reasons, recording.channels, start, stop))
        yield Stretch(
            name, patient, start, recording.channels, utterances, feats, reasons == 0, faults
        )


class PatientFrames:
    """Features of one patient's recordings as a model wants them: with CMVN over all, if asked."""

    def __init__(self, recordings: Iterable[Recording], front_end: FrontEnd) -> None:
        self._front_end, self._stats = front_end, None
        if front_end.options.cmvn:
            stretches = (stretch for one in recordings for stretch in stretches_of(one, front_end))
            self._stats = patient_stats(stretches, front_end.dim)

    def of(
        self, recording: Recording, name: str = "recording", watch: Watcher | None = None
    ) -> Iterator[Stretch]:
        for stretch in stretches_of(recording, self._front_end, name, watch=watch):
            if self._stats is not None:
                stretch = normalised(stretch, self._stats, self._front_end.options.norm_vars)
            yield stretch
