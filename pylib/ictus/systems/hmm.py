"""hmm: an epoch HMM for seizure and one for background, on each channel alone."""

from dataclasses import dataclass
from pathlib import Path

from ictus.decode.detector import Detector, StretchScores
from ictus.features.feature_set import FeatureSet
from ictus.features.stretch import Stretch
from ictus.hmm.epoch_hmm import EpochHmms
from ictus.io.npz import read_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.models.training import train_model
from ictus.systems.epochwise import HMMS
from ictus.systems.epochwise.first_pass import HmmOptions, first_pass
from ictus.systems.epochwise.seconds import hmm_scores


@dataclass
class HmmDetector(Detector):
    hmms: EpochHmms
    window: int

    def score(self, stretch: Stretch) -> StretchScores:
        return hmm_scores(self.hmms, stretch, self.window)


def train(data: Path, lang: Path, exp: Path, *, options: HmmOptions, runner: Runner) -> None:
    """Train left-to-right HMMs on 1 s epochs of single channels, by Baum-Welch.

    e.g.: steps/train.sh hmm data/train data/lang exp/hmm
    """
    features = FeatureSet(data)

    def fit(stage: Stage) -> list[str]:
        first_pass(features, options, stage, runner)
        return [HMMS]

    train_model(exp, features, options, runner, fit)


def load(model: Model) -> HmmDetector:
    hmms = read_npz(model.directory / HMMS, EpochHmms.from_arrays)
    return HmmDetector(hmms, HmmOptions.from_dict(model.options).window)
