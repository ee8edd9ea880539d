"""boost: the yardstick. Trees on order statistics of the channels' band powers."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.features.described import Mask
from ictus.features.descriptors import Seconds
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.systems.trees.detector import TreeDetector, quantiles
from ictus.systems.trees.training import TreeOptions, train_trees


@dataclass(frozen=True, kw_only=True)
class BoostOptions(TreeOptions):
    conf_name = "boost"


def describe(seconds: Seconds, usable: Mask) -> NDArray[np.float32]:
    levels = quantiles(seconds.band_powers(), usable, (0, 0.25, 0.5, 0.75, 1))
    return levels.reshape(1, len(levels), -1)


def train(data: Path, lang: Path, exp: Path, *, options: BoostOptions, runner: Runner) -> None:
    """Train boosted trees on band powers.

    e.g.: steps/train.sh boost data/train data/lang exp/boost
    """
    train_trees(describe, False, data, exp, options, runner)


def load(model: Model) -> TreeDetector:
    return TreeDetector(describe, BoostOptions.from_dict(model.options), model)
