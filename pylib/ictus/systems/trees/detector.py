"""From samples to scores: describe, judge each row, smooth over time, and pool the channels."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.options import Options, option
from ictus.decode.calibration import probabilities
from ictus.decode.detector import Detector, StretchScores
from ictus.decode.driver import mean_by_second
from ictus.features.described import REACH, Describe, Mask, described, with_asymmetry, with_regions
from ictus.features.descriptors import FUTURE, PAST
from ictus.features.stretch import Stretch
from ictus.hmm.chunks import runs
from ictus.io.events import SEIZURE, Event
from ictus.io.npz import read_npz, write_npz
from ictus.models.manifest import Model
from ictus.nnet.channel_net import ChannelNets
from ictus.trees.ensemble import Trees

TREES, NETWORKS, POOLING = "trees.npz", "networks.npz", "pooling.npz"
QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True, kw_only=True)
class ScoringOptions(Options):
    past: int = option("earlier seconds in the mean that gives a second's score", at_least=0)
    future: int = option("later seconds in it; each delays a live alarm", at_least=0)
    fading: float = option("a past second weighs this to the power of its age", at_least=0)
    remove_lines: bool = option("first take out a machine's steady spectral lines", False)
    compare_sides: bool = option("show each channel how it differs from its mirror image", False)

    @property
    def reach(self) -> tuple[int, int]:
        """The seconds before and after its own that a second's inputs depend on."""
        return REACH if self.remove_lines else (PAST, FUTURE)


class Judges(NamedTuple):
    """What gives each row's log-odds. Trees and networks err differently, so both are heard."""

    trees: Trees
    nets: ChannelNets | None

    @classmethod
    def of(cls, model: Model) -> "Judges":
        trees, has_nets = read_npz(model.directory / TREES, Trees), NETWORKS in model.files
        return cls(trees, read_npz(model.directory / NETWORKS, ChannelNets) if has_nets else None)

    def write(self, directory: Path) -> list[str]:
        parts = {name: one for name, one in zip((TREES, NETWORKS), self, strict=True) if one}
        for name, one in parts.items():
            write_npz(directory / name, vars(one))
        return list(parts)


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


def inputs_of(
    describe: Describe, stretch: Stretch, options: ScoringOptions
) -> tuple[NDArray[np.float32], Mask]:
    """(row, second, input), and where each row has a signal."""
    samples, usable = (
        stretch.feats.reshape(len(stretch.channels), -1),
        mean_by_second(stretch.usable) >= 0.5,
    )
    inputs = described(describe, samples, usable, options.remove_lines)
    if len(inputs) < len(usable):
        return inputs, usable.max(axis=0, keepdims=True)
    if options.compare_sides:
        inputs = with_asymmetry(inputs, usable, stretch.channels)
    return inputs, usable


def _smoothed(values: NDArray[Any], options: ScoringOptions) -> NDArray[np.float64]:
    weights = options.fading ** np.arange(-options.future, options.past + 1).clip(0)
    return np.array([np.convolve(row, weights)[options.future :][: len(row)] for row in values])


def evidence(
    describe: Describe, judges: Judges, stretch: Stretch, options: ScoringOptions
) -> tuple[NDArray[np.float64], Mask]:
    """(row, second, judge): the smoothed log-odds of a seizure; and where there is a signal."""
    inputs, usable = inputs_of(describe, stretch, options)
    odds: list[NDArray[Any]] = [
        judges.trees.total(inputs.reshape(usable.size, -1)).reshape(usable.shape)
    ]
    if judges.nets:
        odds.append(judges.nets.odds(with_regions(inputs, stretch.channels), usable))
    totals = np.dstack([_smoothed(one * usable, options) for one in odds])
    return totals / _smoothed(usable, options).clip(1e-9)[..., None], usable


def levels_of(odds: NDArray[Any], usable: Mask) -> NDArray[Any]:
    """(second, level): each judge's quantiles over the channels, which the pooling weighs."""
    return quantiles(odds, usable, QUANTILES).reshape(usable.shape[1], -1)


class TreeDetector(Detector):
    def __init__(self, describe: Describe, options: ScoringOptions, model: Model) -> None:
        self._describe, self._options = describe, options
        self._judges = Judges.of(model)
        self._pooling = read_npz(model.directory / POOLING, Pooling)
        self.reach = (options.past + options.reach[0], options.future + options.reach[1])

    def score(self, stretch: Stretch) -> StretchScores:
        judged, usable = evidence(self._describe, self._judges, stretch, self._options)
        pooling, odds = self._pooling, judged.mean(axis=2)
        scores = probabilities(levels_of(judged, usable) @ pooling.weights + pooling.bias)
        if len(odds) < len(stretch.channels):
            return StretchScores(scores)
        leading = usable & (odds > 0) & (odds >= quantiles(odds, usable, (0.7,))[:, 0])
        rows = zip(stretch.channels, leading, probabilities(odds), strict=True)
        events = [
            Event(first, last, SEIZURE, channel, round(float(own[first:last].mean()), 4))
            for channel, marks, own in rows
            for first, last in runs(marks)
            if marks[first]
        ]
        return StretchScores(scores, events=events)
