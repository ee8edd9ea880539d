"""The stage around the training of any model."""

import time
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

from ictus.base.files import read_json, write_json
from ictus.base.options import Options
from ictus.features.feature_set import FeatureSet
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import MANIFEST, TRAINING_COST, Model, write_manifest
from ictus.models.seen import Seen


def train_model(
    exp: Path,
    features: FeatureSet,
    options: Options,
    runner: Runner,
    fit: Callable[[Stage], Sequence[str]],
    *,
    task: str = "seizure",
    system: str = "",
    inputs: Sequence[Path] = (),
    settings: Sequence[Any] = (),
    parents: Sequence[Model] = (),
    learns_from: Sequence[FeatureSet] | None = None,
    only_for_decoding: Collection[str] = (),
) -> None:
    """Have `fit` write the model's files into the stage's output and name them, unless current.

    The system is by default `options.conf_name`. It is trained again when `features`, `inputs`,
    `settings`, `parents` or an option outside `only_for_decoding` changes. It counts as trained
    on the patients of its `parents` and of `learns_from`, which by default is `features`.
    """
    system = system or options.conf_name
    sets = [features] if learns_from is None else learns_from
    paths = [*(path for one in (features, *sets) for path in one.inputs), *inputs]
    paths += [path for parent in parents for path in parent.paths]
    trained = {k: v for k, v in options.to_dict().items() if k not in only_for_decoding}
    with Stage(exp, "train", paths, [system, trained, *settings]) as stage:
        if not stage.is_current:
            spent_before = time.process_time() + runner.cpu_seconds
            files = list(fit(stage))
            spent = time.process_time() + runner.cpu_seconds - spent_before
            write_json(
                stage.output / TRAINING_COST, {"cpu_seconds": round(spent, 1), "files": files}
            )
            # A kill from here on must not leave the old manifest to describe the new files.
            (exp / MANIFEST).unlink(missing_ok=True)
    seen = Seen()
    for part in (*(Seen.of(one.data) for one in sets), *(parent.seen for parent in parents)):
        seen |= part
    write_manifest(
        exp,
        system=system,
        front_end=features.front_end.to_dict(),
        options=options,
        files=read_json(exp / TRAINING_COST)["files"],
        train_patients=seen.patients,
        train_signals=seen.signals,
        task=task,
    )
