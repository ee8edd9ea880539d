"""Scoring the windows of a data directory's excerpts, and reading the scores back."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, read_json, write_json
from ictus.corpora.data_dir import DataDir
from ictus.decode.task import task_function
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.io.ark import ArkWriter, read_entry
from ictus.io.table import read_table, write_table
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import MANIFEST, Model, read_model
from ictus.tasks.excerpts.windows import (
    Classifier,
    Excerpt,
    Scored,
    Share,
    read_span,
    share_out,
)

INDEX = "excerpts.json"
SCORES = "scores.scp"  # for each excerpt that has a usable window, rows of: end, class scores


def _origin(data: Path) -> list[str]:
    """The list of recordings that was decoded, and its hash."""
    table = data.absolute() / "wav.scp"
    return [str(table), hashlib.sha256(read_bytes(table)).hexdigest()]


def is_outdated(decode_dir: Path) -> bool:
    """Whether other recordings have since been prepared in the place of those decoded."""
    origin = read_json(decode_dir / INDEX).get("origin")
    return not (origin and (table := Path(origin[0])).is_file() and _origin(table.parent) == origin)


def load_classifier(model: Model) -> Classifier:
    load = None if model.task == "seizure" else task_function(model, "load")
    if load is None:
        raise IctusError(f"{model.directory}: the {model.task} task has a decoding step of its own")
    return load(model)


def refuse_seen(trained_on: Iterable[str], features: FeatureSet) -> None:
    if seen := sorted(set(trained_on) & set(features.patients)):
        raise IctusError(f"{features.path}: the model trains on {seen[0]}; give other patients")


def decode(exp: Path, data: Path, decode_dir: Path, *, runner: Runner) -> None:
    """Score each window with a model of abnormal EEG, seizure type or prediction.

    e.g.: steps/decode_task.sh exp/abnormal_cnn data/eval exp/abnormal_cnn/decode_eval
    """
    model = read_model(exp.absolute())
    classifier = load_classifier(model)
    features = FeatureSet(features_for(data, FrontEnd.from_dict(model.front_end), runner))
    refuse_seen(model.train_patients, features)
    inputs = [*features.inputs, data / "wav.scp", *(exp / one for one in (MANIFEST, *model.files))]
    with Stage(decode_dir, "decode", inputs, decode_dir.resolve()) as stage:
        if stage.is_current:
            return
        excerpts, remarks = classifier.select(features.data)
        if unfit := sorted(DataDir.load(data).recordings.keys() - features.data.recordings.keys()):
            remarks.append(f"left out, for want of the model's channels: {', '.join(unfit)}")
        work = partial(_decode, model, features, stage.output, stage.out_dir)
        shares = share_out(features, excerpts, runner)
        tasks = [partial(work, job, share) for job, share in enumerate(shares, 1)]
        results = runner.run(tasks, decode_dir / "log" / "decode.JOB.log", stage=stage)
        write_table(stage.output / SCORES, {k: v for table in results for k, v in table.items()})
        index = {
            "task": model.task,
            "origin": _origin(data),
            "classes": classifier.classes,
            "settings": classifier.settings,
            "remarks": remarks,
            "folds": [excerpts],
        }
        write_json(stage.output / INDEX, index)


def _decode(
    model: Model, features: FeatureSet, output: Path, home: Path, job: int, share: Share
) -> dict[str, str]:
    classifier, name, table = load_classifier(model), f"scores.{job}.ark", {}
    with ArkWriter(output / name, home / name) as ark:
        for excerpt, infos in share:
            scored = classifier.score(read_span(features, infos, excerpt.span), excerpt.span)
            if len(scored.ends):
                rows = np.column_stack(scored).astype(np.float32)
                table[excerpt.key] = ark.write(excerpt.key, rows)
    return table


def pool(decode_dirs: Sequence[Path], data: Path, pooled: Path, remarks: Sequence[str]) -> None:
    """Join the decodes of the folds that `data` was divided into."""
    inputs = [directory / name for directory in decode_dirs for name in (INDEX, SCORES)]
    facts = {"origin": _origin(data), "remarks": remarks}
    with Stage(pooled, "decode", inputs, facts) as stage:
        if stage.is_current:
            return
        indexes = [read_json(directory / INDEX) for directory in decode_dirs]
        tables = [read_table(directory / SCORES) for directory in decode_dirs]
        folds = [fold for index in indexes for fold in index["folds"]]
        write_table(stage.output / SCORES, {k: v for table in tables for k, v in table.items()})
        write_json(stage.output / INDEX, indexes[0] | facts | {"folds": folds})


@dataclass(frozen=True)
class Decoded:
    directory: Path  # exp/<model>/decode_<set>
    task: str
    classes: tuple[str, ...]
    settings: dict[str, Any]
    remarks: list[str]
    folds: list[list[Excerpt]]
    entries: dict[str, str]

    @classmethod
    def read(cls, directory: Path) -> Self:
        index, entries = read_json(directory / INDEX), read_table(directory / SCORES)
        try:
            folds = [[Excerpt(*row) for row in fold] for fold in index["folds"]]
            facts = index["task"], tuple(index["classes"]), index["settings"], index["remarks"]
        except (KeyError, TypeError) as error:
            raise IctusError(f"{directory / INDEX}: is damaged; decode again") from error
        return cls(directory, *facts, folds, entries)

    @property
    def model(self) -> str:
        return self.directory.parent.name

    @property
    def split(self) -> str:
        return self.directory.name.removeprefix("decode_")

    @property
    def excerpts(self) -> list[Excerpt]:
        return [excerpt for fold in self.folds for excerpt in fold]

    def scored(self, excerpt: Excerpt) -> Scored:
        entry = self.entries.get(excerpt.key)
        rows = read_entry(entry) if entry else np.empty((0, 1 + len(self.classes)), np.float32)
        return Scored(rows[:, 0].astype(np.float64), rows[:, 1:])
