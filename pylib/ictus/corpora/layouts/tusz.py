"""The TUH EEG Seizure Corpus. Releases move folders about, so nothing is read by position."""

import re
from dataclasses import replace
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora import tuh
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below, split_among
from ictus.io.annotations import find_annotation


def find(root: Path) -> Corpus:
    sources, faults, notes, left_out = [], [], [], []
    paths = find_recordings(root)
    for path in paths:
        folders = (re.sub("^dev_test$", "dev", name) for name in folders_below(root, path))
        patient, split = tuh.patient_of(path), split_among(folders)
        if patient and split:
            sources.append(Source(path, patient, split))
        elif split:
            faults.append(f"{path}: is not named <patient>_s<session>_t<token>.edf")
        else:
            faults.append(f"{path}: is in no train, dev, dev_test or eval folder")
    if all(source.split != "train" for source in sources):
        raise IctusError(
            f"{root}: has no train/.../<patient>_s001_t000.edf; give the release's top folder"
        )

    held_back = [source for source in sources if source.split == "eval"]
    if not any(find_annotation(source.path) for source in held_back):
        if held_back:
            left_out.append(f"the {len(held_back)} recordings of eval, which is blind: no labels")
        sources = [source for source in sources if source.split != "eval"]
        if any(source.split == "dev" for source in sources):
            # Papers report on that set, so nothing may be tuned on it.
            notes.append("this release has no labelled eval, so its dev (or dev_test) is our eval")
            sources = [replace(s, split="eval") if s.split == "dev" else s for s in sources]
    generation = "v1.x" if sources[0].patient.isdigit() else "v2.x"
    release = tuh.release_of(root, paths) or f"{generation}, exact version unknown"
    return Corpus("tusz", root, sources, release, notes=notes, left_out=left_out, faults=faults)


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare the TUH EEG Seizure Corpus, v1.x or v2.x.

    e.g.: local/prepare_tusz.sh /corpora/tuh_eeg_seizure/v2.0.3 data
    """
    prepare(find(corpus), data, options, conf)
