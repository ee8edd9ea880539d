"""The results of one call's jobs: where they are kept, and which may be used again."""

import hashlib
import os
import pickle
import shutil
import socket
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ictus.base.files import read_json, write_json
from ictus.jobs.stage import Stage, files_below

Value = TypeVar("Value")


class Batch(Sequence[Value]):
    """The values that the tasks returned, each read from disk when it is asked for."""

    def __init__(
        self, tasks: Sequence[Callable[[], Value]], log: Path, stage: Stage | None
    ) -> None:
        self._count, self._log, self._stage = len(tasks), log, stage
        fingerprint = hashlib.sha256()
        for task in tasks:  # also fails early on a task that could not go to a cluster
            fingerprint.update(pickle.dumps(task, pickle.HIGHEST_PROTOCOL))
        name = hashlib.sha256(os.fsencode(log.absolute())).hexdigest()[:16]
        if stage is not None and name not in stage.batches_run:
            stage.batches_run.add(name)
            self.directory = stage.finished_jobs / name
            self._resume(stage, fingerprint.hexdigest())
            return
        if stage is not None:
            # With one log for two calls, a rerun could not tell whose results it had found.
            (stage.finished_jobs / name / "plan.json").unlink(missing_ok=True)
        self._stage = None
        self.directory = temporary_directory(log.absolute().parent)
        weakref.finalize(self, _remove_if_owner, self.directory, os.getpid())

    def _resume(self, stage: Stage, fingerprint: str) -> None:
        plan_file = self.directory / "plan.json"
        if plan_file.exists():
            self._plan = read_json(plan_file)
            if self._plan["tasks"] == fingerprint:
                return
            # The work is shared out differently now: the old jobs' files must not be published.
            written = self._plan.get("after") or list(files_below(stage.output))
            write_json(plan_file, self._plan | {"tasks": None})
            for name in set(written) - set(self._plan["before"]):
                (stage.output / name).unlink(missing_ok=True)
        self.discard()
        self._plan = {"tasks": fingerprint, "before": list(files_below(stage.output))}
        write_json(plan_file, self._plan)

    def close(self) -> float:
        """Note that every job has succeeded, and return their CPU seconds."""
        if self._stage is not None and "after" not in self._plan:
            self._plan["after"] = list(files_below(self._stage.output))
            write_json(self.directory / "plan.json", self._plan)
        return sum(self._load(index, 1)[0] for index in range(self._count))

    def discard(self) -> None:
        """Free the disk that the results take, once a checkpoint has made them needless."""
        shutil.rmtree(self.directory, ignore_errors=True)

    def log(self, index: int | str) -> Path:
        number = index + 1 if isinstance(index, int) else index
        return self._log.with_name(str(number).join(self._log.name.rsplit("JOB", 1)))

    def result_file(self, index: int) -> Path:
        return self.directory / f"{index + 1}.result"

    def unfinished(self) -> list[int]:
        present = set(self.directory.iterdir())  # a listing also refreshes NFS's cache
        return [index for index in range(self._count) if self.result_file(index) not in present]

    def _load(self, index: int, pickles: int) -> list[Any]:
        with self.result_file(index).open("rb") as file:
            return [pickle.load(file) for _ in range(pickles)]

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        chosen = range(self._count)[index]
        if isinstance(chosen, range):
            return [self[one] for one in chosen]
        if not self.directory.is_dir():
            raise RuntimeError("job results must be read before their Stage ends")
        return self._load(chosen, 2)[1]


def temporary_directory(parent: Path) -> Path:
    """A directory that cluster nodes can see. Those of this host's dead processes are removed."""
    parent.mkdir(parents=True, exist_ok=True)
    prefix = f".jobs-{socket.gethostname()}+"
    for left in parent.glob(f"{prefix}*"):
        try:
            os.kill(int(left.name.split("+")[1]), 0)
        except ProcessLookupError:
            shutil.rmtree(left, ignore_errors=True)
        except PermissionError:
            continue  # another user's, and alive
    return Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}+", dir=parent))


def _remove_if_owner(directory: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked job, collecting its copy of the batch
        shutil.rmtree(directory, ignore_errors=True)
