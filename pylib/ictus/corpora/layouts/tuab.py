"""The TUH Abnormal EEG Corpus: {train,eval}/{normal,abnormal}/.../*.edf. A folder is the label."""

from functools import partial
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora import tuh
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below, split_among
from ictus.io.annotations import Located
from ictus.io.annotations.notes import timeline_of
from ictus.io.events import Annotation, Event

CLASSES = ("normal", "abnormal")


def _throughout(label: str, path: Path) -> list[Located]:
    end = timeline_of(path)[1] or 0.0
    return [Located.of(Annotation(path.stem, end, (Event(0.0, end, label),)), "folder of")]


def find(root: Path) -> Corpus:
    sources, faults = [], []
    paths = find_recordings(root)
    for path in paths:
        folders = [name.lower() for name in folders_below(root, path)]
        patient, split = tuh.patient_of(path), split_among(folders)
        labels = [label for label in CLASSES if label in folders]
        if not split:
            faults.append(f"{path}: is in no train, dev or eval folder")
        elif len(labels) != 1:
            faults.append(f"{path}: must be in a folder named either normal or abnormal")
        elif not patient:
            faults.append(f"{path}: is not named <patient>_s<session>_t<token>.edf")
        else:
            sources.append(Source(path, patient, split, partial(_throughout, labels[0])))
    if all(source.split != "train" for source in sources):
        raise IctusError(
            f"{root}: has no train/normal/.../<patient>_s001_t000.edf; "
            "give the release's top folder"
        )
    return Corpus("tuab", root, sources, tuh.release_of(root, paths), faults=faults)


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare the TUH Abnormal EEG Corpus, v2 or v3. Dev is drawn from its training patients.

    e.g.: local/prepare_tuab.sh /corpora/tuh_eeg_abnormal/v3.0.1 data
    """
    prepare(find(corpus), data, options, conf, CLASSES)
