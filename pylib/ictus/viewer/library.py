"""The recordings that were named: a file, a folder, a data directory or a decode directory."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.corpora.data_dir import DataDir
from ictus.corpora.sources import find_recordings
from ictus.io.events import Annotation
from ictus.io.formats import recording_stem
from ictus.signal.read_options import ReadOptions
from ictus.viewer.found import is_decode_dir


@dataclass(frozen=True)
class Entry:
    path: Path
    id: str = ""  # in a data directory
    prepared: Annotation | None = None  # that directory's labels

    @property
    def name(self) -> str:
        return self.id or recording_stem(self.path)


@dataclass(frozen=True)
class Library:
    """All that the server may read. A request picks a recording by its number, never by path."""

    entries: Sequence[Entry]
    read_options: ReadOptions
    root: Path | None = None  # None for a single file
    labels: Path | None = None
    found: Path | None = None

    def folder_of(self, entry: Entry) -> str:
        folder = entry.path.parent
        if self.root and folder.is_relative_to(self.root):
            return "/".join(folder.relative_to(self.root).parts)
        return folder.name


def _is_data_dir(folder: Path) -> bool:
    return (folder / "wav.scp").is_file()


def _decoded_data(decode_dir: Path) -> Path:
    """A recipe decodes data/<set> into exp/<system>/decode_<set>."""
    name = decode_dir.resolve().name.removeprefix("decode_")
    guesses = (above / "data" / name for above in decode_dir.resolve().parents)
    if data := next(filter(_is_data_dir, guesses), None):
        return data
    raise IctusError(
        f"{decode_dir}: there is no data/{name} above it; "
        f"name the data directory, and give --found {decode_dir}"
    )


def open_library(
    path: Path, options: ReadOptions, labels: Path | None = None, found: Path | None = None
) -> Library:
    path = path.absolute()
    if found and not found.is_dir():
        raise IctusError(f"{found}: no such directory; --found names what `ictus detect` wrote")
    if not path.is_dir():
        return Library([Entry(path)], options, None, labels, found)
    if labels and not labels.exists():
        raise IctusError(f"{labels}: does not exist; for many recordings, name a folder or a sheet")
    if is_decode_dir(path):
        path, found = _decoded_data(path), found or path
    if not _is_data_dir(path):
        return Library(list(map(Entry, find_recordings(path))), options, path, labels, found)
    data = DataDir.load(path)
    entries = [
        Entry(one.path.absolute(), one.id, one.annotation if one.labelled else None)
        for one in data.recordings.values()
    ]
    options = data.read_options if options == ReadOptions() else options
    return Library(entries, options, path, labels, found)
