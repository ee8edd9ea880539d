"""Running Python tasks as jobs, here or wherever `$cmd` sends them."""

import os
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ictus.base.errors import IctusError
from ictus.base.progress import Meter, say, tell
from ictus.base.toolkit import toolkit_root
from ictus.jobs.batch import Batch
from ictus.jobs.complaints import failure, mention_warnings
from ictus.jobs.gpus import require_gpus, visible_gpus
from ictus.jobs.local import LocalJob, run_here
from ictus.jobs.logs import exit_code
from ictus.jobs.request import JobOptions
from ictus.jobs.stage import Stage
from ictus.jobs.status import StatusReader, status_file
from ictus.jobs.submit import Submission
from ictus.jobs.worker import complaint_file, perform_forked

Value = TypeVar("Value")
_Tasks = Mapping[int, Callable[[], Any]]
_OWN_RUNNERS = ("run", "slurm", "queue")
_SECONDS_FOR_NFS = 60.0


@dataclass
class Runner:
    cmd: str = "run.py"
    nj: int = 4
    cpu_seconds: float = field(default=0.0, init=False)  # of all jobs so far

    def __post_init__(self) -> None:
        if self.nj < 1:
            raise IctusError(f"--nj must be at least 1, not {self.nj}")
        try:
            program, *self._arguments = shlex.split(self.cmd)
        except ValueError as error:
            raise IctusError(f"--cmd {self.cmd!r}: expected a job runner, e.g. run.py") from error
        self._own, self._program = _find_runner(program)
        self._status = StatusReader()

    def num_jobs(self, available: int) -> int:
        """How many jobs to make of `available` pieces of work."""
        if available < 1:
            raise IctusError("the input is empty: there is nothing to share out among jobs")
        if available < self.nj:
            say(f"lowering --nj from {self.nj} to {available}: the work has no more parts")
        return min(self.nj, available)

    def run(
        self,
        tasks: Sequence[Callable[[], Value]],
        log: Path,
        *,
        stage: Stage | None = None,
        threads: int = 1,
        gpu: int = 0,
        together: bool = False,
    ) -> Batch[Value]:
        """Run picklable tasks, one a job, and return their values in order.

        With `stage`, a rerun skips the tasks that finished, and the values must be read before
        the stage ends. `together` is for tasks that talk to each other: all run at once, and
        they fail or are redone as one.
        """
        if len(tasks) > 1 and "JOB" not in log.name:
            raise ValueError(f"the log name {log.name!r} must hold JOB")
        batch = Batch(tasks, log, stage)
        together = together and len(tasks) > 1
        unfinished = batch.unfinished()
        if together and unfinished:
            unfinished = list(range(len(tasks)))
        if len(unfinished) < len(tasks):
            say(f"{batch.log('*').name}: {len(tasks) - len(unfinished)} jobs had already finished")
        if todo := {index: tasks[index] for index in unfinished}:
            arguments = self._arguments_for(threads, gpu, len(tasks) if together else 0)
            with Meter(f"{log.name.partition('.')[0]} jobs", len(todo)) as meter:
                look = partial(self._look, batch, meter)
                _forget(batch, todo)
                if self._own == "run" and _may_fork(options := _parse(arguments)):
                    _fork(batch, todo, options, together, look)
                else:
                    while not self._submit(batch, todo, stage, arguments, threads, together, look):
                        tell("a job was pre-empted, so all that work with it are submitted again")
                        _forget(batch, todo)
            self._status.shares_done(list(map(batch.result_file, todo)), every=True)
        mention_warnings(batch, self._status.told)
        self.cpu_seconds += batch.close()
        return batch

    def _look(self, batch: Batch, meter: Meter) -> None:
        results = list(map(batch.result_file, batch.unfinished()))
        meter.reach((meter.total or 0) - len(results) + self._status.shares_done(results))

    def _arguments_for(self, threads: int, gpu: int, at_once: int) -> list[str]:
        arguments = list(self._arguments)
        for position, word in enumerate(self._arguments):  # $cmd will run in another directory
            if position and arguments[position - 1] == "--config":
                arguments[position] = str(Path(word).absolute())
            elif word.startswith("--config="):
                arguments[position] = f"--config={Path(word.partition('=')[2]).absolute()}"
        if threads > 1:
            arguments += ["--num-threads", str(threads)]
        if gpu:
            arguments += ["--gpu", str(gpu)]
        if at_once > 1:
            arguments += ["--max-jobs-run", str(at_once)]
            if (allowed := _parse(arguments).max_jobs) and allowed < at_once:
                raise IctusError(f"--cmd allows {allowed} jobs at once, but {at_once} must meet")
            if self._own == "run":
                require_gpus(visible_gpus(), _parse(arguments).gpus, at_once)
        return arguments

    def _submit(
        self,
        batch: Batch,
        tasks: _Tasks,
        stage: Stage | None,
        arguments: list[str],
        threads: int,
        together: bool,
        look: Callable[[], None],
    ) -> bool:
        """False if jobs that must run together were pre-empted. Slurm requeues any others."""
        with Submission(batch, stage, needs_plain_path=self._own is None) as submission:
            submission.start([*self._program, *arguments], tasks, threads)
            for _ in submission.looks():
                look()
                if together and any(exit_code(batch.log(index)) for index in tasks):
                    break
            deadline = time.monotonic() + _SECONDS_FOR_NFS
            while submission.status == 0 and time.monotonic() < deadline:
                if not any(batch.log(index).stat().st_size for index in batch.unfinished()):
                    break
                time.sleep(1.0)  # a job succeeded, but NFS does not show its result yet
            failed, messages = batch.unfinished(), submission.messages()
            if not failed and submission.status == 0:
                return True
            if submission.was_preempted():
                if together:
                    return False
                if not any(complaint_file(batch.result_file(one)).exists() for one in failed):
                    raise IctusError(
                        f"Slurm pre-empted a job, and it did not finish later; see "
                        f"{batch.log('*')}. Run the same command again to resume"
                    )
            started = [index for index in failed if batch.log(index).stat().st_size]
            started.sort(key=lambda index: exit_code(batch.log(index)) is None)  # causes first
            if started:
                causes = [line for line in messages if "slurmstepd" in line][:1]
                raise IctusError("\n".join([str(failure(batch, started, len(failed))), *causes]))
            raise IctusError("\n    ".join([f"--cmd {self.cmd!r} failed:", *messages]))


