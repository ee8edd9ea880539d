"""Writing files so that a reader sees the old one or the whole new one."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError


@contextmanager
def built_aside(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` on success."""
    aside = path.with_name(f".part-{os.urandom(4).hex()}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield aside
        aside.replace(path)
    except OSError as error:
        if error.filename not in (None, str(aside), str(path.parent)):
            raise
        raise IctusError(f"{path}: cannot be written: {error.strerror or error}") from error
    finally:
        if aside.exists():
            aside.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with built_aside(path) as aside:
        aside.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    # surrogateescape keeps file names that are not UTF-8 as they were.
    write_bytes(path, text.encode("utf-8", "surrogateescape"))


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1) + "\n")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise IctusError(f"{path}: cannot be read: {error.strerror}") from error


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_bytes(path))
    except ValueError as error:
        raise IctusError(f"{path}: not valid JSON: {error}") from error


def refuse_newer(path: Path, stored: int, newest: int) -> None:
    """Stop at a file whose format version is of a later release."""
    if stored > newest:
        raise IctusError(
            f"{path}: has format {stored}, and this ictus reads up to {newest}; upgrade ictus"
        )
