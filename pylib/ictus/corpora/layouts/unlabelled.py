"""Recordings without labels, for self-training."""

from dataclasses import replace
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.base.progress import say, warn
from ictus.corpora import tuh
from ictus.corpora.build import scan
from ictus.corpora.data_dir import DataDir
from ictus.corpora.faults import listed
from ictus.corpora.fingerprints import same_signals
from ictus.corpora.prepare import PrepareOptions
from ictus.corpora.sources import Source, find_recordings, patient_id
from ictus.corpora.splits import SPLITS
from ictus.io.table import read_table
from ictus.signal.montage import load_montage


def _patient(root: Path, path: Path) -> str:
    return tuh.patient_of(path) or (path.stem if path.parent == root else path.parent.name)


def _also_tested(found: DataDir, data: Path) -> set[str]:
    """The recordings whose signal is in dev or eval under another name."""
    copies = set()
    for split in (data / name for name in SPLITS[1:] if (data / name).is_dir()):
        for key, other in same_signals(found.fingerprints(), DataDir.load(split).fingerprints()):
            warn(f"left out: {found.recordings[key].path}, which is {other} of {split.name}")
            copies.add(key)
    if copies == found.recordings.keys():
        raise IctusError(f"{data}: its dev and eval hold all these recordings; give others")
    return copies


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare every EDF under <corpus> as <data>/unlabelled, but those of dev and eval patients.

    The patient is that of a TUH file name, or else the file's folder.
    e.g.: local/prepare_unlabelled.sh /corpora/tuh_eeg/v2.0.1/edf/000 data
    """
    homes = read_table(data / "patient2split")
    tested = {patient.casefold() for patient, split in homes.items() if split != "train"}
    sources = []
    for path in find_recordings(corpus):
        patient = _patient(corpus.absolute(), path)
        if patient_id(patient).casefold() in tested:
            warn(f"left out: {path}, whose patient is in dev or eval")
        else:
            sources.append(Source(path, patient, labels=lambda _: []))
    if not sources:
        raise IctusError(f"{corpus}: holds only patients of dev and eval; give other recordings")
    found, findings = scan(sources, load_montage(options.montage, conf), options.read_options)
    if findings.faults and not (options.skip_bad_files and found.recordings):
        cure = "mend or remove them, or put --skip-bad-files=true in conf/prepare.conf"
        raise listed(f"{len(findings.faults)} file(s) cannot be used; {cure}", findings.faults)
    for fault in findings.faults:
        warn(f"left out: {fault}")
    found = found.subset(found.recordings.keys() - _also_tested(found, data))
    entries = {key: replace(entry, labelled=False) for key, entry in found.recordings.items()}
    replace(found, recordings=entries).write(data / "unlabelled")
    say(f"{len(entries)} unlabelled recordings of {len(found.patients)} patients")
