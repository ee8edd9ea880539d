"""Labelled excerpts, and the windows that they are cut into. Recipes and `detect` come here."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.corpora.data_dir import DataDir
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.io.spans import Span
from ictus.jobs.runner import Runner
from ictus.nnet.montage_input import MontageInput

Windows = NDArray[np.float32]  # window, step, channel, dimension; a step is a frame or a sample
Scorer = Callable[[Windows], NDArray[Any]]  # to (window, class): log-probabilities or -likelihoods


class Excerpt(NamedTuple):
    recording: str
    patient: str
    start: float
    stop: float
    label: int
    onset: float | None = None  # of its first seizure, where the task is to foresee that

    @property
    def span(self) -> Span:
        return self.start, self.stop

    @property
    def key(self) -> str:
        return f"{self.recording}+{round(1000 * self.start):09d}+{round(1000 * self.stop):09d}"


class Selection(NamedTuple):
    excerpts: list[Excerpt]
    remarks: list[str]  # what was left out, and why


class Scored(NamedTuple):
    """The usable windows of one excerpt, which may be none."""

    ends: NDArray[np.float64]  # seconds from the recording's start
    scores: NDArray[np.float32]  # window, class


@dataclass(frozen=True)
class Windowing:
    front_end: FrontEnd
    seconds: int
    shift: float

    @cached_property
    def head(self) -> MontageInput:
        return MontageInput(self.front_end)

    @property
    def rate(self) -> int:
        return self.front_end.options.rate if self.head.is_raw else FRAMES_PER_SECOND

    @property
    def shape(self) -> tuple[int, int, int]:
        channels, dim = self.head.shape
        return self.seconds * self.rate, channels, 1 if self.head.is_raw else dim

    def cut(self, stretch: Stretch, span: Span) -> tuple[NDArray[np.float64], Windows]:
        """The windows within both, and when each ends. Those with a lapse of signal are dropped.

        A span shorter than one window is lengthened by playing it backwards.
        """
        first, last = (round((time - stretch.start) * FRAMES_PER_SECOND) for time in span)
        first, last = max(0, first), min(max(last, first + 1), stretch.num_frames)
        if last <= first:
            return np.empty(0), np.empty((0, *self.shape), np.float32)
        feats, usable = stretch.feats[:, first:last], stretch.usable[:, first:last]
        steps = self.head.arrange(replace(stretch, feats=feats, usable=usable))
        if span[1] - span[0] < self.seconds + 1 / FRAMES_PER_SECOND:
            steps = self.head.cut(steps, 0, self.seconds * FRAMES_PER_SECOND)
        if self.head.is_raw:
            steps = steps.transpose(0, 2, 1).reshape(-1, *self.shape[1:])
        width = self.shape[0]
        starts = np.arange(0, len(steps) - width + 0.5, self.shift * self.rate).astype(np.intp)
        places = starts[:, None] + np.arange(width)
        places = places[~np.isnan(steps[:, 0, 0])[places].any(axis=1)]
        ends = stretch.start + first / FRAMES_PER_SECOND + (places[:, -1] + 1) / self.rate
        return ends, steps[places]


@dataclass(frozen=True)
class Classifier:
    classes: tuple[str, ...]
    windowing: Windowing
    select: Callable[[DataDir], Selection]  # the excerpts that it is judged on
    scorer: Scorer
    settings: Mapping[str, Any] = field(default_factory=dict)  # what scoring must know; for JSON

    def score(self, stretches: Iterable[Stretch], span: Span) -> Scored:
        """`stretches` come in order of time, and are read no further than the span goes."""
        ends, scores = [np.empty(0)], [np.empty((0, len(self.classes)), np.float32)]
        for stretch in stretches:
            own_ends, windows = self.windowing.cut(stretch, span)
            if len(windows):
                ends.append(own_ends)
                scores.append(self.scorer(windows))
            if stretch.start + stretch.num_frames / FRAMES_PER_SECOND >= span[1]:
                break
        return Scored(np.concatenate(ends), np.concatenate(scores, dtype=np.float32))


Share = list[tuple[Excerpt, list[StretchInfo]]]  # one job's excerpts, with their recordings' parts


def share_of(shard: Iterable[StretchInfo], excerpts: Iterable[Excerpt]) -> Share:
    infos: dict[str, list[StretchInfo]] = {}
    for info in shard:
        infos.setdefault(info.recording, []).append(info)
    return [(one, infos[one.recording]) for one in excerpts if one.recording in infos]


def share_out(features: FeatureSet, excerpts: Sequence[Excerpt], runner: Runner) -> list[Share]:
    shards = features.shards(runner.num_jobs(len({one.recording for one in excerpts})))
    return [share for shard in shards if (share := share_of(shard, excerpts))]


def read_span(features: FeatureSet, infos: Iterable[StretchInfo], span: Span) -> Iterator[Stretch]:
    """Only those frames of a recording's stretches that the span touches."""
    for info in infos:
        first, last = ((time - info.start) * FRAMES_PER_SECOND for time in span)
        if last > 0 and first < info.num_frames:
            yield features.read(info, max(0, math.floor(first)), math.ceil(last))
