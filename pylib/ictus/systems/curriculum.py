"""Finding the easy training seconds: those that another system labels rightly and surely."""

from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.progress import say
from ictus.decode.driver import mean_by_second
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.front_end import FrontEnd
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model, read_model
from ictus.nnet.sampling import Seconds, seizure_frames
from ictus.systems import load_detector


def find_teacher(name: str, exp: Path) -> Model | None:
    """The model of the experiment that --curriculum names: one beside `exp`, or a path."""
    if not name:
        return None
    for directory in (exp.absolute().parent / name, Path(name)):
        if directory.is_dir() and directory.resolve() != exp.resolve():
            return read_model(directory.absolute())
    raise IctusError(f"--curriculum {name}: no such experiment, here or in {exp.parent}; train it")


def easy_seconds(
    teacher: Model, features: FeatureSet, least: float, stage: Stage, runner: Runner
) -> Seconds:
    """Where the teacher's score for the true class is at least `least`."""
    own = FeatureSet(features_for(features.path, FrontEnd.from_dict(teacher.front_end), runner))
    shards = own.shards(runner.num_jobs(len(own.data.recordings)))
    tasks = [partial(_judge, teacher, own, shard, least) for shard in shards]
    results = runner.run(tasks, stage.out_dir / "log" / "curriculum.JOB.log", stage=stage)
    found = {key: seconds for result in results for key, seconds in result.items()}
    easy = {}
    for info in features.stretches:
        if (key := _key(info)) not in found:
            raise IctusError(
                f"--curriculum: {teacher.directory} cannot score {info.recording}; name a system "
                "that was trained on this data"
            )
        easy[info] = found[key]
    say(f"{np.concatenate(list(easy.values())).mean():.0%} of the training seconds are easy")
    return easy


def _key(info: StretchInfo) -> tuple[str, float, int]:
    return info.recording, info.start, info.num_frames


def _judge(
    teacher: Model, features: FeatureSet, shard: list[StretchInfo], least: float
) -> dict[tuple[str, float, int], NDArray[np.bool_]]:
    detector, easy = load_detector(teacher), {}
    for info in shard:
        scores = detector.score(features.read(info)).scores
        is_seizure = mean_by_second(seizure_frames(features, info)) >= 0.5
        easy[_key(info)] = np.where(is_seizure, scores, 1 - scores) >= least
    return easy
