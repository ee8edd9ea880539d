"""Kaldi's text tables: one line a key, with the value as the rest of the line."""

from collections.abc import Mapping
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.base.text import read_lines
from ictus.jobs.relocation import follow_table


def read_table(path: Path) -> dict[str, str]:
    """The entries of an .scp table follow their files, if the work has been moved."""
    followed = follow_table(path)
    table: dict[str, str] = {}
    for number, line in enumerate(read_lines(path), 1):
        key, *value = line.strip().split(maxsplit=1) or [""]
        if key in table:
            raise IctusError(f"{path}:{number}: the key {key!r} is repeated")
        if key:
            table[key] = followed(value[0]) if value else ""
    return table


def byte_order(key: str) -> bytes:
    """A sort key that gives Kaldi's order whatever the locale."""
    return key.encode("utf-8", "surrogateescape")


def write_table(path: Path, table: Mapping[str, object]) -> None:
    lines = []
    for key in sorted(table, key=byte_order):
        line = f"{key} {table[key]}".rstrip(" ")
        if len(key.split()) != 1 or "\n" in line or "\r" in line:
            raise IctusError(f"{path}: a key cannot hold blanks, nor a value line ends: {line!r}")
        lines.append(line + "\n")
    write_text(path, "".join(lines))
