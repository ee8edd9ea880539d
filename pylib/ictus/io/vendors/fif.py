"""MNE's own format. The first file of a split recording leads to the rest."""

import gzip
import shutil
from pathlib import Path

import mne

from ictus.io.kinds import FIF
from ictus.io.mne_raw import RawSource
from ictus.io.vendors.common import QUIET, Scratch


def read(path: Path) -> RawSource:
    if path.suffix.lower() != ".gz":
        return RawSource(mne.io.read_raw_fif(path, verbose=QUIET), str(path), FIF)
    scratch = Scratch()  # MNE would unpack the file from its start for each piece
    with gzip.open(path) as packed, (scratch.path / "raw.fif").open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    source = RawSource(mne.io.read_raw_fif(scratch.path / "raw.fif", verbose=QUIET), str(path), FIF)
    scratch.keep_for(source)
    return source
