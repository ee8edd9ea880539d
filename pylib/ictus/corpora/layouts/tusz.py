"""The TUH EEG Seizure Corpus. Releases move folders about, so nothing is read by position."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora import tuh
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below, split_among
from ictus.io.annotations import Located
from ictus.io.annotations.finding import LabelFinder
from ictus.io.annotations.reading import timeline

_KEPT, _DOUBLED = "03_tcp_ar_a", "01_tcp_ar"
_FIRST_WITHOUT_OVERRUNS = (2, 0, 1)


def _doubles(paths: Sequence[Path]) -> dict[Path, Path]:
    """Before 2.0.2, two sessions of eval lie under two montages. Temple then kept the second."""
    kept = {path.stem: path for path in paths if _KEPT in path.parts}
    return {path: kept[path.stem] for path in paths if _DOUBLED in path.parts and path.stem in kept}


def _labels(finder: LabelFinder, may_overrun: bool, path: Path) -> list[Located]:
    files = finder.require(path)
    if may_overrun and (end := timeline(files[0])[1]):
        for file in files:
            file.clip_seizures(end)
    return files


def find(root: Path, finder: LabelFinder | None = None) -> Corpus:
    sources, faults, notes, finder = [], [], [], finder or LabelFinder()
    paths = find_recordings(root)
    doubles, release = _doubles(paths), tuh.release_of(root, paths)
    left_out = [
        f"{path}, which is also {kept}, the one that Temple kept" for path, kept in doubles.items()
    ]
    version = tuple(map(int, re.findall(r"\d+", release)))  # empty, and so early, if unknown
    labels = partial(_labels, finder, version < _FIRST_WITHOUT_OVERRUNS)
    for path in (path for path in paths if path not in doubles):
        folders = (re.sub("^dev_test$", "dev", name) for name in folders_below(root, path))
        patient, split = tuh.patient_of(path), split_among(folders)
        if patient and split:
            sources.append(Source(path, patient, split, labels))
        elif split:
            faults.append(f"{path}: is not named <patient>_s<session>_t<token>.edf")
        else:
            faults.append(f"{path}: is in no train, dev, dev_test or eval folder")
    if all(source.split != "train" for source in sources):
        raise IctusError(
            f"{root}: has no train/.../<patient>_s001_t000.edf; give the release's top folder"
        )

    held_back = [source for source in sources if source.split == "eval"]
    if not any(finder.folders.of(source.path).labels for source in held_back):
        if held_back:
            left_out.append(f"the {len(held_back)} recordings of eval, which is blind: no labels")
        sources = [source for source in sources if source.split != "eval"]
        if any(source.split == "dev" for source in sources):
            # Papers report on that set, so nothing may be tuned on it.
            notes.append("this release has no labelled eval, so its dev (or dev_test) is our eval")
            sources = [replace(s, split="eval") if s.split == "dev" else s for s in sources]
    generation = "v1.x" if sources[0].patient.isdigit() else "v2.x"
    release = release or f"{generation}, exact version unknown"
    return Corpus("tusz", root, sources, release, notes=notes, left_out=left_out, faults=faults)


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare the TUH EEG Seizure Corpus, v1.x or v2.x.

    e.g.: local/prepare_tusz.sh /corpora/tuh_eeg_seizure/v2.0.3 data
    """
    prepare(find(corpus, options.finder(corpus, prefer="csv_bi")), data, options, conf)
