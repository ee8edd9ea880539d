"""Patient-wise cross-validation: a work directory for each fold, and their pooled detections."""

from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.progress import say
from ictus.corpora.data_dir import DataDir
from ictus.corpora.splits import patient_folds
from ictus.corpora.verbs import combine, subset_patients
from ictus.decode import store
from ictus.io.table import write_table
from ictus.jobs.stage import Stage

FOLDS = "reco2fold"


def make_folds(
    work_dir: Path,
    *,
    folds: Annotated[int, "number of folds"] = 5,
    seed: Annotated[int, "seed of the patients' order"] = 0,
) -> None:
    """Join train and dev as data/cv, and split that into cv/<fold>/data/{train,dev} by patient.

    Eval takes no part. Features are shared with the sources.
    e.g.: steps/make_folds.sh --folds 5 work
    """
    data = work_dir / "data"
    combine(data / "cv", [data / "train", data / "dev"])
    pooled = DataDir.load(data / "cv")
    for number, held_out in enumerate(patient_folds(pooled.recordings.values(), folds, seed), 1):
        own = work_dir / "cv" / str(number) / "data"
        subset_patients(data / "cv", sorted(set(pooled.patients) - set(held_out)), own / "train")
        subset_patients(data / "cv", held_out, own / "dev")
        say(f"fold {number} holds out {' '.join(held_out)}")


def pool_folds(pooled: Path, decode_dirs: list[Path]) -> None:
    """Join the folds' decode directories into one. The destination comes first.

    e.g.: steps/pool_folds.sh exp/mono/decode_cv cv/{1,2,3}/exp/mono/decode_dev
    """
    inputs = [path for directory in decode_dirs for path in store.index_files(directory)]
    with Stage(pooled, "decode", inputs) as stage:
        if stage.is_current:
            return
        stored: dict[str, store.Stored] = {}
        folds: dict[str, int] = {}
        left_out: dict[str, str] = {}
        for number, directory in enumerate(decode_dirs, 1):
            index = store.read_index(directory)
            if twice := index.keys() & stored.keys():
                raise IctusError(f"{directory}: {min(twice)} is in an earlier fold too")
            stored |= index
            folds |= dict.fromkeys(index, number)
            left_out |= store.read_left_out(directory)
        store.write_index(stage.output, stored)
        write_table(stage.output / FOLDS, folds)
        if left_out:
            write_table(stage.output / store.LEFT_OUT, left_out)
        costs = [read_json(directory / store.DECODING_COST) for directory in decode_dirs]
        summed = {name: sum(cost[name] for cost in costs) for name in costs[0]}
        write_json(stage.output / store.DECODING_COST, summed)
