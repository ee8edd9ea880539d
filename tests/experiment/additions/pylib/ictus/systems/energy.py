"""energy: a second scores by how far its energy lies above the training set's mean."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictus.base.files import read_json, write_json
from ictus.base.options import Options, option
from ictus.decode.detector import Detector, StretchScores
from ictus.decode.driver import mean_by_second
from ictus.features.feature_set import FeatureSet
from ictus.features.stretch import Stretch
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.models.training import train_model


@dataclass(frozen=True, kw_only=True)
class EnergyOptions(Options):
    conf_name = "energy"

    spread: float = option("rise in log energy that multiplies the odds by e")


def energy(stretch: Stretch) -> np.ndarray:
    return mean_by_second(stretch.feats[..., 0].mean(axis=0))


@dataclass
class EnergyDetector(Detector):
    usual: float
    spread: float

    def score(self, stretch: Stretch) -> StretchScores:
        return StretchScores(1 / (1 + np.exp((self.usual - energy(stretch)) / self.spread)))


def train(data: Path, lang: Path, exp: Path, *, options: EnergyOptions, runner: Runner) -> None:
    """Learn the usual energy."""
    features = FeatureSet(data)

    def fit(stage: Stage) -> list[str]:
        means = [energy(features.read(info)).mean() for info in features.stretches]
        write_json(stage.output / "usual.json", float(np.mean(means)))
        return ["usual.json"]

    train_model(exp, features, options, runner, fit)


def load(model: Model) -> EnergyDetector:
    return EnergyDetector(read_json(model.directory / "usual.json"), model.options["spread"])
