"""Trying several values of one setting: each is a small recipe of its own, scored on dev."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import get_type_hints
from urllib.parse import quote

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.base.options import Conf
from ictus.base.progress import say, tell, warn
from ictus.decode.directory import DecodeDir
from ictus.experiment.decode import decode
from ictus.experiment.results import write_results
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions, FrontEnd
from ictus.jobs.runner import Runner
from ictus.scoring.markdown import escaped
from ictus.tasks import task_of
from ictus.tasks.protocol import Setup, Task
from ictus.tasks.results import Row, Scores, as_notes, table_of

_BEFORE_THOSE = ("prepare", "simulate", "recipe")


def sweep(
    work_dir: Path, system: str, setting: str, values: list[str], *, conf: Conf, runner: Runner
) -> int:
    """Train a system of any task with each value of a setting, and tabulate the results on dev.

    <setting> is one of the system's, or <conf>.<name> for one in another conf file. <work_dir>
    must hold data/train and data/dev with features; the results go under its sweeps/.
    e.g.: steps/sweep.sh --conf-dir egs/demo/conf work cnn_lstm optimiser sgd adam nadam
          steps/sweep.sh work hmm features.combination {1..16}
    """
    task = task_of(system)
    conf_name, _, name = setting.replace("-", "_").rpartition(".")
    conf_name = conf_name or system
    if conf_name in _BEFORE_THOSE or conf_name.startswith("montage_"):
        raise IctusError(f"{setting} changes the data itself; run the recipe once for each value")
    if not conf.files(conf_name):
        raise IctusError(f"{setting}: there is no conf/{conf_name}.conf")
    data = {part: FeatureSet(work_dir / "data" / part) for part in ("train", "dev")}
    home = work_dir.absolute() / "sweeps" / quote(f"{system}.{setting}", safe="")
    trials = {value: home / f"{quote(name, safe='')}_{quote(value, safe=',')}" for value in values}
    confs = {value: Conf((*conf.dirs, trial / "conf")) for value, trial in trials.items()}
    for value, own in confs.items():  # a mistyped value should not wait for hours of training
        write_text(own.dirs[-1] / f"{conf_name}.conf", f"--{name}={shlex.quote(value)}\n")
        for kind in (get_type_hints(task.systems[system])["options"], FeatureOptions):
            own.load(kind)

    rows: list[Row] = []
    notes: dict[str, None] = {}
    failed = []
    for value, trial in trials.items():
        say(f"{setting} = {value}")
        setup = Setup(confs[value], runner)
        try:
            dim = _link_data(trial, data, conf_name == FeatureOptions.conf_name, setup)
            scores = _try(task, system, trial, setup)
        except IctusError as error:
            warn(f"{setting} = {value} failed, and the rest go on: {error}")
            failed.append(f"{setting} = {value} failed")
            continue
        rows += [{setting: value, "features": dim, **row} for row in scores.rows]
        notes |= dict.fromkeys(scores.notes)
    if not rows:
        raise IctusError(f"every value of {setting} failed; see the messages above")
    parts = [f"# {system}: {escaped(setting)}, on dev", table_of(rows), task.legend]
    text = "\n\n".join(filter(None, [*parts, *as_notes([*notes, *failed])])) + "\n"
    print(text, flush=True)
    tell(f"the table is in {write_results(home, text)}")
    return int(bool(failed))


def _link_data(trial: Path, data: Mapping[str, FeatureSet], remake: bool, setup: Setup) -> int:
    """Give the trial its data/train and data/dev, and return their features' dimension."""
    (trial / "data").mkdir(exist_ok=True)
    for part, features in data.items():
        path, link = features.path, trial / "data" / part
        if remake:
            front_end = FrontEnd.load(features.front_end.montage, setup.conf)
            path = features_for(path, front_end, setup.runner)
        link.unlink(missing_ok=True)
        link.symlink_to(os.path.relpath(path.resolve(), link.parent.resolve()))
    return FeatureSet(link).dim


def _try(task: Task, system: str, trial: Path, setup: Setup) -> Scores:
    exp, dev = trial / "exp" / system, trial / "data" / "dev"
    task.train(system, trial / "data" / "train", exp, setup)
    decode(exp, dev, decode_dir := exp / "decode_dev", runner=setup.runner)
    task.tune(dev, decode_dir, setup)
    task.postprocess(dev, decode_dir, setup)
    return task.score(DecodeDir(decode_dir))
