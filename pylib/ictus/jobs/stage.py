"""A piece of work that is redone only when it must be, and that survives being killed.

Its state is in `<out_dir>/.stages/<name>/`:

    stamp.json   the key of the last finished run, and the hash of each output
    <key>-*/     an unfinished run: scratch/, output/ and the results of finished jobs
    ready-*/     outputs on their way into out_dir; the next run completes the move
    submitted/   what jobs outside this process read; they stop when it is removed

A key does not depend on where the work lies. An unfinished run holds absolute paths, so its name
ends in a hash of the place, and after a move it starts again.
"""

import dataclasses
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from ictus import __version__
from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.progress import say
from ictus.jobs.digests import Digests
from ictus.jobs.locks import locked
from ictus.jobs.relocation import STATE_DIR, settle, work_dir_around

_INDEX_SUFFIXES = (".scp", ".json")  # published last, as they vouch for the other files


class Stage:
    """Use as `with Stage(...) as stage:`; return if `is_current`, or else fill `output`.

    `output` and `scratch` outlive a kill or an error for as long as the key stays the same.
    """

    def __init__(
        self, out_dir: Path, name: str, inputs: Iterable[Path] = (), settings: Any = None
    ) -> None:
        self.out_dir = Path(out_dir).absolute()
        self.name = name
        self._inputs = [Path(path) for path in inputs]
        self._settings = json.dumps(settings, sort_keys=True, default=self._plain)
        self._state = self.out_dir / STATE_DIR / name
        self._stamp = self._state / "stamp.json"
        self._place = hashlib.sha256(os.fsencode(self.out_dir.resolve())).hexdigest()[:8]
        self._ready = self._state / f"ready-{self._place}"
        self._digests = Digests(self._state.parent.resolve())
        self.submitted = self._state / "submitted"
        self.jobs_lock = self._state / "jobs.lock"
        self.batches_run: set[str] = set()

    def __enter__(self) -> Self:
        self._state.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            stack.enter_context(locked(self._state / "lock", f"another run in {self.out_dir}"))
            self._stop_orphans()
            settle(self.out_dir)
            if self._ready.is_dir():
                self._publish()
            stamp = self._read_stamp()
            self.key = self._key(stamp["outputs"])
            self.is_current = stamp["key"] == self.key and self._intact(stamp["outputs"])
            self._digests.save()
            self._run = self._state / f"{self.key[:16]}-{self._place}"
            self.scratch, self.output = self._run / "scratch", self._run / "output"
            self.finished_jobs = self._run / "jobs"
            if self.is_current:
                say(f"{self.out_dir}: {self.name} is up to date")
            else:
                self._prepare_run()
            self._lock = stack.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._lock:
            if kind is None and not self.is_current:
                self._commit()

    def _plain(self, value: Any) -> Any:
        if not isinstance(value, Path):
            return _plain(value)
        here, path = self.out_dir.resolve(), value.resolve()
        moves_along = path.is_relative_to(work_dir_around(here) or here)
        return os.path.relpath(path, here) if moves_along else str(value)

    def _stop_orphans(self) -> None:
        shutil.rmtree(self.submitted, ignore_errors=True)
        with locked(self.jobs_lock, f"the jobs of an earlier run in {self.out_dir} to stop"):
            pass

    def _read_stamp(self) -> dict[str, Any]:
        try:
            return read_json(self._stamp)
        except IctusError:
            return {"key": None, "outputs": {}}

    def _key(self, own_outputs: Iterable[str]) -> str:
        parts: list[Any] = [__version__, self.name, self._settings]
        for path in self._inputs:
            if not path.is_dir():
                parts.append(self._digests.of_input(path))
                continue
            skipped = set(own_outputs) if path.samefile(self.out_dir) else set()
            files = [file for file in sorted(path.iterdir()) if _is_content(file, skipped)]
            parts.append([(file.name, self._digests.of_input(file)) for file in files])
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def _intact(self, outputs: dict[str, str]) -> bool:
        return all(self._digests.of_file(self.out_dir / name) == outputs[name] for name in outputs)

    def _prepare_run(self) -> None:
        resumable = any(files_below(self.scratch)) or self.finished_jobs.is_dir()
        self._remove_runs(but=self._run if resumable else None)
        self.scratch.mkdir(parents=True, exist_ok=True)
        self.output.mkdir(exist_ok=True)

    def _remove_runs(self, but: Path | None = None) -> None:
        for run in list(self._state.iterdir()):
            if run.is_dir() and run != but:
                # Renamed first: half of a run must never be taken for a run to resume.
                doomed = run.rename(self._state / f"old-{os.urandom(4).hex()}")
                shutil.rmtree(doomed, ignore_errors=True)

    def _commit(self) -> None:
        names = []
        for name in list(files_below(self.output)):
            if Path(name).name.startswith(".part-"):  # left by a killed job
                (self.output / name).unlink()
            else:
                names.append(name)
        write_json(self._run / "plan.json", {"key": self.key, "names": sorted(names)})
        self._run.rename(self._ready)
        self._publish()

    def _publish(self) -> None:
        """Move ready/ into place. Every step may be repeated, so a kill loses nothing."""
        plan, source = read_json(self._ready / "plan.json"), self._ready / "output"
        waiting = set(files_below(source))
        # The old outputs go first, so that no reader ever sees two runs' files together.
        for name in set(self._read_stamp()["outputs"]) - (set(plan["names"]) - waiting):
            _remove_with_empty_parents(self.out_dir, name)
        for folder, _, _ in os.walk(source):
            (self.out_dir / Path(folder).relative_to(source)).mkdir(exist_ok=True)
        for name in sorted(waiting, key=lambda name: (name.endswith(_INDEX_SUFFIXES), name)):
            (source / name).replace(self.out_dir / name)
        kept = [name for name in plan["names"] if not name.endswith(".log")]
        outputs = {name: self._digests.of_file(self.out_dir / name) for name in kept}
        self._digests.save()
        write_json(self._stamp, {"key": plan["key"], "outputs": outputs})
        self._remove_runs()


def files_below(directory: Path) -> Iterator[str]:
    """The relative names of all files and links under `directory`."""
    for folder, subfolders, files in os.walk(directory):
        links = [name for name in subfolders if Path(folder, name).is_symlink()]
        yield from (os.path.relpath(Path(folder, name), directory) for name in files + links)


def _is_content(file: Path, skipped: set[str]) -> bool:
    incidental = file.name.startswith(".") or file.suffix == ".log" or file.name == "num_jobs"
    return file.is_file() and not incidental and file.name not in skipped


def _remove_with_empty_parents(directory: Path, name: str) -> None:
    (directory / name).unlink(missing_ok=True)
    for parent in Path(name).parents[:-1]:
        try:
            (directory / parent).rmdir()
        except OSError:
            return


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return dataclasses.asdict(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    raise TypeError(f"a stage's settings cannot hold a {type(value).__name__}")
