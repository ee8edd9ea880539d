"""A BIDS data set with SzCORE's events."""

import re
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.base.options import Conf
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below, split_among
from ictus.io.annotations import Located, read_located
from ictus.io.events import WHOLE_HEAD

_NOT_RAW = {"derivatives", "sourcedata", "code"}
_OTHER_FORMATS = ("vhdr", "set")


def _name(path: Path) -> str:
    return path.stem.removesuffix("_eeg")


def _labels(path: Path) -> list[Located]:
    file = path.with_name(f"{_name(path)}_events.tsv")
    if not file.is_file():
        raise IctusError(f"{path}: has no {file.name}; one without seizures needs a bckg row")
    labels = read_located(file)
    # The channels column is optional and says where a seizure was seen, not where it was absent.
    labels.events = [event._replace(channel=WHOLE_HEAD) for event in labels.events]
    return [labels]


def _release(root: Path) -> str:
    path = root / "dataset_description.json"
    description = read_json(path) if path.is_file() else {}
    if not isinstance(description, dict):
        raise IctusError(f"{path}: is not a JSON object")
    return " ".join(str(description[key]) for key in ("Name", "DatasetDOI") if key in description)


def find(root: Path) -> Corpus:
    sources, skipped = [], []
    for path in find_recordings(root):
        folders, named = folders_below(root, path), re.match(r"(sub-[^_]+)_(.*_)?eeg$", path.stem)
        if named and _NOT_RAW.isdisjoint(folders):
            sources.append(Source(path, named[1], split_among(folders), _labels, _name(path)))
        else:
            skipped.append(path)
    if not sources:
        raise IctusError(f"{root}: holds no sub-*_eeg.edf; give the top of a BIDS data set")
    faults = [
        f"{path}: only EDF and BDF are read; convert it"
        for suffix in _OTHER_FORMATS
        for path in sorted(root.glob(f"sub-*/**/*_eeg.{suffix}"))
    ]
    left_out = [f"{len(skipped)} files that are not raw EEG, such as {p}" for p in skipped[:1]]
    return Corpus("bids", root, sources, _release(root), left_out=left_out, faults=faults)


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare a BIDS data set with SzCORE's events.tsv, with a seeded split by subject.

    e.g.: local/prepare_bids.sh --montage banana /corpora/BIDS_Siena data
    """
    prepare(find(corpus), data, options, conf)
