"""A task, a system and a corpus are added to a copy of the toolkit, by new files alone."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ictus.io.table import read_table
from simulated import make_data
from tiny_recipe import tiny_options

ADDITIONS = Path(__file__).with_name("additions")


@pytest.fixture(scope="module")
def toolkit(root, tmp_path_factory):
    toolkit = tmp_path_factory.mktemp("toolkit")
    for name in ("pylib", "conf", "local", "steps", "utils"):
        shutil.copytree(root / name, toolkit / name)
    for name in ("run.sh", "path.sh", "cmd.sh"):
        shutil.copy(root / name, toolkit)
    new = [path.relative_to(ADDITIONS) for path in ADDITIONS.rglob("*.*") if path.suffix != ".pyc"]
    assert not [name for name in new if (root / name).exists()]
    shutil.copytree(ADDITIONS, toolkit, dirs_exist_ok=True)
    return toolkit


def run(toolkit, *command):
    environment = os.environ | {"ICTUS_PYTHON": sys.executable, "PYTHONPATH": ""}
    done = subprocess.run(
        list(map(str, command)), cwd=toolkit, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def work(toolkit):
    make_data(toolkit / "simulated", train_patients=6)
    (toolkit / "flat").mkdir()
    for path in (toolkit / "simulated").glob("**/train/*/*.*"):
        shutil.copyfile(path, toolkit / "flat" / path.name.removeprefix("sim_"))
    options = [*tiny_options(toolkit / "small", "energy"), "--nj", 1, "--folds", 2]
    run(toolkit, "./run.sh", "--recipe", "egs/flat", "--corpus", "flat", *options)
    return toolkit / "egs/flat/work"


@pytest.mark.slow
def test_a_new_system_on_a_new_corpus_gets_folds_results_and_detect(toolkit, work):
    text = (work / "RESULTS.md").read_text()
    assert "the corpus flat" in text and "| energy |" in text.partition("## cv")[2]
    assert (
        json.loads((work / "exp/energy/decode_cv/score.json").read_text())["auroc"]["pooled"] > 0.6
    )
    edf = next(toolkit.glob("flat/*.edf"))
    run(toolkit, "utils/ictus", "detect", "--model", work / "exp/energy", "--out", "found", edf)
    assert len((toolkit / "found" / f"{edf.stem}_scores.csv").read_text().splitlines()) > 30


@pytest.mark.slow
def test_a_new_task_gets_folds_results_and_detect(toolkit, work):
    run(toolkit, "steps/cross_validate.sh", "--nj", 1, work / "data/cv", "toy/exp", "level")
    verdicts = read_table(toolkit / "toy/exp/level/decode_cv/verdicts")
    assert verdicts.keys() == read_table(work / "data/cv/wav.scp").keys()
    printed = run(toolkit, "local/results.sh", "toy")
    assert f"| level | cv | {len(verdicts)} |" in " ".join(printed.split())

    run(toolkit, "steps/train.sh", "level", "--quantile", 0, work / "data/train", "toy/exp/level")
    for key, edf in read_table(toolkit / "toy/cv/1/data/dev/wav.scp").items():
        model = "toy/cv/1/exp/level"
        found = run(toolkit, "utils/ictus", "detect", "--model", model, "--out", "toy/found", edf)
        assert f"verdict {verdicts[key]}" in found


def test_the_manual_shows_the_system_that_is_tested_here(root):
    example = (ADDITIONS / "pylib/ictus/systems/energy.py").read_text()
    assert f"```python\n{example}```" in (root / "docs/architecture.md").read_text()
