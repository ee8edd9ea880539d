"""Hashes of file contents, remembered so that a corpus is read only once."""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, read_json, write_json
from ictus.jobs.relocation import STATE_DIR, follow_table, rewritten, split_entry, stage_dir_above

__all__ = ["STATE_DIR", "Digests"]

_MEMO = "digests.json"
_SMALLEST_REMEMBERED = 1 << 16
# A file younger than this could change again within one tick of a coarse file-system clock.
_SETTLED_NS = 2_000_000_000


class Digests:
    """Big files are hashed again only if their size, times or inode have changed.

    A file's hash is kept by the nearest stage directory above it, so that later stages find it;
    failing that, by the one above the table that names it, or else in `home`.
    """

    def __init__(self, home: Path) -> None:
        self._home = home
        self._memos: dict[Path, dict[str, list]] = {}
        self._changed: set[Path] = set()

    def of_input(self, path: Path) -> list[str]:
        """The file's hash and, for an .scp table, those of the files that it points to."""
        targets = dict.fromkeys(_targets(path)) if path.suffix == ".scp" and path.is_file() else {}
        return [self.of_file(path), *(self.of_file(Path(name), path) for name in targets)]

    def of_file(self, path: Path, named_by: Path | None = None) -> str:
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            return "absent"  # the stage itself says so, if it matters
        if path.suffix == ".scp":  # without its folders, which change when the work is moved
            return hashlib.sha256(rewritten(read_bytes(path), _without_folder)).hexdigest()
        status = path.stat()
        if status.st_size < _SMALLEST_REMEMBERED:
            return hashlib.sha256(read_bytes(path)).hexdigest()
        path = path.resolve()
        home = _state_dir_above(path) or _state_dir_above(named_by) or self._home
        memo = self._memo(home)
        signature = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
        if (known := memo.get(str(path))) and known[:-1] == signature:
            return known[-1]
        settled = time.time_ns() - status.st_mtime_ns > _SETTLED_NS
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if settled:
            memo[str(path)] = [*signature, digest]
            self._changed.add(home)
        return digest

    def save(self) -> None:
        while self._changed:
            home = self._changed.pop()
            alive = {name: row for name, row in self._memos[home].items() if os.path.lexists(name)}
            with contextlib.suppress(IctusError):  # someone else's directory: only time is lost
                write_json(home / _MEMO, alive)

    def _memo(self, home: Path) -> dict[str, list]:
        if home not in self._memos:
            try:
                self._memos[home] = read_json(home / _MEMO)
            except IctusError:
                self._memos[home] = {}
        return self._memos[home]


def _state_dir_above(path: Path | None) -> Path | None:
    directory = stage_dir_above(path.resolve()) if path else None
    return directory / STATE_DIR if directory else None


def _without_folder(entry: str) -> str:
    return entry if entry.endswith("|") else entry.rpartition("/")[2]


def _targets(table: Path) -> Iterator[str]:
    followed = follow_table(table)
    for line in read_bytes(table).splitlines():
        for entry in map(os.fsdecode, line.strip().split(None, 1)[1:]):
            if entry.endswith("|"):  # a command: any word of it may be a file
                yield from (word.strip("'\"") for word in entry[:-1].split())
            else:
                yield split_entry(followed(entry))[0]
