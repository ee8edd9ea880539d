"""Training windows, set aside once so that any one of them is a single read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.progress import say, warn
from ictus.features.feature_set import FeatureSet
from ictus.features.sampling import Sampler
from ictus.io.ark import ArkWriter, read_entry
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.tasks.excerpts.windows import (
    Excerpt,
    Selection,
    Share,
    Windowing,
    Windows,
    read_span,
    share_out,
)

Picks = NDArray[np.intp]  # rows of (excerpt, window)


class Stored(NamedTuple):
    excerpt: Excerpt
    entry: str  # a matrix with one row for each window
    size: int


@dataclass(frozen=True)
class Examples:
    stored: Sequence[Stored]
    shape: tuple[int, int, int]

    @cached_property
    def labels(self) -> NDArray[np.int64]:
        return np.array([one.excerpt.label for one in self.stored], np.int64)

    def split(self, patients: set[str]) -> tuple[Self, Self]:
        """The other patients' examples, and these patients'."""
        others = [one for one in self.stored if one.excerpt.patient not in patients]
        theirs = [one for one in self.stored if one.excerpt.patient in patients]
        return replace(self, stored=others), replace(self, stored=theirs)

    @cached_property
    def sampler(self) -> Sampler:
        windows = (np.full(one.size, one.excerpt.label) for one in self.stored)
        return Sampler(windows, self.labels.max() + 1)

    def read(self, picks: Picks) -> tuple[Windows, NDArray[np.int64]]:
        windows = np.empty((len(picks), *self.shape), np.float32)
        for window, (excerpt, row) in zip(windows, picks.tolist(), strict=True):
            window[:] = read_entry(self.stored[excerpt].entry, row, row + 1).reshape(self.shape)
        return windows, self.labels[picks[:, 0]]


def store_examples(
    features: FeatureSet,
    selection: Selection,
    classes: Sequence[str],
    windowing: Windowing,
    most: int,
    stage: Stage,
    runner: Runner,
) -> Examples:
    """Each excerpt's usable windows, thinned evenly to about `most` unless that is 0."""
    for remark in selection.remarks:
        warn(remark)
    shares = share_out(features, selection.excerpts, runner)
    work = partial(_store, features, windowing, most)
    tasks = [
        partial(work, share, stage.scratch / f"windows.{job}of{len(shares)}.ark")
        for job, share in enumerate(shares, 1)
    ]
    results = runner.run(tasks, stage.out_dir / "log" / "windows.JOB.log", stage=stage)
    stored = sorted((one for result in results for one in result), key=lambda one: one.excerpt.key)
    if lost := set(selection.excerpts) - {one.excerpt for one in stored}:
        named = ", ".join(sorted(f"{one.recording} at {one.start:g} s" for one in lost))
        warn(f"not training on {len(lost)} excerpts with no usable window: {named}")
    examples = Examples(stored, windowing.shape)
    counts = dict(zip(classes, np.bincount(examples.labels, minlength=len(classes)), strict=True))
    say("excerpts: " + ", ".join(f"{count} {name}" for name, count in counts.items()))
    if absent := [name for name, count in counts.items() if not count]:
        lack = f"{features.path}: has no usable example of {', '.join(absent)}"
        if len(classes) - len(absent) < 2:
            raise IctusError(f"{lack}; training needs two classes or more")
        warn(f"{lack}, which the model will not learn")
    return examples


def _store(
    features: FeatureSet, windowing: Windowing, most: int, share: Share, path: Path
) -> list[Stored]:
    stored = []
    with ArkWriter(path) as ark:
        for excerpt, infos in share:
            expected = (excerpt.stop - excerpt.start) / windowing.shift
            stride = math.ceil(expected / most) if most else 1
            parts = [
                windowing.cut(stretch, excerpt.span)[1][::stride].copy()
                for stretch in read_span(features, infos, excerpt.span)
            ]
            if size := sum(map(len, parts)):
                entry = ark.write(excerpt.key, np.concatenate(parts).reshape(size, -1))
                stored.append(Stored(excerpt, entry, size))
    return stored
