"""The decoding stage."""

import time
from functools import partial
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.corpora.data_dir import DataDir
from ictus.decode.directory import FACTS, LEFT_OUT, DecodeJob, Source, Tables, digest
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.front_end import FrontEnd
from ictus.io.table import write_table
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model, read_model
from ictus.tasks import load_task


def decode(
    exp: Path,
    data: Path,
    decode_dir: Path,
    *,
    allow_train_patients: Annotated[bool, "decode patients that the model was trained on"] = False,
    runner: Runner,
) -> None:
    """Decode a data directory with a model of any task, to scores, lattices or events.

    The model's own montage and features are made if the data directory has others.
    e.g.: steps/decode.sh --nj 4 --cmd "$decode_cmd" exp/mono data/dev exp/mono/decode_dev
    """
    model, corpus = read_model(exp.absolute()), DataDir.load(data)
    task = load_task(model.task, exp)
    if (seen := model.seen.among(corpus)) and not allow_train_patients:
        raise IctusError(
            f"{data}: {exp} was trained on {seen[0]}, so its figures would flatter; "
            "pass --allow-train-patients true if that is meant"
        )
    features = FeatureSet(features_for(data, FrontEnd.from_dict(model.front_end), runner))
    source = Source(exp, data, features.path, digest(data), seen).stored(decode_dir)
    with Stage(decode_dir, "decode", [*features.inputs, *model.paths], source) as stage:
        if stage.is_current:
            return
        decoder, recordings = task.decoder(model), features.data.recordings
        if task.index_file:
            write_json(stage.output / task.index_file, decoder.index(features))
        parts = len(features.patients if decoder.by_patient else recordings)
        shards = features.shards(runner.num_jobs(parts), decoder.by_patient)
        work = partial(_decode, model, features, stage.output, stage.out_dir)
        jobs = [partial(work, number, shard) for number, shard in enumerate(shards, 1)]
        results = list(runner.run(jobs, decode_dir / "log" / "decode.JOB.log", stage=stage))
        reason = f"has no channel of the {features.front_end.montage.name} montage"
        left_out = dict.fromkeys(corpus.recordings.keys() - recordings.keys(), reason)
        parts_of_tables = [tables for tables, _ in results]
        facts = {
            "cpu_seconds": round(sum(seconds for _, seconds in results), 3),
            "signal_seconds": sum(entry.signal_seconds for entry in recordings.values()),
            "task": model.task,
            "tables": write_joined(stage.output, parts_of_tables, left_out),
            "sources": [source],
        }
        write_json(stage.output / FACTS, facts)


def write_joined(directory: Path, parts: list[Tables], left_out: dict[str, str]) -> list[str]:
    """Write the tables of several jobs or folds as one of each name, and return the names."""
    names = list(dict.fromkeys(name for tables in parts for name in tables))
    for name in names:
        write_table(directory / name, {k: v for one in parts for k, v in one.get(name, {}).items()})
    if left_out:
        write_table(directory / LEFT_OUT, left_out)
    return names


def _decode(
    model: Model,
    features: FeatureSet,
    output: Path,
    home: Path,
    number: int,
    shard: list[StretchInfo],
) -> tuple[Tables, float]:
    decoder = load_task(model.task).decoder(model)
    began = time.process_time()
    with DecodeJob(number, output, home) as job:
        decoder.decode(features, shard, job)
    return job.tables, time.process_time() - began
