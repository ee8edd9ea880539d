"""From samples to scores: describe, judge each row, smooth over time, and pool the channels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.options import Options, option
from ictus.decode.calibration import probabilities
from ictus.decode.detector import Detector, StretchScores
from ictus.decode.driver import mean_by_second
from ictus.features.descriptors import FUTURE, PAST, RATE, Seconds
from ictus.features.stretch import Stretch
from ictus.hmm.chunks import runs
from ictus.io.events import SEIZURE, Event
from ictus.io.npz import read_npz
from ictus.models.manifest import Model
from ictus.trees.ensemble import Trees

TREES, POOLING = "trees.npz", "pooling.npz"
QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_BLOCK_SECONDS = 100  # described at once, to stay in the processor's cache

Mask = NDArray[np.bool_]  # channel, second
# Gives (row, second, input), with a row for each channel or one for the whole head.
Describe = Callable[[Seconds, Mask], NDArray[np.float32]]


@dataclass(frozen=True, kw_only=True)
class SmoothingOptions(Options):
    past: int = option("earlier seconds in the mean that gives a second's score", at_least=0)
    future: int = option("later seconds in it; each delays a live alarm", at_least=0)
    fading: float = option("a past second weighs this to the power of its age", at_least=0)


class Pooling(NamedTuple):
    """Log-odds as a weighted sum of the channels' quantiles: how many must agree is learnt."""

    weights: NDArray[np.float64]
    bias: NDArray[np.float64]


def quantiles(values: NDArray[Any], usable: Mask, levels: tuple[float, ...]) -> NDArray[Any]:
    """(second, ..., level) over the usable channels of (channel, second, ...); 0 without any."""
    more = (1,) * (values.ndim - 2)
    ordered = np.sort(np.where(usable.reshape(usable.shape + more), values, np.inf), axis=0)
    ordered[0, ~usable.any(axis=0)] = 0
    places = np.outer(levels, (usable.sum(axis=0) - 1).clip(0)).reshape(len(levels), -1, *more)
    low, high = (
        np.take_along_axis(ordered, side(places).astype(int), 0) for side in (np.floor, np.ceil)
    )
    return np.moveaxis(low + (high - low) * (places % 1).astype(values.dtype), 0, -1)


def samples_of(stretch: Stretch) -> NDArray[np.float32]:
    """Whole seconds, mirrored at the ends for as far as the descriptors reach."""
    samples = stretch.feats.reshape(len(stretch.channels), -1)
    after = (stretch.num_seconds + FUTURE) * RATE - samples.shape[1]
    return np.pad(samples, ((0, 0), (PAST * RATE, after)), mode="reflect")


def usable_rows(rows: int, usable: Mask) -> Mask:
    return usable if rows == len(usable) else np.logical_or.reduce(usable, keepdims=True)


def _smoothed(values: NDArray[Any], options: SmoothingOptions) -> NDArray[np.float64]:
    weights = options.fading ** np.arange(-options.future, options.past + 1).clip(0)
    return np.array([np.convolve(row, weights)[options.future :][: len(row)] for row in values])


def evidence(
    describe: Describe, trees: Trees, stretch: Stretch, options: SmoothingOptions
) -> tuple[NDArray[np.float64], Mask]:
    """(row, second): the smoothed log-odds of a seizure, and where there is a signal."""
    samples, usable, parts = samples_of(stretch), mean_by_second(stretch.usable) >= 0.5, []
    for first in range(0, stretch.num_seconds, _BLOCK_SECONDS):
        last = first + _BLOCK_SECONDS
        seconds = Seconds(samples[:, first * RATE : (last + PAST + FUTURE) * RATE])
        inputs = describe(seconds, usable[:, first:last])
        parts.append(trees.total(inputs.reshape(-1, inputs.shape[2])).reshape(inputs.shape[:2]))
    odds = np.hstack(parts)
    usable = usable_rows(len(odds), usable)
    return _smoothed(odds * usable, options) / _smoothed(usable, options).clip(1e-9), usable


class TreeDetector(Detector):
    def __init__(self, describe: Describe, options: SmoothingOptions, model: Model) -> None:
        self._describe, self._options = describe, options
        self.trees = read_npz(model.directory / TREES, Trees)
        self._pooling = read_npz(model.directory / POOLING, Pooling)
        self.reach = (options.past + PAST, options.future + FUTURE)

    def score(self, stretch: Stretch) -> StretchScores:
        odds, usable = evidence(self._describe, self.trees, stretch, self._options)
        levels = quantiles(odds, usable, QUANTILES)
        scores = probabilities(levels @ self._pooling.weights + self._pooling.bias)
        if len(odds) < len(stretch.channels):
            return StretchScores(scores)
        leading = usable & (odds > 0) & (odds >= levels[:, QUANTILES.index(0.7)])
        rows = zip(stretch.channels, leading, probabilities(odds), strict=True)
        events = [
            Event(first, last, SEIZURE, channel, round(float(own[first:last].mean()), 4))
            for channel, marks, own in rows
            for first, last in runs(marks)
            if marks[first]
        ]
        return StretchScores(scores, events=events)
