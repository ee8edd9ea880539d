"""EEGLAB: a MATLAB file, .set, with its samples inside it or in an .fdt beside it.

MNE would load samples that are inside whole, so those are read here, a piece at a time.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, NamedTuple

import mne
import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.kinds import EEGLAB
from ictus.io.mne_raw import RawSource
from ictus.io.vendors.common import QUIET, Scratch, in_microvolts

MAX_LOADED_BYTES = 512 << 20  # all that MNE must load to open the file
_HEADER_BYTES, _COMPRESSED = 128, 15
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<f4", 9: "<f8"}
_BLOCK = 1 << 16


class _Variable(NamedTuple):
    """A variable of a MAT file of level 5. `values` and `size` count unpacked bytes."""

    name: bytes
    offset: int
    is_packed: bool
    size: int
    values: int
    dtype: str | None


def _unpacked(file: BinaryIO) -> Iterator[bytes]:
    unpacker = zlib.decompressobj()
    while not unpacker.eof and (block := file.read(_BLOCK)):
        yield unpacker.decompress(block)


def _variables(path: Path) -> Iterator[_Variable]:
    with path.open("rb") as file:
        offset = file.seek(_HEADER_BYTES)
        while len(tag := file.read(8)) == 8:
            kind, stored = struct.unpack("<II", tag)
            is_packed = kind == _COMPRESSED
            head = next(_unpacked(file)) if is_packed else tag + file.read(256)
            at, parts = 8, []
            for _ in range(3):  # flags, dimensions and name; a short one shares its tag's 8 bytes
                word, length = struct.unpack_from("<II", head, at)
                length, lead = (word >> 16, 4) if word >> 16 else (length, 8)
                parts.append(head[at + lead : at + lead + length])
                at += -(-(lead + length) // 8) * 8
            dtype = _TYPES.get(int.from_bytes(head[at : at + 4], "little"))
            size = int.from_bytes(head[4:8], "little")
            yield _Variable(parts[2], offset + 8 * is_packed, is_packed, size, at + 8, dtype)
            offset = file.seek(offset + 8 + stored)


class _Level5Samples:
    def __init__(self, path: Path, variable: _Variable, signals: int) -> None:
        self._path, self._variable, self._signals = path, variable, signals

    @cached_property
    def _place(self) -> tuple[Path, int]:
        if not self._variable.is_packed:
            return self._path, self._variable.offset + self._variable.values
        self._scratch = Scratch()
        with self._path.open("rb") as file, (self._scratch.path / "data").open("wb") as plain:
            file.seek(self._variable.offset)
            plain.writelines(_unpacked(file))
        return self._scratch.path / "data", self._variable.values

    def __call__(self, first: int, last: int) -> NDArray[np.number]:
        (path, offset), dtype = self._place, np.dtype(self._variable.dtype)
        offset += first * self._signals * dtype.itemsize
        values = np.fromfile(path, dtype, (last - first) * self._signals, offset=offset)
        return values.reshape(-1, self._signals)


class _OneFile(RawSource):
    samples: Callable[[int, int], NDArray[np.number]]  # (sample, signal) in microvolts

    def _stored(self, rows: list[int], first: int, last: int) -> NDArray[np.floating]:
        return self.samples(first, last).T[rows].astype(float) / 1e6


def _hdf5_sizes(path: Path) -> dict[bytes, int]:
    import h5py

    sizes: dict[bytes, int] = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, one: sizes.update({name.encode(): getattr(one, "nbytes", 0)}))
    return sizes


def _hdf5_samples(path: Path, first: int, last: int) -> NDArray[np.number]:
    import h5py

    with h5py.File(path) as file:
        return np.asarray(file["data"][first:last])


def read(path: Path) -> RawSource:
    with path.open("rb") as file:
        version = file.read(_HEADER_BYTES)[-4:]
    if version not in (b"\0\1IM", b"\0\2IM"):
        raise IctusError(f"{path}: does not begin as EEGLAB's files do; save it again")
    variables = {} if version[1] == 2 else {one.name: one for one in _variables(path)}
    sizes = {name: one.size for name, one in variables.items()} or _hdf5_sizes(path)
    if sum(size for name, size in sizes.items() if name != b"data") > MAX_LOADED_BYTES:
        raise IctusError(
            f"{path}: would have to be loaded whole, and is over the limit of "
            f"{MAX_LOADED_BYTES >> 20} MiB for that; save it as two files, .set and .fdt"
        )
    raw = mne.io.read_raw_eeglab(path, verbose=QUIET)
    if raw.preload or not path.samefile(raw.filenames[0]):
        return in_microvolts(RawSource(raw, str(path), EEGLAB))
    source = _OneFile(raw, str(path), EEGLAB)
    if variables:
        source.samples = _Level5Samples(path, variables[b"data"], len(source.signals))
    else:
        source.samples = lambda first, last: _hdf5_samples(path, first, last)
    return in_microvolts(source)
