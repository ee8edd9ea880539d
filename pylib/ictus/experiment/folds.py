"""Dividing patients into folds, and pooling what the folds held out."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.base.progress import say
from ictus.corpora.data_dir import DataDir
from ictus.corpora.splits import patient_folds, seeded_order
from ictus.corpora.verbs import combine, subset_patients
from ictus.decode.directory import FACTS, FOLDS, LEFT_OUT, DecodeDir
from ictus.experiment.decode import write_joined
from ictus.io.table import write_table
from ictus.jobs.stage import Stage
from ictus.tasks import load_task

Folds = Mapping[str, Sequence[str]]  # the patients that each holds out, by its directory's name


def numbered(groups: Sequence[Sequence[str]]) -> Folds:
    return {str(number): group for number, group in enumerate(groups, 1)}


def site_folds(data: DataDir, sites: Sequence[str], seed: int) -> list[list[str]]:
    """A fold for each pattern of patients' names. Seizure-free people of no site are dealt out."""
    if len(sites) < 2:
        raise IctusError("--sites needs two patterns or more, such as 'chb*,PN*'")
    folds: list[list[str]] = [[] for _ in sites]
    seizing = {entry.patient for entry in data.recordings.values() if entry.seizures()}
    others: list[str] = []
    for patient in seeded_order(data.patients, seed):
        homes = [
            fold for fold, site in zip(folds, sites, strict=True) if fnmatchcase(patient, site)
        ]
        if len(homes) > 1 or (not homes and patient in seizing):
            raise IctusError(f"--sites: {patient} must match one pattern, and matches {len(homes)}")
        (homes[0] if homes else others).append(patient)
    for number, (fold, site) in enumerate(zip(folds, sites, strict=True)):
        if not fold:
            raise IctusError(f"--sites: no patient's name matches {site}")
        fold += others[number :: len(sites)]
    return list(map(sorted, folds))


def write_folds(data: Path, folds: Folds, folds_dir: Path) -> None:
    """Write <fold>/data/{train,dev}. Training is thus never handed the patients it is tested on."""
    everyone = {patient for held_out in folds.values() for patient in held_out}
    for name, held_out in folds.items():
        subset_patients(data, sorted(everyone - set(held_out)), folds_dir / name / "data" / "train")
        subset_patients(data, held_out, folds_dir / name / "data" / "dev")
        say(f"fold {name} holds out {' '.join(held_out)}")


def make_folds(
    work_dir: Path,
    *,
    folds: Annotated[int, "number of folds"] = 5,
    seed: Annotated[int, "seed of the patients' order"] = 0,
) -> None:
    """Join train and dev as data/cv, and split that into cv/<fold>/data/{train,dev} by patient.

    This is the first part of steps/cross_validate.sh, for training on the folds by hand.
    e.g.: steps/make_folds.sh --folds 5 work
    """
    data = work_dir / "data"
    combine(data / "cv", [data / "train", data / "dev"])
    groups = patient_folds(DataDir.load(data / "cv").recordings.values(), folds, seed)
    write_folds(data / "cv", numbered(groups), work_dir / "cv")


def pool_folds(
    pooled: Path,
    decode_dirs: list[Path],
    *,
    nested: Annotated[bool, "each fold's model is tuned already, without its patients"] = False,
) -> None:
    """Join the folds' decode directories into one. The destination comes first.

    e.g.: steps/pool_folds.sh exp/mono/decode_cv cv/{1,2,3}/exp/mono/decode_dev
    """
    parts = list(map(DecodeDir, decode_dirs))
    for part in parts:
        if part.task != parts[0].task or not part.sources:
            raise IctusError(f"{part.path}: is of another task or an earlier ictus; decode again")
    index_file = load_task(parts[0].task, parts[0].path).index_file
    sources = [source for part in parts for source in part.sources]
    stored = [source.stored(pooled) for source in sources]
    inputs = [path for part in parts for path in (*part.files, part.path / (index_file or FACTS))]
    with Stage(pooled, "decode", inputs, [stored, nested]) as stage:
        if stage.is_current:
            return
        folds: dict[str, int] = {}
        for number, source in enumerate(sources, 1):
            recordings = DataDir.load(source.features).recordings
            if twice := recordings.keys() & folds.keys():
                raise IctusError(f"{source.data}: {min(twice)} is in an earlier fold too")
            folds |= dict.fromkeys(recordings, number)
        write_table(stage.output / FOLDS, folds)
        if index_file:
            indexes = [index for part in parts for index in part.indexes(index_file)]
            write_json(stage.output / index_file, {"pooled": indexes})
        tables = [{name: part.table(name) for name in part.facts["tables"]} for part in parts]
        left_out = {key: why for part in parts for key, why in part.table(LEFT_OUT).items()}
        costs = {k: sum(part.facts[k] for part in parts) for k in ("cpu_seconds", "signal_seconds")}
        names = write_joined(stage.output, tables, left_out)
        facts = {**costs, "task": parts[0].task, "tables": names, "sources": stored}
        write_json(stage.output / FACTS, facts | {"nested": nested})
