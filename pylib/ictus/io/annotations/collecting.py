"""Finding the labels of many recordings: in a folder, a list of files, or one file."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.text import read_lines
from ictus.io.annotations.located import Located
from ictus.io.annotations.names import (
    EDF_ENDINGS,
    ENDINGS,
    SCORES_ENDING,
    ending_of,
    recording_name,
)
from ictus.io.annotations.reading import read_recordings

_LIST_SUFFIXES = (".list", ".lst", ".scp")
_BIDS_TABLE = re.compile(r"(^participants|_(channels|scans|sessions|electrodes))\.tsv$", re.I)
# Beside real label files these are reports and signals, so they count only when alone.
_LAST_RESORT = (".txt", *EDF_ENDINGS)


@dataclass
class Collection:
    """The recordings of one side of a comparison."""

    origin: str
    recordings: list[Located] = field(default_factory=list)
    is_single: bool = False  # one file of one recording, so its name need not match
    omits_empty: bool = False  # as hyp.txt does: a recording without rows has no events
    passed_over: list[Path] = field(default_factory=list)  # signals without labels beside them

    def read(self, path: Path) -> None:
        found, holds_set = read_recordings(path)
        self.recordings += found
        self.omits_empty |= holds_set and found[0].duration is None
        self.is_single = not holds_set and str(path) == self.origin

    def join_channel_files(self) -> None:
        """TUEV has one .lab file for each channel of a recording."""
        first: dict[tuple[Path, str], Located] = {}
        kept = []
        for source in self.recordings:
            is_part = source.path.suffix.lower() == ".lab" and source.path.stem != source.name
            whole = (
                first.setdefault((source.path.parent, source.name), source) if is_part else source
            )
            if whole is source:
                kept.append(source)
            else:
                whole.absorb(source)
        self.recordings = kept


def _listed_files(path: Path) -> list[Path] | None:
    """The files that `path` names one a line, or None if it is not such a list."""
    suffix = path.suffix.lower()
    if ending_of(path.name) not in (None, ".txt"):
        return None
    entries = [(number, line.strip(' \t"')) for number, line in enumerate(read_lines(path), 1)]
    entries = [(number, line) for number, line in entries if line and not line.startswith("#")]
    if suffix not in _LIST_SUFFIXES and not (entries and ending_of(entries[0][1])):
        return None
    files = []
    for number, line in entries:
        named = Path(os.path.expanduser(os.path.expandvars(line)))  # noqa: PTH111
        # Beside the list first: from inside ref/, hyp/files.list must not find the references.
        found = next((file for file in (path.parent / named, named) if file.is_file()), None)
        if found is None:
            raise IctusError(f"{path}:{number}: there is no file {named}")
        files.append(found)
    return files


def _files_below(folder: Path, prefer: str | None) -> tuple[list[Path], list[Path]]:
    """The best label file of each recording, and the recordings that have none."""
    order = sorted(ENDINGS, key=lambda ending: not (prefer and ending.endswith(prefer)))
    best: dict[tuple[str, str], tuple[int, list[Path]]] = {}
    seen = set()

    def refuse(error: OSError) -> None:
        raise error

    for directory, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        real = os.path.realpath(directory)
        folders[:] = sorted(name for name in folders if name[0] != "." and real not in seen)
        for name in sorted(names) if real not in seen else ():
            ending = ending_of(name)
            if (
                not ending
                or name[0] == "."
                or name.endswith(SCORES_ENDING)
                or _BIDS_TABLE.search(name)
            ):
                continue
            path, rank = Path(directory, name), order.index(ending)
            key = (directory, recording_name(path).removesuffix("_eeg"))
            if key not in best or rank < best[key][0]:
                best[key] = (rank, [path])
            elif rank == best[key][0]:
                best[key][1].append(path)
        seen.add(real)
    files = [path for _, paths in best.values() for path in paths]
    labels = [path for path in files if path.suffix.lower() not in _LAST_RESORT]
    if not labels or prefer in _LAST_RESORT:
        return files, []
    return labels, [path for path in files if path.suffix.lower() in _LAST_RESORT]


def collect(path: Path, prefer: str | None = None) -> Collection:
    """`prefer` is the suffix to take where a folder has several files for a recording."""
    if not path.exists():
        raise IctusError(f"{path}: no such file or folder")
    collection = Collection(str(path))
    if path.is_dir():
        files, collection.passed_over = _files_below(path, prefer)
    else:
        listed = _listed_files(path)
        files = [path] if listed is None else listed
    if not files:
        raise IctusError(f"{path}: holds no annotation files (.csv_bi, .tse, _events.tsv, ...)")
    for file in files:
        collection.read(file)
    collection.join_channel_files()
    return collection
