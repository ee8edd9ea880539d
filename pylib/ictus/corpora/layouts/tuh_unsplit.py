"""Temple's slowing and artifact corpora (TUSL, TUAR), which come without splits."""

from collections.abc import Callable
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora import tuh
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings
from ictus.io.annotations import Located, read_located


def _beside(path: Path, *endings: str) -> list[Located]:
    files = (path.with_name(path.stem + ending) for ending in endings)
    return [read_located(file) for file in files if file.is_file()]


def _slowing_labels(path: Path) -> list[Located]:
    if found := _beside(path, ".tse_agg", ".tse_ag", ".csv"):
        return found
    raise IctusError(f"{path}: has no {path.stem}.tse_agg or {path.stem}.csv beside it")


def _artifact_labels(path: Path) -> list[Located]:
    if found := _beside(path, ".csv"):
        return found + _beside(path, "_seiz.csv")
    raise IctusError(f"{path}: has no {path.stem}.csv beside it")


def _find(name: str, root: Path, labels: Callable[[Path], list[Located]]) -> Corpus:
    paths, sources, faults = find_recordings(root), [], []
    for path in paths:
        if patient := tuh.patient_of(path):
            sources.append(Source(path, patient, labels=labels))
        else:
            faults.append(f"{path}: is not named <patient>_s<session>_t<token>.edf")
    return Corpus(name, root, sources, tuh.release_of(root, paths), faults=faults)


def tusl(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare the TUH EEG Slowing Corpus, with a seeded split saved in <data>/patient2split.

    e.g.: local/prepare_tusl.sh /corpora/tuh_eeg_slowing/v2.0.1 data
    """
    prepare(_find("tusl", corpus, _slowing_labels), data, options, conf)


def tuar(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare the TUH EEG Artifact Corpus, with a seeded split saved in <data>/patient2split.

    e.g.: local/prepare_tuar.sh /corpora/tuh_eeg_artifact/v3.0.1 data
    """
    prepare(_find("tuar", corpus, _artifact_labels), data, options, conf)
