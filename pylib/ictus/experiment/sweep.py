"""Trying several values of one setting: each is a small recipe of its own, scored on dev."""

import shlex
import subprocess
from pathlib import Path
from typing import get_type_hints
from urllib.parse import quote

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.base.options import Conf
from ictus.base.progress import say, warn
from ictus.base.text import read_lines
from ictus.base.toolkit import toolkit_root
from ictus.experiment.results import write_results
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions, FrontEnd
from ictus.jobs.runner import Runner
from ictus.report.experiment import TUNING_SET, load_experiment
from ictus.report.tables import LEGEND, cautions, describe, headline
from ictus.scoring.markdown import escaped, table
from ictus.systems import system_module

_STAGES = ("--stage", "2", "--stop-stage", "14")  # of run.sh: after features, up to scoring
_BEFORE_THOSE = ("prepare", "simulate", "recipe")


def sweep(
    work_dir: Path, system: str, setting: str, values: list[str], *, conf: Conf, runner: Runner
) -> int:
    """Train a system with each value of a setting, and tabulate the results on dev.

    <setting> is one of the system's, or <conf>.<name> for one in another conf file. <work_dir>
    must hold data/train and data/dev with features; the results go under its sweeps/.
    e.g.: steps/sweep.sh --conf-dir egs/demo/conf work cnn_lstm optimiser sgd adam nadam
          steps/sweep.sh work hmm features.combination {1..16}
    """
    options_kind = get_type_hints(system_module(system).train)["options"]
    conf_name, _, name = setting.replace("-", "_").rpartition(".")
    conf_name = conf_name or system
    if conf_name in _BEFORE_THOSE or conf_name.startswith("montage_"):
        raise IctusError(f"{setting} changes the data itself; run the recipe once for each value")
    if not conf.files(conf_name):
        raise IctusError(f"{setting}: there is no conf/{conf_name}.conf")
    data = {part: FeatureSet(work_dir / "data" / part) for part in ("train", TUNING_SET)}
    home = work_dir.absolute() / "sweeps" / quote(f"{system}.{setting}", safe="")
    trials = {value: home / f"{quote(name, safe='')}_{quote(value, safe=',')}" for value in values}
    for value, trial in trials.items():  # a mistyped value should not wait for hours of training
        _write_conf(trial / "conf", conf, conf_name, f"--{name}={shlex.quote(value)}")
        for kind in (options_kind, FeatureOptions):
            Conf((trial / "conf",)).load(kind)

    finished = {}
    for value, trial in trials.items():
        say(f"{setting} = {value}")
        _link_data(trial, data, conf_name == FeatureOptions.conf_name, runner)
        command: list[str | Path] = [
            toolkit_root() / "run.sh",
            "--recipe",
            trial,
            "--work-dir",
            trial,
            *_STAGES,
        ]
        command += ["--systems", system, "--nj", str(runner.nj), "--cmd", runner.cmd]
        if subprocess.run(command).returncode == 0:
            finished[value] = trial
        else:
            warn(f"{setting} = {value} failed; going on with the rest")
    if not finished:
        raise IctusError(f"every value of {setting} failed; see the messages above")
    failed = [value for value in trials if value not in finished]
    text = _tabulate(system, setting, finished, failed)
    print(text, flush=True)
    say(f"the table is in {write_results(home, text)}")
    return int(bool(failed))


def _write_conf(folder: Path, conf: Conf, conf_name: str, line: str) -> None:
    """All the layers of `conf` as one, with `line` last in its file."""
    lines: dict[str, list[str]] = {"recipe": [], conf_name: []}
    for path in (path for layer in conf.dirs for path in sorted(layer.glob("*.conf"))):
        kept = [] if path.stem.startswith("montage_") else lines.get(path.stem, [])
        lines[path.stem] = kept + read_lines(path)
    lines[conf_name].append(line)
    lines["recipe"] = ["prepare=custom"]  # run.sh wants one, though it will not prepare
    for stale in folder.glob("*.conf"):
        stale.unlink()
    for name, content in lines.items():
        write_text(folder / f"{name}.conf", "\n".join(content) + "\n")


def _link_data(trial: Path, data: dict[str, FeatureSet], remake: bool, runner: Runner) -> None:
    (trial / "data").mkdir(exist_ok=True)
    for part, features in data.items():
        path, link = features.path, trial / "data" / part
        if remake:
            front_end = FrontEnd.load(features.front_end.montage, Conf((trial / "conf",)))
            path = features_for(path, front_end, runner)
        link.unlink(missing_ok=True)
        link.symlink_to(path)


def _tabulate(system: str, setting: str, trials: dict[str, Path], failed: list[str]) -> str:
    rows = []
    for value, trial in trials.items():
        scored = load_experiment(trial, first=[system]).sets[0]
        found = headline(scored)
        rows.append([value, FeatureSet(trial / "data" / "train").dim, *found.rows[0][1:]])
    notes = cautions(scored) + [f"{setting} = {value} failed" for value in failed]
    parts = [
        f"# {system}: {escaped(setting)}",
        f"On {TUNING_SET}: {describe(scored)}.",
        table([setting, "features", *found.header[1:]], rows),
        LEGEND,
        "\n".join(f"- {escaped(note)}" for note in notes),
    ]
    return "\n\n".join(parts).rstrip() + "\n"
