"""Kaldi archives, and the scp entries that point into them."""

import contextlib
import functools
import io
import math
import os
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import built_aside
from ictus.io import kaldi_compressed
from ictus.io.kaldi_stream import BINARY_MARK, KaldiReader, KaldiWriter, open_reader
from ictus.io.table import read_table

Value = TypeVar("Value")
_FLOAT_HEADER = struct.Struct("<6sixi")
_FLOAT_KINDS = (b"\0BFM \4", b"\0BFV \4")
_RANGE = r"(?:(\d{1,18}):(\d{1,18})|:)"
_ENTRY = re.compile(rf"(.+?)(?::(\d{{1,18}}))?(?:\[{_RANGE}(?:,{_RANGE})?\])?", re.DOTALL)


@functools.cache
def _kaldi_io() -> ModuleType:
    """kaldi_io, without the banner and the changes to PATH that importing it brings."""
    environment = dict(os.environ)
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            import kaldi_io
    finally:
        os.environ.clear()
        os.environ.update(environment)
    return kaldi_io


class ArkWriter:
    """Writes an archive aside, and renames it when the `with` block ends without an error.

    The entries name `published_as` if given: for an archive that a stage will move. `compress`
    stores a matrix in one byte a value, or in two if `two_bytes`.
    """

    def __init__(
        self,
        path: Path,
        published_as: Path | None = None,
        *,
        binary: bool = True,
        compress: bool = False,
        two_bytes: bool = False,
    ) -> None:
        self._path, self.binary = path, binary
        self._compress, self._two_bytes = compress, two_bytes
        self._name = (published_as or path).absolute()
        self._open = contextlib.ExitStack()
        self.entries: dict[str, str] = {}

    def __enter__(self) -> Self:
        aside = self._open.enter_context(built_aside(self._path))
        self._stream: BinaryIO = self._open.enter_context(aside.open("wb"))
        if self._path.suffix == ".gz":
            import gzip

            packed: Any = gzip.GzipFile("", "wb", 1, self._stream, mtime=0)
            self._stream = self._open.enter_context(packed)
        return self

    def __exit__(self, *error: Any) -> None:
        self._open.__exit__(*error)

    def write_bytes(self, key: str, content: bytes) -> str:
        """Append an encoded object, and return its scp entry."""
        self._stream.write(key.encode() + b" ")
        entry = self.entries[key] = f"{self._name}:{self._stream.tell()}"
        self._stream.write(content)
        return entry

    def write(self, key: str, values: NDArray[Any]) -> str:
        """Append a float matrix, a float vector or an int vector, and return its scp entry."""
        is_int = np.issubdtype(values.dtype, np.integer)
        if not is_int and values.dtype != np.float64:
            values = values.astype(np.float32, copy=False)
        if self._compress and values.ndim == 2:
            packed = kaldi_compressed.encode(values, self._two_bytes)
            return self.write_bytes(key, BINARY_MARK + packed)
        if is_int or not self.binary:
            writer = KaldiWriter(self.binary)
            (writer.int_vector if is_int else writer.floats)(values)
            return self.write_bytes(key, writer.getvalue())
        encoded: Any = io.BytesIO()
        encoded.mode = "wb"  # kaldi_io checks it
        (_kaldi_io().write_mat if values.ndim == 2 else _kaldi_io().write_vec_flt)(encoded, values)
        return self.write_bytes(key, encoded.getvalue())


def read_array(reader: KaldiReader, first: int = 0, last: int | None = None) -> NDArray[Any]:
    """Whichever of a matrix, a float vector and an int vector comes next."""
    reader.begin_object()
    ahead = reader.peek(16)
    is_int = ahead[:1] == b"\4" if reader.binary else not ahead.lstrip(b" \t").startswith(b"[")
    return reader.int_vector()[first:last] if is_int else reader.floats(first, last)


def entry_path(entry: str) -> Path:
    """The archive that an scp entry points into."""
    match = _ENTRY.fullmatch(entry)
    return Path(match[1] if match else entry)


def is_compressed(entry: str) -> bool:
    """Whether an scp entry points at a compressed matrix. One that cannot be read does not."""
    match = _ENTRY.fullmatch(entry)
    try:
        with entry_path(entry).open("rb") as stream:
            stream.seek(int(match[2] or 0) if match else 0)
            return stream.read(4) == BINARY_MARK + b"CM"
    except (OSError, ValueError):
        return False


def _read_plain_floats(path: str, offset: int, first: int, last: int | None) -> NDArray[Any] | None:
    """The usual case in four system calls, as each pass reads every utterance. None if unusual."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except (OSError, ValueError):
        return None
    try:
        kind, rows, columns = _FLOAT_HEADER.unpack(os.pread(descriptor, _FLOAT_HEADER.size, offset))
        if kind not in _FLOAT_KINDS:
            return None
        row_shape, header_bytes = ((columns,), 15) if b"M" in kind else ((), 10)
        row_bytes = 4 * math.prod(row_shape)
        body = offset + header_bytes
        if min(rows, row_bytes) < 0 or body + rows * row_bytes > os.fstat(descriptor).st_size:
            return None
        wanted = range(rows)[first:last]
        values = np.empty((len(wanted), *row_shape), "<f4")
        count = os.preadv(descriptor, [values.data], body + wanted.start * row_bytes)
        return values if count == values.nbytes else None
    except (OSError, struct.error):
        return None
    finally:
        os.close(descriptor)


def read_entry(entry: str, first: int = 0, last: int | None = None) -> NDArray[Any]:
    """Rows `first:last` of the object at an scp entry. Ranges include both ends, as in Kaldi."""
    path, _, digits = entry.rpartition(":")
    if digits.isdecimal() and len(digits) <= 18:
        plain = _read_plain_floats(path, int(digits), first, last)
        if plain is not None:
            return plain
    match = _ENTRY.fullmatch(entry)
    if match is None or entry.endswith("|"):
        raise IctusError(f"scp entry {entry!r} is not of the form archive:offset")
    offset, top, bottom, left, right = (int(part) if part else None for part in match.groups()[1:])
    with open_reader(Path(match[1])) as reader:
        reader.skip((offset or 0) + 1)  # nothing at all there is truncation too
        reader.stream.seek(offset or 0)
        if top is None and left is None:
            return read_array(reader, first, last)
        values = read_array(reader)
    for axis, (low, high) in enumerate(((top, bottom), (left, right))):
        if low is not None and high is not None:
            if axis >= values.ndim or not low <= high < values.shape[axis]:
                raise IctusError(f"{entry}: the range lies outside an object of {values.shape}")
            values = values.take(range(low, high + 1), axis)
    return values[first:last]


def read_objects(path: Path, read: Callable[[KaldiReader], Value]) -> Iterator[tuple[str, Value]]:
    with open_reader(path) as reader:
        while not reader.at_end():
            key = reader.token()
            reader.require(1)
            yield key, read(reader)


def read_ark(path: Path) -> Iterator[tuple[str, NDArray[Any]]]:
    """Each key and array of an archive (binary, text or gzipped), or of an .scp file."""
    if path.suffix == ".scp":
        return ((key, read_entry(entry)) for key, entry in read_table(path).items())
    return read_objects(path, read_array)
