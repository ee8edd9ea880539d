"""The labels of many recordings: in a folder, a data directory, a list of files, or one file."""

import os
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io.annotations.data_rows import is_data_dir
from ictus.io.annotations.finding import LabelFinder, detections_refused
from ictus.io.annotations.folders import Folders, Namesakes
from ictus.io.annotations.located import Located
from ictus.io.annotations.names import ending_of, name_key
from ictus.io.annotations.reading import label_lines, read_recordings
from ictus.io.formats import is_recording

_LIST_SUFFIXES = (".list", ".lst", ".scp")


@dataclass
class Collection:
    """The recordings of one side of a comparison. Each still needs `finish`."""

    origin: str
    recordings: list[Located] = field(default_factory=list)
    is_single: bool = False  # one file of one recording, so its name need not match
    omits_empty: bool = False  # as hyp.txt does: a recording without rows has no events
    passed_over: list[Path] = field(default_factory=list)  # files that gave no labels

    def add(self, found: list[Located]) -> None:
        self.recordings += found
        self.omits_empty |= any(not one.is_alone and one.duration is None for one in found)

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

    def drop_bids_copies(self) -> None:
        """For a BIDS tree, `detect` writes its events once more, where SzCORE looks for them."""
        flat = {name_key(s.name) for s in self.recordings if s.path.suffix == ".csv_bi"}
        self.recordings = [
            s
            for s in self.recordings
            if not (s.is_detected and s.path.match("eeg/sub-*.tsv") and name_key(s.name) in flat)
        ]


def _listed_files(path: Path) -> list[Path] | None:
    """The files that `path` names one a line, or None if it is not such a list."""
    if path.is_dir() or is_recording(path) or ending_of(path.name) not in (None, ".txt"):
        return None
    is_list = path.suffix.lower() in _LIST_SUFFIXES
    if not (is_list or path.is_file()):  # a pipe can be read only once
        return None
    entries = [(number, line.strip(' \t"')) for number, line in enumerate(label_lines(path), 1)]
    entries = [(number, line) for number, line in entries if line and not line.startswith("#")]
    names = [Path(line) for _, line in entries[:2] if ":" not in line and "\t" not in line]
    if not (
        is_list
        or (
            names
            and all(ending_of(n.name) or n.suffix.lower() in (".edf", ".bdf") for n in names)
            and len(names) == len(entries[:2])
        )
    ):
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


def _read_folder(collection: Collection, folder: Path, finder: LabelFinder, compare: bool) -> None:
    unlabelled: list[Namesakes] = []
    for group in finder.folders.below(folder):
        sources = finder.sources(group)
        if found := finder.choose(group, sources if compare else islice(sources, 1)):
            collection.recordings.append(found[0])
        else:
            unlabelled.append(group)
    collection.add(finder.sheets.rows_left())
    rest = [path for group in unlabelled for path in finder.unused(group)]
    # Beside real label files these are reports and signals, so they count only when alone.
    is_labelled = any(not is_recording(source.path) for source in collection.recordings)
    if is_labelled:
        collection.passed_over = rest
    for path in () if is_labelled else rest:
        collection.add(read_recordings(path))


def collect(
    path: Path,
    prefer: str | None = None,
    *,
    is_reference: bool = False,
    trust_detections: bool = False,
) -> Collection:
    """`prefer` is the suffix to take where a folder has several files for a recording.

    A reference's sources must agree, and must not be a detector's output unless that is trusted.
    """
    if not path.exists():
        raise IctusError(f"{path}: no such file or folder")
    collection, trusted = Collection(str(path)), trust_detections or not is_reference
    if path.is_dir() and not is_data_dir(path):
        _read_folder(collection, path, LabelFinder(None, prefer, trusted, [path]), is_reference)
        collection.drop_bids_copies()
    else:
        listed = _listed_files(path)
        for file in [path] if listed is None else listed:
            collection.add(read_recordings(file))
        collection.is_single = listed is None and collection.recordings[0].is_alone
        collection.join_channel_files()
        Folders().attach_recordings(collection.recordings)
    if not collection.recordings:
        raise IctusError(f"{path}: holds no annotation files (.csv_bi, .tse, _events.tsv, ...)")
    for source in collection.recordings:
        if source.is_detected and not trusted:
            raise detections_refused(source.path)
    return collection
