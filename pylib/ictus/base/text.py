"""Decoding text files however they were saved."""

import codecs
import os
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class TooLargeError(IctusError):
    """The message ends in "the limit", to which a caller can add what for."""


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:256]
    if start.count(0) * 3 > len(start):  # UTF-16 without a mark
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def _read_at_most(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            raw = b"" if size > most_bytes else file.read(size or most_bytes + 1)
    except OSError as error:
        raise IctusError(f"{path}: cannot be read: {error.strerror}") from error
    if max(size, len(raw)) > most_bytes:
        raise TooLargeError(f"{path}: is larger than {most_bytes / 2**20:.3g} MB, the limit")
    return raw


def read_lines(path: Path, most_bytes: int = 0, most_lines: int = 0) -> list[str]:
    """The lines of a text file in UTF-8, -16, -32 or Windows' code page, with any line ends."""
    raw = _read_at_most(path, most_bytes) if most_bytes else read_bytes(path)
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeError as error:
        if encoding != "utf-8-sig":
            raise IctusError(f"{path}: broken {encoding} text; save it again as UTF-8") from error
        text = raw.decode("cp1252", "replace")
    if "\0" in text:
        raise IctusError(f"{path}: not a text file (it holds NUL bytes)")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n")
    if most_lines and text.count("\n") >= most_lines:
        raise TooLargeError(f"{path}: has more than {most_lines:,} lines, the limit")
    return text.split("\n")
