"""What a corpus's preparation hands over: its files, whose they are, and how to read labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.progress import warn
from ictus.corpora.faults import listed
from ictus.corpora.folders import survey, walk
from ictus.corpora.labels import labels_beside
from ictus.corpora.splits import SPLITS
from ictus.io.annotations import Located
from ictus.io.formats import recording_stem


@dataclass(frozen=True)
class Source:
    path: Path
    patient: str
    split: str = ""  # empty where the corpus has no splits of its own
    labels: Callable[[Path], Sequence[Located]] = labels_beside  # called with `path`
    name: str = ""  # the recording's id, if not the file's stem


@dataclass(frozen=True)
class Corpus:
    name: str
    root: Path
    sources: Sequence[Source]
    release: str = ""
    notes: Sequence[str] = ()  # what had to be assumed
    left_out: Sequence[str] = ()  # what is not meant to be used, and why
    faults: Sequence[str] = ()  # files that cannot be used, and why


def clean_id(name: str) -> str:
    """A name that is safe as a table key, a file name and a command's argument."""
    return re.sub(r"[^\w.+-]+|^[.+-]", "_", unicodedata.normalize("NFC", name))


def patient_id(name: str) -> str:
    # "+" ends the patient in an utterance id. It sorts before all that is left, so utterances
    # and patients sort alike, as Kaldi demands.
    return clean_id(name).replace("+", "_")


def recording_ids(sources: Sequence[Source]) -> list[str]:
    """Each file's cleaned stem, behind its patient's id if another patient has that stem too."""
    stems = [clean_id(source.name or recording_stem(source.path)) for source in sources]
    owners: dict[str, set[str]] = defaultdict(set)
    spellings: dict[str, set[str]] = defaultdict(set)
    for stem, source in zip(stems, sources, strict=True):
        owners[stem.casefold()].add(source.patient)
        spellings[patient_id(source.patient)].add(source.patient)
    ids = [
        stem if len(owners[stem.casefold()]) == 1 else f"{patient_id(source.patient)}_{stem}"
        for stem, source in zip(stems, sources, strict=True)
    ]
    paths: dict[str, list[str]] = defaultdict(list)
    for key, source in zip(ids, sources, strict=True):
        paths[key.casefold()].append(str(source.path))  # ids name files, on any file system
    clashes = [f"{' and '.join(same)} get one id" for same in paths.values() if len(same) > 1]
    clashes += [
        f"patients {' and '.join(map(repr, sorted(names)))} both get the id {key}"
        for key, names in spellings.items()
        if len(names) > 1
    ]
    if clashes:
        raise listed("ids must be unique; rename one of each pair", clashes)
    return ids


def find_files(root: Path, suffixes: Sequence[str]) -> list[Path]:
    """In order and at any depth, following links and passing over hidden names."""
    return [path for path in walk(root.absolute()) if path.suffix.lower() in suffixes]


def find_recordings(root: Path) -> list[Path]:
    """Every recording under `root`. Look-alikes are named, and finding none is an error."""
    if not root.is_dir():
        raise IctusError(f"{root}: no such corpus directory; give the right one with --corpus")
    paths, skipped = survey(root)
    if not paths and skipped:
        reasons = [f"{path}: {reason}" for path, reason in skipped.items()]
        raise listed(f"{root}: holds no recording that can be read", reasons)
    if not paths:
        raise IctusError(
            f"{root}: holds no .edf or .bdf files and no other recordings, at any depth; "
            "name another folder"
        )
    for path, reason in skipped.items():
        warn(f"{path}: skipped: {reason}")
    return paths


def release_in_path(root: Path) -> str:
    """The version in a name like v2.0.3 or corpus-1.0.0, of `root` or else its parent."""
    found = re.findall(r"(?<![\d.])(\d+\.\d+\.\d+)/", "/".join((*root.resolve().parts[-2:], "")))
    return f"v{found[-1]}" if found else ""


def folders_below(root: Path, path: Path) -> tuple[str, ...]:
    return path.relative_to(root.absolute()).parts[:-1]


def split_among(folders: Iterable[str]) -> str:
    """The first folder that is named after a split, or an empty string."""
    return next((name for name in map(str.lower, folders) if name in SPLITS), "")
