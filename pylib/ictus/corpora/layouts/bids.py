"""A BIDS data set with SzCORE's events."""

import re
from functools import partial
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.base.options import Conf
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below, split_among
from ictus.io.annotations import Located
from ictus.io.annotations.columns import UNKNOWN
from ictus.io.annotations.finding import LabelFinder
from ictus.io.annotations.grid import split_cells
from ictus.io.annotations.reading import label_lines
from ictus.io.events import WHOLE_HEAD

_NOT_RAW = {"derivatives", "sourcedata", "code"}
_SPLIT_NAMES = {"train": "train", "training": "train", "eval": "eval", "test": "eval"}
_SPLIT_NAMES |= dict.fromkeys(("dev", "val", "valid", "validation"), "dev")


def _name(path: Path) -> str:
    return path.stem.removesuffix("_eeg")


def _labels(finder: LabelFinder, path: Path) -> list[Located]:
    labels, *_ = finder.require(path)
    # The channels column is optional and says where a seizure was seen, not where it was absent.
    labels.events = [event._replace(channel=WHOLE_HEAD) for event in labels.events]
    return [labels]


def _stated_splits(path: Path) -> dict[str, str]:
    """Each subject's split, where participants.tsv gives one, as epilepsy2bids does for TUSZ."""
    lines = list(enumerate(label_lines(path), 1)) if path.is_file() else []
    headers = ((n, line.lower()) for n, line in lines if re.search(r"(?i)participant.id", line))
    header, text = next(headers, (0, ""))
    delimiter = next((mark for mark in "\t;,|" if mark in text), " ")
    if "split" not in (names := [name.replace(" ", "_") for name in split_cells(text, delimiter)]):
        return {}
    splits: dict[str, str] = {}
    for number, line in lines[header:]:
        row = dict(zip(names, split_cells(line, delimiter), strict=False))
        subject, stated = row.get("participant_id", ""), row.get("split", "").lower()
        if not subject or stated in UNKNOWN or line.lower() == text:
            continue
        if stated not in _SPLIT_NAMES:
            raise IctusError(f"{path}:{number}: the split {stated!r} is not train, dev or eval")
        subject = "sub-" + subject.removeprefix("sub-")
        if splits.setdefault(subject, _SPLIT_NAMES[stated]) != _SPLIT_NAMES[stated]:
            raise IctusError(f"{path}:{number}: {subject} is in two splits; keep one row")
    return splits


def _release(root: Path) -> str:
    path = root / "dataset_description.json"
    description = read_json(path) if path.is_file() else {}
    if not isinstance(description, dict):
        raise IctusError(f"{path}: is not a JSON object")
    return " ".join(str(description[key]) for key in ("Name", "DatasetDOI") if key in description)


def find(root: Path, finder: LabelFinder | None = None) -> Corpus:
    sources, skipped, faults = [], [], []
    labels, participants = partial(_labels, finder or LabelFinder()), root / "participants.tsv"
    stated = _stated_splits(participants)
    for path in find_recordings(root):
        folders, named = folders_below(root, path), re.match(r"(sub-[^_]+)_(.*_)?eeg$", path.stem)
        if not (named and _NOT_RAW.isdisjoint(folders)):
            skipped.append(path)
        elif stated and named[1] not in stated:
            faults.append(f"{path}: {participants} gives {named[1]} no split; add it")
        else:
            split = stated.get(named[1]) or split_among(folders)
            sources.append(Source(path, named[1], split, labels, _name(path)))
    if not (sources or faults):
        raise IctusError(f"{root}: holds no sub-*_eeg.edf; give the top of a BIDS data set")
    notes = ["subjects are split as participants.tsv says"] * bool(stated)
    left_out = [f"{len(skipped)} files that are not raw EEG, such as {p}" for p in skipped[:1]]
    return Corpus("bids", root, sources, _release(root), notes, left_out, faults)


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare a BIDS data set with SzCORE's events.tsv, split by subject.

    The split is the column `split` of participants.tsv or, without that, a seeded one.

    e.g.: local/prepare_bids.sh --montage banana /corpora/BIDS_Siena data
    """
    prepare(find(corpus, options.finder(corpus)), data, options, conf)
