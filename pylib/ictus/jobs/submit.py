"""Handing tasks to a `$cmd` that is another program, Kaldi's own included.

Kaldi's scripts replace JOB as plain text and guess at quoting. So `$cmd` runs in a directory
made for it and sees only `JOB=1:N log/job.JOB.log bash job.sh JOB`. The real paths are in
job.sh and behind links.
"""

import os
import pickle
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ictus.base.files import built_aside, write_text
from ictus.base.toolkit import toolkit_root
from ictus.jobs.batch import Batch
from ictus.jobs.local import THREAD_VARIABLES, end_with_parent
from ictus.jobs.logs import tail
from ictus.jobs.stage import Stage

_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_TO_CANCEL = 30.0
_INHERITED = ("ICTUS_", "NUMBA_", "PYTHON", "LC_ALL")  # schedulers may pass on nothing


class Submission:
    """The unfinished tasks of a batch, laid out for `$cmd`. Leaving the block withdraws them."""

    def __init__(self, batch: Batch, stage: Stage | None) -> None:
        parent = batch.directory if stage is None else stage.submitted
        parent.mkdir(exist_ok=True)
        self._directory = Path(tempfile.mkdtemp(dir=parent))
        self._lock = self._directory / "lock" if stage is None else stage.jobs_lock
        self._batch = batch
        self._process: subprocess.Popen | None = None

    def __enter__(self) -> "Submission":
        return self

    def __exit__(self, *_: object) -> None:
        if self._process is not None and self._process.poll() is None:
            self._process.terminate()  # which makes it cancel what it submitted
            if self._wait(_SECONDS_TO_CANCEL) is None:
                self._process.kill()
                self._process.wait()
        shutil.rmtree(self._directory, ignore_errors=True)

    def start(
        self, cmd: Sequence[str], tasks: Mapping[int, Callable[[], Any]], threads: int
    ) -> None:
        (self._directory / "log").mkdir()
        for number, (index, task) in enumerate(tasks.items(), 1):
            with built_aside(self._directory / f"{number}.task") as aside, aside.open("wb") as file:
                pickle.dump((self._batch.result_file(index), self._lock), file)
                pickle.dump(task, file, pickle.HIGHEST_PROTOCOL)
            log = self._batch.log(index).absolute()
            write_text(log, "")
            (self._directory / "log" / f"job.{number}.log").symlink_to(log)
        self._write_scripts(threads)
        with (self._directory / "output").open("wb") as output:
            self._process = subprocess.Popen(
                [*cmd, f"JOB=1:{len(tasks)}", "log/job.JOB.log", "bash", "job.sh", "JOB"],
                cwd=self._directory,
                env=os.environ | self._environment(threads),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                preexec_fn=partial(end_with_parent, os.getpid()),
            )

    def looks(self) -> Iterator[None]:
        """Yield now and then until `$cmd` ends."""
        while self._wait(_SECONDS_BETWEEN_LOOKS) is None:
            yield

    @property
    def status(self) -> int | None:
        return self._process.returncode if self._process else None

    def messages(self) -> list[str]:
        """What `$cmd` and the scheduler said."""
        outputs = [self._directory / "output", *sorted(self._directory.glob("q/*.log*"))[:1]]
        return [line for output in outputs for line in tail(output)]

    def _wait(self, seconds: float) -> int | None:
        assert self._process is not None
        try:
            return self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return None

    def _environment(self, threads: int) -> dict[str, str]:
        return {
            **{name: value for name, value in os.environ.items() if name.startswith(_INHERITED)},
            **dict.fromkeys(THREAD_VARIABLES, str(threads)),
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        }

    def _write_scripts(self, threads: int) -> None:
        exports = (shlex.quote(f"{k}={v}") for k, v in self._environment(threads).items())
        script = [
            f"cd {shlex.quote(str(Path.cwd()))} || exit 1",
            f"export {' '.join(exports)}",
            f"exec {shlex.quote(sys.executable)} -P -m ictus.jobs.worker "
            f'{shlex.quote(str(self._directory))}/"$1".task',
        ]
        write_text(self._directory / "job.sh", "\n".join(script) + "\n")
        # Cluster runners look for ./path.sh, and for conf/slurm.conf or conf/queue.conf.
        path_sh = shlex.quote(str(toolkit_root() / "path.sh"))
        write_text(self._directory / "path.sh", f". {path_sh}\n")
        (self._directory / "conf").mkdir()
        for name in ("conf/slurm.conf", "conf/queue.conf"):
            (self._directory / name).symlink_to(scheduler_conf(name))


def scheduler_conf(name: str) -> Path:
    """The file in the current directory, as in Kaldi, or else the toolkit's."""
    return Path(name).absolute() if Path(name).is_file() else toolkit_root() / name
