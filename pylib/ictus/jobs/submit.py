"""Handing tasks to a `$cmd` that is another program, Kaldi's own included.

Kaldi's scripts replace JOB as plain text and guess at quoting. So `$cmd` runs in a directory
made for it, the desk, and sees only `JOB=1:N ./log/job.JOB.log bash job.sh JOB`. The real paths
are in job.sh and behind links.
"""

import os
import pickle
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

from ictus.base.files import built_aside, write_text
from ictus.base.toolkit import toolkit_root
from ictus.jobs.batch import Batch, temporary_directory
from ictus.jobs.local import THREAD_VARIABLES, end_with_parent, exit_status
from ictus.jobs.logs import clear_log, tail
from ictus.jobs.rules import default_rules_file
from ictus.jobs.stage import Stage

SUBMISSION = "ICTUS_SUBMISSION"  # tells jobs that are submitted again from those they replace
_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_TO_CANCEL = 30.0
_INHERITED = ("ICTUS_", "NUMBA_", "PYTHON", "LC_ALL")  # schedulers may pass on nothing


class Submission:
    """The unfinished tasks of a batch, laid out for `$cmd`. Leaving the block withdraws them."""

    def __init__(self, batch: Batch, stage: Stage | None, *, needs_plain_path: bool) -> None:
        parent = batch.directory if stage is None else stage.submitted
        parent.mkdir(exist_ok=True)
        self._tasks = self._desk = Path(tempfile.mkdtemp(dir=parent))
        real = str(self._desk.resolve())
        if needs_plain_path and shlex.quote(real) != real:
            # slurm.pl and queue.pl paste their working directory into a shell command.
            cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
            self._desk = temporary_directory(cache / "ictus")
        self._lock = self._tasks / "lock" if stage is None else stage.jobs_lock
        self._batch = batch
        self._process: subprocess.Popen | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process is not None and self._process.poll() is None:
            self._process.terminate()  # which makes it cancel what it submitted
            if exit_status(self._process, _SECONDS_TO_CANCEL) is None:
                self._process.kill()
                self._process.wait()
        for directory in (self._tasks, self._desk):
            shutil.rmtree(directory, ignore_errors=True)

    def start(
        self, cmd: Sequence[str], tasks: Mapping[int, Callable[[], Any]], threads: int
    ) -> None:
        for folder in ("log", "conf", "q/sync"):  # Kaldi's scripts sleep if they must make q/
            (self._desk / folder).mkdir(parents=True)
        for number, (index, task) in enumerate(tasks.items(), 1):
            with built_aside(self._tasks / f"{number}.task") as aside, aside.open("wb") as file:
                pickle.dump((self._batch.result_file(index), self._lock), file)
                pickle.dump(task, file, pickle.HIGHEST_PROTOCOL)
            log = self._batch.log(index).absolute()
            clear_log(log)
            (self._desk / "log" / f"job.{number}.log").symlink_to(log)
        environment = _environment(threads) | {SUBMISSION: self._tasks.name}
        self._write_scripts(environment)
        with (self._desk / "output").open("wb") as output:
            self._process = subprocess.Popen(
                [*cmd, f"JOB=1:{len(tasks)}", "./log/job.JOB.log", "bash", "job.sh", "JOB"],
                cwd=self._desk,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                preexec_fn=partial(end_with_parent, os.getpid()),
            )

    def looks(self) -> Iterator[None]:
        """Yield now and then until `$cmd` ends."""
        while self._process and exit_status(self._process, _SECONDS_BETWEEN_LOOKS) is None:
            yield

    @property
    def status(self) -> int | None:
        return self._process.returncode if self._process else None

    def messages(self) -> list[str]:
        """What `$cmd` and the scheduler said."""
        return tail(self._desk / "output") + tail(self._desk / "q" / "job.log")

    def was_preempted(self) -> bool:
        """Whether the last job that Slurm stopped was stopped to make way for others."""
        lines = (line for log in (self._desk / "q").glob("*.log") for line in tail(log))
        stops = [line for line in lines if " CANCELLED AT " in line]
        return bool(stops) and bool(re.search("DUE TO (PREEMPTION|JOB REQUEUE)", stops[-1]))

    def _write_scripts(self, environment: Mapping[str, str]) -> None:
        exports = (f"{name}={value}" for name, value in environment.items())
        write_text(
            self._desk / "job.sh",
            'echo "# Running a task of ictus on $HOSTNAME"\n'  # so an empty log means no start
            f"cd {shlex.quote(str(Path.cwd()))} || exit 1\n"
            f"export {shlex.join(exports)}\n"
            f"exec {shlex.quote(sys.executable)} -P -m ictus.jobs.worker "
            f'{shlex.quote(str(self._tasks))}/"$1".task\n',
        )
        # Cluster runners look for these under their working directory.
        write_text(self._desk / "path.sh", f". {shlex.quote(str(toolkit_root() / 'path.sh'))}\n")
        for runner in ("slurm", "queue"):
            (self._desk / "conf" / f"{runner}.conf").symlink_to(default_rules_file(runner))


def _environment(threads: int) -> dict[str, str]:
    return {
        **{name: value for name, value in os.environ.items() if name.startswith(_INHERITED)},
        **dict.fromkeys(THREAD_VARIABLES, str(threads)),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
    }