def _find_runner(program: str) -> tuple[str | None, list[str]]:
    """Which of our runners `program` names, if any, and how to start it.

    Kaldi's names mean ours unless Kaldi's own script is found.
    """
    path, found = Path(program), shutil.which(program)
    if path.stem in _OWN_RUNNERS and path.suffix in (".py", ".pl"):
        by_name = str(path.parent) in (".", "utils") and (found is None or path.suffix == ".py")
        in_utils = found and Path(found).resolve().parent == toolkit_root().resolve() / "utils"
        if by_name or in_utils:
            return path.stem, [sys.executable, "-P", "-m", "ictus.cli.jobs", path.stem]
    if found is None:
        raise IctusError(f"--cmd: {program} is not a program; try run.py, slurm.py or queue.py")
    return None, [str(Path(found).absolute())]


def _parse(arguments: Sequence[str]) -> JobOptions:
    options, words = JobOptions(), list(arguments)
    options.take(words)
    if words:
        raise IctusError(f"--cmd: expected an option such as --mem 4G, not {words[0]!r}")
    return options


def _may_fork(options: JobOptions) -> bool:
    """OpenMP's thread pools and CUDA do not survive a fork; one thread on the CPU needs neither."""
    if sys.platform != "linux" or options.threads > 1:
        return False
    if (options.gpus or "torch" in sys.modules) and visible_gpus():
        return False
    if "torch" in sys.modules and sys.modules["torch"].cuda.is_initialized():
        return False
    try:
        sys.modules["numba"].threading_layer()
    except (KeyError, ValueError):  # no parallel kernel has run
        return True
    return False


def _fork(
    batch: Batch, tasks: _Tasks, options: JobOptions, together: bool, look: Callable[[], None]
) -> None:
    limit = os.environ.get("OMP_NUM_THREADS") != "1"
    indexes = {
        LocalJob(
            f"{_name(task)}, job {index + 1} of {len(batch)}",
            batch.log(index),
            partial(perform_forked, task, batch.result_file(index), limit),
        ): index
        for index, task in tasks.items()
    }
    failed = []
    with closing(run_here(list(indexes), options, together=together, look=look)) as ends:
        for job, status in ends:
            if status != 0 or not batch.result_file(indexes[job]).exists():
                failed.append(indexes[job])
                if together:
                    break
    if failed:
        raise failure(batch, sorted(failed), len(failed))


def _name(task: Callable[[], Any]) -> str:
    while isinstance(task, partial):
        task = task.func
    return f"{task.__module__}.{getattr(task, '__qualname__', type(task).__name__)}"


def _forget(batch: Batch, indexes: Iterable[int]) -> None:
    for result in map(batch.result_file, indexes):
        for path in (result, complaint_file(result), status_file(result)):
            path.unlink(missing_ok=True)
