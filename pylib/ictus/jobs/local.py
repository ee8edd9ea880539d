"""Running jobs side by side on this machine, each in a forked process with its own log."""

import ctypes
import multiprocessing
import multiprocessing.connection
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ictus.base.progress import watched_by
from ictus.jobs.gpus import gpu_groups
from ictus.jobs.logs import end_log, start_log
from ictus.jobs.request import JobOptions

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_PR_SET_PDEATHSIG = 1
_SECONDS_TO_STOP = 5.0
_SECONDS_BETWEEN_LOOKS = 0.5


@dataclass(frozen=True)
class LocalJob:
    title: str
    log: Path
    work: Callable[[], int]  # returns the exit code


def run_here(
    jobs: Sequence[LocalJob],
    options: JobOptions,
    *,
    together: bool = False,
    look: Callable[[], None] = lambda: None,
) -> Generator[tuple[LocalJob, int], None, None]:
    """Yield each job and its status as it ends. Closing the iterator stops those still running.

    `look` is called now and then while they run.
    """
    claims = ExitStack()
    devices = gpu_groups(options.gpus, min(len(jobs), options.max_jobs or len(jobs)), claims)
    limit = len(devices) or options.max_jobs or max(1, num_cpus() // options.threads)
    free_slots = list(range(len(jobs) if together else min(limit, len(jobs))))
    waiting = list(reversed(jobs))
    running: dict[Any, tuple[Any, LocalJob, int, float]] = {}
    try:
        while waiting or running:
            while waiting and free_slots:
                job, slot = waiting.pop(), free_slots.pop(0)
                environment = dict.fromkeys(THREAD_VARIABLES, str(options.threads))
                if devices:
                    environment["CUDA_VISIBLE_DEVICES"] = devices[slot]
                start_log(job.log, job.title)
                process = multiprocessing.get_context("fork").Process(
                    target=_be_job, args=(job, environment, os.getpid())
                )
                process.start()
                running[process.sentinel] = (process, job, slot, time.monotonic())
            for sentinel in multiprocessing.connection.wait(list(running), _SECONDS_BETWEEN_LOOKS):
                process, job, slot, started = running.pop(sentinel)
                process.join()
                free_slots.append(slot)
                end_log(job.log, process.exitcode, time.monotonic() - started, options.threads)
                yield job, process.exitcode
            look()
    finally:
        for process, *_ in running.values():
            process.terminate()
        for process, *_ in running.values():
            process.join(_SECONDS_TO_STOP)
            process.kill()
            process.join()
        claims.close()
        for process, job, _, started in running.values():
            status = process.exitcode or -signal.SIGTERM
            end_log(job.log, status, time.monotonic() - started, options.threads)


def _be_job(job: LocalJob, environment: dict[str, str], parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    end_with_parent(parent)
    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    log = os.open(job.log, os.O_WRONLY | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    sys.stdout = sys.stderr = os.fdopen(log, "w", 1, encoding="utf-8", errors="backslashreplace")
    with watched_by(None):
        sys.exit(job.work())


def end_with_parent(parent: int) -> None:
    """Have Linux send this process SIGTERM when `parent` dies, even by SIGKILL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
    if os.getppid() != parent:
        os._exit(1)


def exit_status(process: subprocess.Popen, seconds: float) -> int | None:
    """None if the process is still running after `seconds`."""
    try:
        return process.wait(seconds)
    except subprocess.TimeoutExpired:
        return None


def run_in_bash(command: str) -> int:
    """The work of a job that is a command line. Stopping the job stops all that it started."""
    os.setpgid(0, 0)

    def stop_all(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.killpg(0, signal.SIGTERM)

    signal.signal(signal.SIGTERM, stop_all)
    status = subprocess.call(["bash", "-o", "pipefail", "-c", command])
    return status if status >= 0 else 128 - status


def num_cpus() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
