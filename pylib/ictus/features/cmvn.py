"""Mean and variance normalisation, with statistics in Kaldi's layout."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ictus.features.stretch import Stretch

Stats = NDArray[np.float64]  # row 0: sums, then the count; row 1: sums of squares, then 0
_VARIANCE_FLOOR = 1e-10


def frame_stats(frames: NDArray[np.floating]) -> Stats:
    values = frames.astype(np.float64)
    return np.array([[*values.sum(axis=0), len(values)], [*np.square(values).sum(axis=0), 0]])


def patient_stats(stretches: Iterable[Stretch], dim: int) -> Stats:
    """Over the usable frames of every channel, so that a dead one cannot shift the others."""
    stats = np.zeros((2, dim + 1))
    for stretch in stretches:
        for feats, usable in zip(stretch.feats, stretch.usable, strict=True):
            stats += frame_stats(feats[usable])
    return stats


def normalised(stretch: Stretch, stats: Stats, norm_vars: bool) -> Stretch:
    count = stats[0, -1]
    if count == 0:
        return stretch
    mean = stats[0, :-1] / count
    feats = stretch.feats - mean.astype(np.float32)
    if norm_vars:
        variance = np.maximum(stats[1, :-1] / count - mean**2, _VARIANCE_FLOOR)
        feats /= np.sqrt(variance).astype(np.float32)
    return replace(stretch, feats=feats)
