"""The stage around a model's training."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ictus.base.files import write_json
from ictus.base.options import Options
from ictus.features.feature_set import FeatureSet
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import TRAINING_COST, write_manifest


def train_model(
    exp: Path,
    features: FeatureSet,
    options: Options,
    runner: Runner,
    fit: Callable[[Stage], Sequence[str]],
    *,
    task: str = "seizure",
    inputs: Sequence[Path] = (),
    settings: Sequence[Any] = (),
    other_patients: Sequence[str] = (),
) -> None:
    """`fit` writes the model's files into the stage's output, and returns their names.

    The system is `options.conf_name`. `inputs` and `settings` are what else the model depends on.
    """
    with Stage(exp, "train", [*features.inputs, *inputs], [options, *settings]) as stage:
        if stage.is_current:
            return
        spent_before = time.process_time() + runner.cpu_seconds
        files = fit(stage)
        spent = time.process_time() + runner.cpu_seconds - spent_before
        write_json(stage.output / TRAINING_COST, {"cpu_seconds": round(spent, 1)})
        write_manifest(
            stage.output,
            system=options.conf_name,
            front_end=features.front_end.to_dict(),
            options=options,
            files=files,
            train_patients=list({*features.patients, *other_patients}),
            task=task,
        )
