"""The TUH EEG Events Corpus: {train,eval}/<folder>/*.edf, with .rec or .lab files beside them."""

import glob
import re
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.base.text import read_lines
from ictus.corpora import tuh
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below, split_among
from ictus.io.annotations import Located, read_located


def _labels(path: Path) -> list[Located]:
    """The .rec file or, without one, the .lab files, which say the same channel by channel."""
    for suffix in (".rec", ".REC"):
        if path.with_suffix(suffix).is_file():
            return [read_located(path.with_suffix(suffix))]
    files = sorted(path.parent.glob(f"{glob.escape(path.stem)}_ch[0-9][0-9][0-9].lab"))
    if not files:
        raise IctusError(f"{path}: has no {path.stem}.rec or {path.stem}_ch000.lab beside it")
    return [read_located(file) for file in files if "".join(read_lines(file)).strip()]


def find(root: Path) -> Corpus:
    sources, faults, notes = [], [], []
    paths = find_recordings(root)
    for path in paths:
        split = split_among(folders_below(root, path))
        session = re.fullmatch(r"[a-z]{4}_(\d+)_a_\d*", path.stem, re.IGNORECASE)
        named = re.fullmatch(r"([a-z]+|\d+)_\d+", path.stem, re.IGNORECASE)
        if not split:
            faults.append(f"{path}: is in no train or eval folder")
        elif session:
            sources.append(Source(path, f"{split}_{session[1]}", split, _labels))
            notes = ["eval does not name its patients, so each of its sessions counts as one"]
        elif named:
            sources.append(Source(path, named[1], split, _labels))
        else:
            faults.append(f"{path}: is named neither <patient>_<number> nor <label>_<number>_a_")
    if all(source.split != "train" for source in sources):
        raise IctusError(
            f"{root}: has no train/<patient>/<patient>_00000001.edf; give the release's top "
            "folder, or choose another corpus with --labels"
        )
    return Corpus("tuev", root, sources, tuh.release_of(root, paths), notes=notes, faults=faults)


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare the TUH EEG Events Corpus. Dev is drawn from its training patients.

    e.g.: local/prepare_tuev.sh /corpora/tuh_eeg_events/v2.0.1 data
    """
    prepare(find(corpus), data, options, conf)
