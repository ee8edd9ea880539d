"""Tasks and process helpers for the tests of jobs. A module, so that a cluster can import it."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ictus.base.files import write_bytes, write_text
from ictus.base.progress import Meter, tell
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {"ICTUS_PYTHON": sys.executable, "PYTHONPATH": f"{ROOT}/pylib:{ROOT}/tests"}


def wait_until(condition):
    """The limit only ends a test that has already failed."""
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def call(*command, **settings):
    settings = {"env": os.environ | ENVIRONMENT, "capture_output": True, "text": True} | settings
    return subprocess.run(list(map(str, command)), **settings)


@contextmanager
def started(*command, **settings):
    """A process that leads its own group, which is killed at the end."""
    settings = {"env": os.environ | ENVIRONMENT, "stderr": subprocess.PIPE, "text": True} | settings
    with subprocess.Popen(
        list(map(str, command)),
        start_new_session=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
        **settings,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def python(statement):
    return sys.executable, "-c", f"from job_tasks import *\n{statement}"


def square(number, folder):
    """Counts its own runs, and fails while `folder` holds a file fail.<number>."""
    with (folder / "runs").open("a") as runs:
        print(number, file=runs)
    assert not (folder / f"fail.{number}").exists(), "told to fail"
    return number * number


def runs(folder):
    return sorted(map(int, (folder / "runs").read_text().split()))


def die(number=signal.SIGKILL):
    os.kill(os.getpid(), number)


def write_zeros(path, count):
    write_bytes(path, bytes(count))


def overfill(path):
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
    write_zeros(path, 20_000)


def thread_counts():
    import numpy as np
    import torch
    from threadpoolctl import threadpool_info

    np.ones((300, 300)) @ np.ones((300, 300))
    (torch.ones(300, 300, requires_grad=True) @ torch.ones(300, 300)).sum().backward()
    return {torch.get_num_threads(), *(pool["num_threads"] for pool in threadpool_info())}


def meet(rank, count, folder):
    (folder / f"here.{rank}").touch()
    wait_until(lambda: len(list(folder.glob("here.*"))) == count)
    return rank


def scribble(folder, output):
    """Never ends, and keeps writing where a later run will write."""
    write_text(folder / "pid", str(os.getpid()))
    while True:
        with suppress(OSError):
            output.write_text("orphan")
        time.sleep(0.005)


def scribbling_stage(folder, cmd, scribbles=True):
    folder = Path(folder)
    with Stage(folder / "out", "work") as stage:
        output = stage.output / "result"
        task = partial(scribble, folder, output) if scribbles else partial(output.write_text, "new")
        Runner(cmd).run([task], folder / "log" / "work.JOB.log", stage=stage)


def scribbler(folder):
    wait_until((folder / "pid").exists)
    return int((folder / "pid").read_text())


def fake_nvidia_smi(folder, monkeypatch, rows):
    (folder / "nvidia-smi").write_text(f"#!/bin/sh\necho '{rows}'\n")
    (folder / "nvidia-smi").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)


def half_way(folder):
    """Reports progress and a notice, and ends only when `folder` holds a file named go."""
    with Meter("work", 4) as meter:
        tell("a notice")
        wait_until(lambda: meter.reach(2) or (folder / "go").exists())


def require_test_schedulers():
    """Fails rather than skips, and keeps the tests off a real cluster."""
    assert "ICTUS_TEST_SCHEDULERS" in os.environ, "run this under .ci/with_schedulers.sh"
