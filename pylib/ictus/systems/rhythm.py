"""rhythm: trees that judge each channel by its rhythm and its synchrony with the others."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.features.described import Mask, rhythm_descriptors, with_head_mean
from ictus.features.descriptors import Seconds
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.systems.trees.detector import TreeDetector
from ictus.systems.trees.training import TreeOptions, train_trees


@dataclass(frozen=True, kw_only=True)
class RhythmOptions(TreeOptions):
    conf_name = "rhythm"


def describe(seconds: Seconds, usable: Mask) -> NDArray[np.float32]:
    return with_head_mean(rhythm_descriptors(seconds, usable), usable)


def train(data: Path, lang: Path, exp: Path, *, options: RhythmOptions, runner: Runner) -> None:
    """Train the detector that takes any set of channels, with calibrated scores.

    e.g.: steps/train.sh rhythm data/train data/lang exp/rhythm
    """
    train_trees(describe, True, data, exp, options, runner)


def load(model: Model) -> TreeDetector:
    return TreeDetector(describe, RhythmOptions.from_dict(model.options), model)
