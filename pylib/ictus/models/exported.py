"""A model as one file: a zip of its manifest, the files that it lists and its operating point."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import built_aside
from ictus.models.manifest import MANIFEST

MAX_MEMBERS = 256
MAX_UNPACKED_BYTES = 1 << 30
MAX_SETTINGS_BYTES = 16 << 20  # of a .json file, which takes many times its size once parsed
_MAX_LISTING_BYTES = 1 << 20  # zipfile loads the list of members before anything can be checked
_PLAIN_NAME = re.compile(r"\w[\w.+-]{0,99}", re.ASCII)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError)
_CURE = "make one with `ictus export`"


def check_sizes(model: Path, sizes: Mapping[str, int]) -> None:
    """Refuse a model by the unpacked sizes of its files, before any is loaded."""
    for name, size in sizes.items():
        if name.endswith(".json") and size > MAX_SETTINGS_BYTES:
            raise IctusError(
                f"{model}: its {name} holds {size >> 20} MiB, over the limit of "
                f"{MAX_SETTINGS_BYTES >> 20} MiB for settings; use a model that ictus trained"
            )
    if len(sizes) > MAX_MEMBERS or sum(sizes.values()) > MAX_UNPACKED_BYTES:
        raise IctusError(
            f"{model}: over the limit of {MAX_MEMBERS} files or {MAX_UNPACKED_BYTES >> 30} GiB "
            "unpacked, for a model in one file; use its experiment directory"
        )


def _listing_bytes(path: Path) -> int:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - (1 << 17)))
        _, found, record = file.read().rpartition(b"PK\5\6")
    return struct.unpack_from("<I", record, 8)[0] if found and len(record) >= 12 else 0


def _unpacked_size(path: Path) -> int:
    """Of a file that may be a zip itself, as an .npz is."""
    if not zipfile.is_zipfile(path) or path.suffix != ".npz":
        return path.stat().st_size
    if _listing_bytes(path) > _MAX_LISTING_BYTES:
        return MAX_UNPACKED_BYTES + 1
    try:
        with zipfile.ZipFile(path) as archive:
            return sum(member.file_size for member in archive.infolist())
    except _DAMAGE:  # its reader will say so
        return 0


def _pieces(path: Path) -> Iterator[tuple[str, bytes]]:
    """The content of each member, a little at a time. Any failure here is the archive's."""
    try:
        if _listing_bytes(path) > _MAX_LISTING_BYTES:
            raise IctusError(f"{path}: over the limit of {MAX_MEMBERS} files; {_CURE}")
        with zipfile.ZipFile(path) as archive:
            members = {member.filename: member for member in archive.infolist()}
            if MANIFEST not in members:
                raise IctusError(f"{path}: not an exported model: it holds no {MANIFEST}; {_CURE}")
            check_sizes(path, {name: member.file_size for name, member in members.items()})
            for name, member in members.items():
                if not _PLAIN_NAME.fullmatch(name):
                    raise IctusError(f"{path}: {name!r} is no model's file name; {_CURE}")
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise IctusError(f"{path}: is packed by an unknown method; {_CURE}")
                yield name, b""
                with archive.open(member) as packed:
                    while piece := packed.read(1 << 20):
                        yield name, piece
    except _DAMAGE as error:
        raise IctusError(f"{path}: not a readable exported model ({error}); {_CURE}") from error


def unpack(path: Path, directory: Path) -> None:
    for name, piece in _pieces(path):
        try:
            with (directory / name).open("ab") as file:
                file.write(piece)
        except OSError as error:
            raise IctusError(
                f"{directory.parent}: a model cannot be unpacked here ({error.strerror}); "
                "free some room, or set TMPDIR to another directory"
            ) from error
    check_sizes(path, {file.name: _unpacked_size(file) for file in directory.iterdir()})


def check_export_path(out: Path) -> None:
    """Only an exported model may be replaced. Sheets and documents are zips too."""
    if not out.exists():
        return
    try:
        with zipfile.ZipFile(out) as archive:
            archive.getinfo(MANIFEST)
    except (*_DAMAGE, KeyError) as error:
        raise IctusError(f"{out}: exists and is not an exported model; name a new file") from error


def pack(members: Mapping[str, bytes], out: Path) -> None:
    """The same members always give the same bytes."""
    check_sizes(out, {name: len(content) for name, content in members.items()})
    check_export_path(out)
    with built_aside(out) as aside, zipfile.ZipFile(aside, "w") as archive:
        for name, content in sorted(members.items()):
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
