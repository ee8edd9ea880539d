"""The scripts that name one task, as fronts for the stages that serve them all."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Literal

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.decode.directory import DecodeDir
from ictus.experiment.cross_validation import CrossValidation
from ictus.experiment.folds import Folds, numbered, pool_folds
from ictus.jobs.runner import Runner
from ictus.tasks import load_task, task_of
from ictus.tasks.protocol import Setup


def _run(
    system: str, data: Path, folds: Folds, pooled: Path, links: Mapping[str, str], setup: Setup
) -> None:
    """The folds lie beside `pooled`. `links` keep the names that these scripts first gave them."""
    home = pooled.parent / "folds"
    CrossValidation(task_of(system), data, folds, home, setup).run(system, pooled)
    for fold, (name, target) in product(folds, {"train": "data/train", **links}.items()):
        if not (home / fold / name).exists():
            (home / fold / name).symlink_to(target)


def cross_validate_type(
    network: Literal["type_waveform", "type_spectrogram"],
    data: Path,
    exp: Path,
    *,
    folds: Annotated[int, "number of patient-wise folds; 0 leaves one patient out"] = 3,
    seed: Annotated[int, "seed of the folds"] = 0,
    runner: Runner,
    conf: Conf,
) -> None:
    """Train without each fold of patients in turn, and pool their scores in <exp>/decode_cv.

    e.g.: steps/cross_validate_type.sh type_waveform data/seizures exp/type_waveform
    """
    task, setup = task_of(network), Setup(conf, runner)
    data = task.features(data, setup)
    groups = task.folds(DataDir.load(data), folds, seed, conf)
    links = {"test": "data/dev", "model": f"exp/{network}", "decode": "model/decode_dev"}
    _run(network, data, numbered(groups), exp / "decode_cv", links, setup)


def cross_validate_events(data: Path, exp: Path, *, runner: Runner, conf: Conf) -> None:
    """Train all three passes without each patient in turn, and pool those patients' scores.

    e.g.: steps/cross_validate_events.sh data/all exp/events
    """
    folds = {patient: [patient] for patient in DataDir.load(data).patients}
    if len(folds) < 2:
        raise IctusError(f"{data}: has one patient, and so none to leave out")
    links = {"held_out": "data/dev", "events_hmm": "exp/events_hmm", "events": "exp/events"}
    links["events/decode"] = "decode_dev"
    _run("events", data, folds, exp / "decode_held_out", links, Setup(conf, runner))
    score_events([exp / "decode_held_out"])


def score_events(
    decode_dirs: list[Path], *, out: Annotated[Path | None, "where to write"] = None
) -> None:
    """Score each pass into event_score.json and det.png. Several decodes are pooled, into --out.

    e.g.: local/score_events.sh exp/events/decode_eval
    """
    if out is None and len(decode_dirs) > 1:
        raise IctusError("name the directory for the pooled scores with --out")
    if out and out.resolve() != decode_dirs[0].resolve():
        pool_folds(out, decode_dirs)
    decoded = DecodeDir(out or decode_dirs[0])
    load_task(decoded.task, decoded.path).score(decoded)
