"""duet: trees and a small network on how a rhythm evolves, once steady lines are removed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.features.described import Mask, all_descriptors, with_head_mean
from ictus.features.descriptors import Seconds
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.systems.trees.detector import TreeDetector
from ictus.systems.trees.training import TreeOptions, train_trees


@dataclass(frozen=True, kw_only=True)
class DuetOptions(TreeOptions):
    conf_name = "duet"


def describe(seconds: Seconds, usable: Mask) -> NDArray[np.float32]:
    return with_head_mean(all_descriptors(seconds, usable), usable)


def train(data: Path, lang: Path, exp: Path, *, options: DuetOptions, runner: Runner) -> None:
    """Train the starter model's design, which learns from seizure-free people too.

    e.g.: steps/train.sh duet data/train data/lang exp/duet
    """
    train_trees(describe, True, data, exp, options, runner)


def load(model: Model) -> TreeDetector:
    return TreeDetector(describe, DuetOptions.from_dict(model.options), model)
