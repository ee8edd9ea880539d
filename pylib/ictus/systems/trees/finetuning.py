"""Adding trees to a trained model, which mend its errors on new recordings."""

from dataclasses import fields, replace
from pathlib import Path

from ictus.base.options import Conf
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.systems import system_module
from ictus.systems.duet import DuetOptions
from ictus.systems.rhythm import RhythmOptions
from ictus.systems.trees.detector import Judges, ScoringOptions
from ictus.systems.trees.training import TreeOptions, train_trees

TUNABLE: dict[str, type[TreeOptions]] = {"duet": DuetOptions, "rhythm": RhythmOptions}


def finetune_trees(model: Model, base: Judges, data: Path, exp: Path, runner: Runner) -> None:
    """`base` is the model's judges. Its networks and its way of scoring stay as they are."""
    kind = TUNABLE[model.system]
    trained, kept = kind.from_dict(model.options), [one.name for one in fields(ScoringOptions)]
    settings = {name: getattr(trained, name) for name in (*kept, "hysteresis")}
    options = replace(Conf().load(kind, "finetune"), units=0, **settings)
    train_trees(system_module(model.system).describe, True, data, exp, options, runner, base)
