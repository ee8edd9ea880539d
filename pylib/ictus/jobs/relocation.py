"""Work directories that were moved, renamed or copied.

Kaldi's .scp tables hold absolute paths. So each directory that a stage writes remembers where it
was. Once it is found elsewhere, its entries are pointed at the files that came along with it, and
so are those of the whole work directory around it. Files that stayed behind keep their paths.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, read_json, write_bytes, write_json

STATE_DIR = ".stages"
_PLACES = "places.json"  # the directory's absolute names, with and without symbolic links
_ENTRY = re.compile(r"(.*?)((?::\d+)?(?:\[[\d:,]*\])?)", re.DOTALL)
_ROW = re.compile(r"(?m)^([ \t]*\S+[ \t]+)(.*\S)")
_COMPARED_BYTES = 1 << 20


class _Move(NamedTuple):
    """The most that may have moved: /a and /b, if /a/work/data has become /b/work/data."""

    old: Path
    new: Path


def split_entry(entry: str) -> tuple[str, str]:
    """An .scp entry as its file, and any offset and range."""
    match = _ENTRY.fullmatch(entry)
    assert match
    return match[1], match[2]


def rewritten(table: bytes, change: Callable[[str], str]) -> bytes:
    """An .scp table with each entry changed."""
    return os.fsencode(_ROW.sub(lambda row: row[1] + change(row[2]), os.fsdecode(table)))


def stage_dir_above(path: Path) -> Path | None:
    return next((up for up in path.parents[:3] if (up / STATE_DIR).is_dir()), None)


def work_dir_around(path: Path) -> Path | None:
    """The outermost directory in which a run.sh has worked; a fold has one inside another."""
    outwards = reversed([path, *path.parents])
    return next((up for up in outwards if (up / ".lock").exists() and (up / "data").is_dir()), None)


def settle(directory: Path) -> None:
    """Follow any move, and remember this place, before a stage writes here."""
    _follow(directory)
    known = _remembered(directory)
    if not set(_names(directory)) <= set(known):
        with suppress(IctusError):  # someone else's directory
            write_json(directory / STATE_DIR / _PLACES, sorted({*known, *_names(directory)}))


def follow_table(table: Path) -> Callable[[str], str]:
    """Follow any move of an .scp table. The result mends the entries of one that is read-only."""
    if Path(table).suffix != ".scp":
        return str
    directory = stage_dir_above(Path(os.path.abspath(table)))  # noqa: PTH100 (it drops "..")
    moves = _follow(directory) if directory else []
    return _entry_mover(moves) if moves else str


def _names(directory: Path) -> list[str]:
    return list(dict.fromkeys([os.path.abspath(directory), os.path.realpath(directory)]))  # noqa: PTH100


def _remembered(directory: Path) -> list[str]:
    try:
        return list(map(str, read_json(directory / STATE_DIR / _PLACES)))
    except (IctusError, TypeError):
        return []


def _inferred(directory: Path) -> Iterator[str]:
    """Where a directory was that did not remember it, by the entries for its own archives."""
    for table in directory.glob("*.scp"):
        with suppress(OSError), table.open("rb") as lines:
            row = _ROW.match(os.fsdecode(lines.readline()))
            archive = Path(split_entry(row[2])[0] if row else "")
            if archive.suffix == ".ark" and archive.is_absolute():
                for home in archive.parents[:2]:
                    if (directory / archive.relative_to(home)).is_file():
                        yield os.path.normpath(home)


def _moves(directory: Path) -> list[_Move]:
    moves = []
    for place in _remembered(directory) or set(_inferred(directory)):
        if not _is_same(place, directory):
            for name in _names(directory):
                old, new = Path(place), Path(name)
                while old.name and old.name == new.name:
                    old, new = old.parent, new.parent
                moves.append(_Move(old, new))
    return moves


def _is_same(place: str, directory: Path) -> bool:
    try:
        return directory.samefile(place)
    except (OSError, ValueError):
        return False


def _follow(directory: Path) -> list[_Move]:
    """Rewrite the tables of a directory that has moved. Returns its moves if that is refused."""
    if not (moves := _moves(directory)):
        return []
    try:
        _rewrite(directory, moves)
    except IctusError:
        return moves
    work = work_dir_around(Path(_names(directory)[0]))
    if work and any(work.is_relative_to(move.new) for move in moves):
        for folder, subfolders, _ in os.walk(work):
            other = Path(folder)
            if STATE_DIR in subfolders:
                subfolders.remove(STATE_DIR)
                if own := _moves(other) or ([] if _remembered(other) else moves):
                    with suppress(IctusError):
                        _rewrite(other, own)
    return []


def _rewrite(directory: Path, moves: list[_Move]) -> None:
    """Safe to repeat, so jobs may do it at the same time and a kill loses nothing."""
    move = _entry_mover(moves)
    for table in [*directory.glob("*.scp"), *directory.glob("split*/*/*.scp")]:
        old = read_bytes(table)
        if (new := rewritten(old, move)) != old:
            write_bytes(table, new)
    write_json(directory / STATE_DIR / _PLACES, _names(directory))


def _entry_mover(moves: list[_Move]) -> Callable[[str], str]:
    new_place = cache(partial(_new_place, moves))

    def move(entry: str) -> str:
        file, rest = split_entry(entry)
        return new_place(file) + rest

    return move


def _new_place(moves: list[_Move], file: str) -> str:
    old = Path(os.path.normpath(file))
    for move in moves:
        if old.is_relative_to(move.old):
            new = move.new / old.relative_to(move.old)
            if os.path.isfile(new) and _came_along(old, new):  # noqa: PTH113 (any name is safe)
                return str(new)
    return file


def _came_along(old: Path, new: Path) -> bool:
    """Beside a work directory there may lie another corpus whose files have the same names."""
    if new.suffix == ".ark" or work_dir_around(new.parent):
        return True
    try:
        with old.open("rb") as first, new.open("rb") as second:
            return first.read(_COMPARED_BYTES) == second.read(_COMPARED_BYTES)
    except OSError:
        return True
