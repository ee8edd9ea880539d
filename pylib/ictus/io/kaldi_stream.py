"""The tokens, numbers, vectors and matrices that Kaldi's files are made of, binary or text."""

import io
import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import write_bytes
from ictus.io import kaldi_compressed

BINARY_MARK = b"\0B"
_FLOAT_TYPES: dict[str, np.dtype[Any]] = {"F": np.dtype("<f4"), "D": np.dtype("<f8")}
_PREFIXED_INT = np.dtype([("size", "i1"), ("value", "<i4")])
_LONGEST_TOKEN = 4096


class KaldiReader:
    """Reads objects from a seekable stream. Sizes are checked before anything is allocated."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.stream, self.name, self.binary = stream, name, False
        self.size = stream.seek(0, os.SEEK_END)
        stream.seek(0)

    def fail(self, cause: str) -> NoReturn:
        raise IctusError(f"{self.name}: {cause} (at byte {self.stream.tell()})")

    def peek(self, count: int = 1) -> bytes:
        ahead = self.stream.read(count)
        self.stream.seek(-len(ahead), os.SEEK_CUR)
        return ahead

    def begin_object(self) -> None:
        self.binary = self.peek(2) == BINARY_MARK
        if self.binary:
            self.stream.read(2)

    def require(self, count: int) -> None:
        if not 0 <= count <= self.size - self.stream.tell():
            self.fail("the file is truncated or damaged; make it again")

    def skip(self, count: int) -> None:
        self.require(count)
        self.stream.seek(count, os.SEEK_CUR)

    def array(self, dtype: Any, count: int) -> NDArray[Any]:
        dtype = np.dtype(dtype)
        self.require(count * dtype.itemsize)
        values = np.empty(count, dtype)
        if self.stream.readinto(values.view(np.uint8)) != values.nbytes:  # type: ignore[attr-defined]
            self.fail("the file was truncated while it was being read")
        return values

    def unpack(self, layout: str) -> tuple[Any, ...]:
        self.require(struct.calcsize(layout))
        return struct.unpack(layout, self.stream.read(struct.calcsize(layout)))

    def at_end(self) -> bool:
        """Skip blanks, and say whether anything is left."""
        while (byte := self.stream.read(1)).isspace():
            pass
        self.stream.seek(-len(byte), os.SEEK_CUR)
        return not byte

    def token(self) -> str:
        if self.at_end():
            self.fail("the file is truncated; make it again")
        word = bytearray()
        while (byte := self.stream.read(1)) and not byte.isspace():
            word += byte
            if len(word) > _LONGEST_TOKEN or byte == b"\0":
                self.fail("not a Kaldi file, or a damaged one")
        if byte in (b"\n", b"\r"):  # an empty text object ends here
            self.stream.seek(-1, os.SEEK_CUR)
        return word.decode("utf-8", "replace").removeprefix("\ufeff")

    def expect(self, wanted: str) -> None:
        if (found := self.token()) != wanted:
            self.fail(f"expected {wanted}, found {found[:40]!r}")

    def numbers(self, words: Sequence[Any], dtype: Any) -> NDArray[Any]:
        kind = int if np.issubdtype(dtype, np.integer) else float
        try:
            with np.errstate(over="ignore"):
                return np.array([kind(word) for word in words], dtype)
        except (ValueError, OverflowError):
            self.fail("expected numbers")

    def _scalar(self, layout: str, dtype: Any) -> Any:
        if not self.binary:
            return self.numbers([self.token()], dtype)[0].item()
        size, value = self.unpack(layout)
        if size != 4:
            self.fail("expected a 4-byte number")
        return value

    def integer(self) -> int:
        return int(self._scalar("<bi", np.int32))

    def real(self) -> float:
        return float(self._scalar("<bf", np.float32))

    def packed_ints(self) -> NDArray[np.int32]:
        """The binary int vector inside a topology."""
        return self.array("<i4", self.integer())

    def int_vector(self) -> NDArray[np.int32]:
        """The int vector of an archive, such as an alignment."""
        if not self.binary:
            return self.numbers(self.stream.readline().split(), np.int32)
        entries = self.array(_PREFIXED_INT, self.integer())
        if (entries["size"] != 4).any():
            self.fail("expected a vector of 4-byte integers")
        return np.ascontiguousarray(entries["value"])

    def floats(self, first: int = 0, last: int | None = None) -> NDArray[Any]:
        """Rows `first:last` of a matrix, or those elements of a vector."""
        if not self.binary:
            return self._text_floats()[first:last]
        kind = self.token()
        if kind in kaldi_compressed.TOKENS:
            header = kaldi_compressed.Header(kind, *self.unpack(kaldi_compressed.HEADER_LAYOUT))
            if header.is_damaged:
                self.fail("a compressed matrix has a damaged header")
            body = self.array("u1", header.body_bytes)
            return kaldi_compressed.decode(header, body, slice(first, last))
        if kind not in ("FM", "DM", "FV", "DV"):
            self.fail(f"expected a matrix or a vector, found {kind[:20]!r}")
        dtype, rows = _FLOAT_TYPES[kind[0]], self.integer()
        columns = self.integer() if kind[1] == "M" else 1
        if rows < 0 or columns < 0:
            self.fail(f"a matrix cannot be {rows} by {columns}")
        first, last, _ = slice(first, last).indices(rows)
        count, row_bytes = max(last - first, 0), columns * dtype.itemsize
        self.require(rows * row_bytes)
        self.skip(first * row_bytes)
        values = self.array(dtype, count * columns)
        self.skip((rows - first - count) * row_bytes)
        return values.reshape(count, columns) if kind[1] == "M" else values

    def _text_floats(self) -> NDArray[np.float32]:
        self.expect("[")
        lines = [self.stream.readline()]
        while b"]" not in lines[-1]:
            lines.append(self.stream.readline())
            if not lines[-1]:
                self.fail("the file ends inside a matrix")
        lines[-1], _, rest = lines[-1].partition(b"]")
        self.stream.seek(-len(rest), os.SEEK_CUR)
        lines = (b"".join(lines) + b" ").splitlines()  # a lone CR ends a row too
        rows = [self.numbers(line.split(), np.float32) for line in lines if line.strip()]
        if len({len(row) for row in rows}) > 1:
            self.fail("the rows of a matrix differ in length")
        if not rows:
            return np.zeros(0, np.float32)
        return rows[0] if len(lines) == 1 else np.stack(rows)


@contextmanager
def open_reader(path: Path) -> Iterator[KaldiReader]:
    """A reader of `path`, which may be gzipped as Kaldi's lat.N.gz and ali.N.gz are."""
    try:
        stream = path.open("rb")
    except (OSError, ValueError) as error:
        raise IctusError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from error
    with stream:
        if path.suffix != ".gz":
            yield KaldiReader(stream, str(path))
            return
        import gzip
        import shutil
        import tempfile
        import zlib

        with tempfile.TemporaryFile() as unpacked:
            try:
                shutil.copyfileobj(gzip.GzipFile(fileobj=stream), unpacked)
            except (EOFError, gzip.BadGzipFile, zlib.error) as error:
                raise IctusError(f"{path}: truncated or damaged gzip file: {error}") from error
            yield KaldiReader(unpacked, str(path))


