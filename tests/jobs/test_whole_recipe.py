"""A tiny whole recipe gives the same results however it is shared out, sent or interrupted."""

import os
import random
import re
import shutil
import signal
import subprocess
from collections import Counter

import numpy as np
import pytest

from ictus.decode.store import read_detections
from job_tasks import ENVIRONMENT, ROOT, call, require_test_schedulers, started
from tiny_recipe import tiny_options

# Every Python process of a run loads this. It counts their changes to the work directory, and at
# the chosen one kills either the whole run or just the process that was about to make it.
KILLER = """
import os, signal, sys

def count(event, arguments):
    writes = event == "open" and arguments[1] in ("w", "x")
    if (writes or event in ("os.rename", "os.remove")) and WORK in str(arguments[0]):
        tally = os.open(os.environ["TALLY"], os.O_WRONLY | os.O_APPEND)
        os.write(tally, b"~")
        position = os.lseek(tally, 0, os.SEEK_CUR)
        os.close(tally)
        if position == int(os.environ["KILL_AT"]):
            os.kill(0 if os.environ["VICTIM"] == "all" else os.getpid(), signal.SIGKILL)

if WORK := os.environ.get("WORK"):  # a scheduler may pass on no variables
    sys.addaudithook(count)
"""
KILLS = {0: 2, 1: 4, 3: 6, 10: 4, 11: 3, 13: 4, 14: 1, 15: 1}  # by stage


class Run:
    def __init__(self, folder):
        self.work, self.tally = folder / "a JOB's work", folder / "tally"
        self.command = [ROOT / "run.sh", *tiny_options(folder / "conf"), "--work-dir", self.work]
        (folder / "sitecustomize.py").write_text(KILLER)
        self.environment = os.environ | ENVIRONMENT | {"WORK": str(self.work), "KILL_AT": "0"}
        self.environment |= {"PYTHONPATH": str(folder), "TALLY": str(self.tally)}

    def __call__(self, *options):
        """Runs to the end. The output has a ~ for each change to a file."""
        self.tally.write_text("")
        with self.tally.open("a") as output:
            streams = {"capture_output": False, "stdout": output, "stderr": output}
            done = call(*self.command, "--nj", 2, *options, env=self.environment, **streams)
        assert done.returncode == 0, self.tally.read_text()
        return self.tally.read_text()

    def killed(self, at, victim, *options):
        self.tally.write_text("")
        environment = self.environment | {"KILL_AT": str(at), "VICTIM": victim}
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with started(*self.command, "--nj", 2, *options, env=environment, **streams) as process:
            said, status = process.communicate()[1], process.returncode
        was_killed = self.tally.stat().st_size >= at
        assert was_killed == (status != 0), said
        assert status in (0, -signal.SIGKILL, 128 + signal.SIGKILL) or "signal 9" in said, said
        return was_killed

    def files(self, *patterns):
        paths = [path for pattern in patterns for path in self.work.glob(pattern)]
        assert all(any(self.work.glob(pattern)) for pattern in patterns)
        return {str(path.relative_to(self.work)): path.read_bytes() for path in paths}

    def scores(self):
        decodes = sorted(self.work.glob("exp/*/decode_*"))
        return np.concatenate([one.scores for decode in decodes for one in read_detections(decode)])

    def names(self):
        """Of all visible files, less the keys in the names of archives."""
        names = (str(path.relative_to(self.work)) for path in self.work.glob("[!.]*/**/*"))
        return sorted(re.sub(r"[0-9a-f]{8}\.", "", name) for name in names if "/." not in name)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    run = Run(tmp_path_factory.mktemp("reference"))
    run.output = run()
    return run


def assert_identical(run, reference):
    exact = ("exp/*/final.*", "exp/*/postprocess.json", "exp/*/decode_*/hyp/*/*")
    assert run.files(*exact) == reference.files(*exact)
    np.testing.assert_array_equal(run.scores(), reference.scores())


@pytest.mark.slow
@pytest.mark.parametrize("nj", [1, 7])
def test_nj_changes_nothing_but_rounding(reference, tmp_path, nj):
    run = Run(tmp_path)
    run("--nj", nj, "--stop-stage", 13)
    assert (run.work / f"exp/mono/log/acc.1.{nj}.log").exists()
    np.testing.assert_allclose(run.scores(), reference.scores(), rtol=0, atol=1e-4)
    assert spans(run) == spans(reference)


def spans(run):
    """The events of every hypothesis, without their confidences."""
    files = run.files("exp/*/decode_*/hyp/*/*.csv*")
    return {name: re.sub(rb",[\d.]+\n", b"\n", text) for name, text in files.items()}


@pytest.mark.slow
def test_sigkill_at_seeded_random_points_changes_nothing(reference, tmp_path):
    run, chance, kills = Run(tmp_path), random.Random(0), Counter()
    parts = re.split(r" stage (\d+): ", reference.output)[1:]
    changes = {int(n): text.count("~") for n, text in zip(parts[::2], parts[1::2], strict=True)}
    for stage, count in changes.items():
        only = ("--stage", stage, "--stop-stage", stage)
        # A rerun skips what was finished, so each point is counted from the one before.
        points = sorted(chance.sample(range(1, count), KILLS.get(stage, 0)))
        for gap in np.diff([0, *points]):
            kills[stage] += run.killed(gap, chance.choice(["all", "all", "one"]), *only)
        run(*only)
    assert kills.total() >= 20, kills
    assert_identical(run, reference)
    assert run.names() == reference.names()


@pytest.mark.slow
def test_a_changed_setting_redoes_only_what_depends_on_it(tmp_path):
    def models_and_scores():
        paths = [*run.work.glob("exp/*/final.*"), *run.work.glob("exp/*/decode_dev/scores.scp")]
        paths += run.work.glob("data/*/feats.scp")
        return {str(path.relative_to(run.work)): path.stat().st_mtime_ns for path in paths}

    run = Run(tmp_path)
    run("--stop-stage", 11)
    before = models_and_scores()
    with (tmp_path / "conf" / "mono.conf").open("a") as conf:
        conf.write("--num-gaussians=24\n")
    run("--stop-stage", 11, "--nj", 3)
    redone = {name for name, time in models_and_scores().items() if time != before[name]}
    assert redone == {"exp/mono/final.mdl", "exp/mono/decode_dev/scores.scp"}

    archive = max(run.work.glob("data/train/data/*.ark"), key=lambda path: path.stat().st_size)
    whole = shutil.copy(archive, tmp_path / "whole")
    os.truncate(archive, archive.stat().st_size // 2)
    done = call(*run.command, "--stage", 3)
    assert done.returncode == 1 and archive.name in done.stderr and "Traceback" not in done.stderr
    run("--stop-stage", 1)
    assert archive.read_bytes() == whole.read_bytes()


@pytest.mark.cluster
@pytest.mark.parametrize("cmd", ["slurm.py --mem 2G", "queue.py --mem 1G"])
def test_a_cluster_gives_the_local_results(reference, tmp_path, cmd):
    require_test_schedulers()
    run = Run(tmp_path)
    run("--cmd", cmd)
    assert "# bash job.sh 2" in (run.work / "exp/mono/log/acc.1.2.log").read_text()
    assert_identical(run, reference)
