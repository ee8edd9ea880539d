"""The recordings in a folder, and the files there that look like EEG and are not read."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io import kinds
from ictus.io.formats import import_mne

_FOLDER_FORMATS = (".mff", ".mefd")
_NEVER_EEG = (".csv", ".csv_bi", ".tse", ".tse_bi", ".lbl", ".tsv", ".txt", ".json", ".html")
_OTHER_FIF = re.compile(r"[-_](epo|ave|cov|ica|fwd|inv|trans|src|bem|sol|proj|eve|annot)$")
_LATER_FIF = re.compile(r"(.*)(?:-[1-9]\d*()|_split-(?!0*1_)(\d+)(_\w+))")
_FIF_HEADER_BYTES = 8 << 20
_NAMING_BYTES = 4096  # a header names its other files in its first lines


def walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Files in order and at any depth, following links and passing over hidden names."""
    if (real := folder.resolve()) in above:  # a link back up the tree
        return
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        path = Path(entry.path)
        if entry.name.startswith("."):
            continue
        if entry.is_dir() and path.suffix.lower() not in _FOLDER_FORMATS:
            yield from walk(path, above | {real})
        else:
            yield path


def _continues_a_fif(path: Path) -> bool:
    """MNE splits a long recording into raw.fif, raw-1.fif, ..., which name each other."""
    if not (later := _LATER_FIF.fullmatch(path.stem)):
        return False
    first = later[1] if later[3] is None else f"{later[1]}_split-{1:0{len(later[3])}}{later[4]}"
    refers_back = os.fsencode(later[1]) in kinds.first_bytes(path, _FIF_HEADER_BYTES)
    return refers_back and path.with_stem(first).is_file()


def _is_part(path: Path, recordings: Sequence[Path]) -> bool:
    suffixes = kinds.PARTS.get(path.suffix.lower(), ())
    mains = [main for main in recordings if main.suffix.lower() in suffixes]
    named = re.compile(rb"[=\\/\0]" + re.escape(os.fsencode(path.name)))
    return any(main.stem == path.stem for main in mains) or any(
        named.search(kinds.first_bytes(main, _NAMING_BYTES)) for main in mains
    )


def _why_passed_over(path: Path, kind: str, edfs: dict[str, Path]) -> str | None:
    stem = kinds.recording_stem(path)
    if (edf := edfs.get(stem)) and path.suffix.lower() not in (".edf", ".bdf"):
        return f"{edf.name} has its name and is read in its place"
    if kind == kinds.FIF and _OTHER_FIF.search(stem):
        return "by its name it holds no continuous recording"
    if kind == kinds.AUDIO:
        return "audio is read only when it is named, with a channel map"
    if kind != kinds.EDF:
        try:
            import_mne(f"reading {kind} files")
        except IctusError as error:
            return str(error)
    return None


def _sort_folder(paths: Sequence[Path]) -> Iterator[tuple[Path, str | None]]:
    """Each file that is or looks like a recording, with the reason if it is not to be read."""
    found = {path: kind for path in paths if (kind := kinds.format_of(path))}
    edfs = {path.stem: path for path in found if path.suffix.lower() in (".edf", ".bdf")}
    for path in paths:
        if path in found:
            if not (found[path] == kinds.FIF and _continues_a_fif(path)):
                yield path, _why_passed_over(path, found[path], edfs)
        elif path.suffix.lower() not in _NEVER_EEG:
            if kinds.begins_as_edf(path):
                yield path, "it begins as an EDF does; to have it read, end its name in .edf"
            elif (reason := kinds.why_unread(path)) and not _is_part(path, list(found)):
                yield path, reason


def survey(root: Path) -> tuple[list[Path], dict[Path, str]]:
    """The recordings under `root`, in order; and why each look-alike is not among them."""
    paths = list(walk(root.absolute()))
    folders = defaultdict(list)
    for path in paths:
        folders[path.parent].append(path)
    reasons = {path: why for files in folders.values() for path, why in _sort_folder(files)}
    recordings = [path for path in paths if path in reasons and reasons[path] is None]
    return recordings, {path: why for path, why in reasons.items() if why}