class KaldiWriter:
    """Builds one object in memory."""

    def __init__(self, binary: bool) -> None:
        self.binary = binary
        self.buffer = io.BytesIO()
        if binary:
            self.buffer.write(BINARY_MARK)

    def token(self, *words: str) -> None:
        self.buffer.write("".join(f"{word} " for word in words).encode())

    def newline(self) -> None:
        if not self.binary:
            self.buffer.write(b"\n")

    def integer(self, *values: int) -> None:
        for value in values:
            self.buffer.write(struct.pack("<bi", 4, value) if self.binary else b"%d " % value)

    def real(self, value: float) -> None:
        self.buffer.write(struct.pack("<bf", 4, value) if self.binary else b"%.7g " % value)

    def packed_ints(self, values: Sequence[int]) -> None:
        self.integer(len(values))
        self.buffer.write(np.asarray(values, "<i4").tobytes())

    def int_vector(self, values: NDArray[Any]) -> None:
        if not self.binary:
            self.integer(*values.tolist())
            self.newline()
            return
        entries = np.empty(len(values), _PREFIXED_INT)
        entries["size"], entries["value"] = 4, values
        self.integer(len(values))
        self.buffer.write(entries.tobytes())

    def floats(self, values: NDArray[Any]) -> None:
        """A vector or a matrix, in single precision unless it is float64."""
        precision = "D" if values.dtype == np.float64 else "F"
        if self.binary:
            self.token(precision + ("M" if values.ndim == 2 else "V"))
            self.integer(*values.shape)
            self.buffer.write(values.astype(_FLOAT_TYPES[precision]).tobytes())
            return
        rows = (" ".join(f"{value:.9g}" for value in row) for row in np.atleast_2d(values))
        body = "".join(f"\n  {row} " for row in rows) if values.ndim == 2 else f" {next(rows)} "
        self.buffer.write(f" [{body}]\n".encode())

    def getvalue(self) -> bytes:
        return self.buffer.getvalue()


def read_matrix(path: Path) -> NDArray[Any]:
    """A file that holds one matrix, such as final.mat."""
    with open_reader(path) as reader:
        reader.begin_object()
        return np.atleast_2d(reader.floats())


def write_matrix(path: Path, matrix: NDArray[Any], binary: bool = True) -> None:
    writer = KaldiWriter(binary)
    writer.floats(matrix.astype(np.float32))
    write_bytes(path, writer.getvalue())
