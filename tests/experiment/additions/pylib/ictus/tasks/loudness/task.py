"""Recordings with a seizure are called loud, and told apart by their highest energy."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from ictus.base.files import read_json, write_json
from ictus.base.options import Options, option
from ictus.corpora.data_dir import DataDir
from ictus.features.compute import PatientFrames
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.jobs.runner import Runner
from ictus.models.training import train_model
from ictus.tasks.protocol import Decoder, Findings, Task
from ictus.tasks.results import Scores


@dataclass(frozen=True, kw_only=True)
class LevelOptions(Options):
    conf_name = "level"

    quantile: float = option("share of the training recordings that count as quiet")


def level(stretches):
    return float(max(stretch.feats[..., 0].max() for stretch in stretches))


def train(data: Path, exp: Path, *, options: LevelOptions, runner: Runner) -> None:
    """Learn the level above which a recording is loud."""
    features = FeatureSet(data)

    def fit(stage):
        levels = [level([features.read(info)]) for info in features.stretches]
        write_json(stage.output / "level.json", np.quantile(levels, options.quantile))
        return ["level.json"]

    train_model(exp, features, options, runner, fit, task="loudness")


class LevelDecoder(Decoder):
    def __init__(self, model):
        self.limit = read_json(model.directory / "level.json")

    def verdict(self, stretches):
        return "loud" if level(stretches) > self.limit else "quiet"

    def decode(self, features, shard, job):
        for info in shard:
            job.table("verdicts")[info.recording] = self.verdict([features.read(info)])


class Loudness(Task):
    title = "Quiet or loud"
    systems: ClassVar = {"level": train}
    decoder = LevelDecoder

    def score(self, decoded):
        verdicts = decoded.table("verdicts")
        right = [
            (verdicts[key] == "loud") == bool(entry.seizures())
            for source in decoded.sources
            for key, entry in DataDir.load(source.data).recordings.items()
        ]
        return Scores([{"recordings": len(right), "right": sum(right)}], np.mean(right))

    def apply(self, model, recording):
        stretches = PatientFrames([recording], FrontEnd.from_dict(model.front_end)).of(recording)
        return Findings(summary={"verdict": LevelDecoder(model).verdict(stretches)})


TASK = Loudness()
