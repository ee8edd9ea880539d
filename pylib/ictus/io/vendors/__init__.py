"""Files that MNE reads. Each module adds what MNE leaves out: pauses, units and the converter."""

import contextlib
import io
import re
import warnings
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io import kinds
from ictus.io.mne_raw import RawSource, blamed_on
from ictus.io.vendors import brainvision, eeglab, fif, nicolet, nihon_kohden, persyst

_READERS = {
    kinds.BRAINVISION: brainvision.read,
    kinds.EEGLAB: eeglab.read,
    kinds.FIF: fif.read,
    kinds.NICOLET: nicolet.read,
    kinds.NIHON_KOHDEN: nihon_kohden.read,
    kinds.PERSYST: persyst.read,
}
_OF_NO_CONCERN = re.compile(
    "naming conventions|head radius|position|coordinate|fiducial|montage|'boundary' events|"
    "Unknown types|(high|low)pass|software filter",
    re.IGNORECASE,
)


def open_vendor_file(path: Path, kind: str) -> RawSource:
    if not path.is_file():
        raise IctusError(f"{path}: cannot be read: no such file")
    with (
        blamed_on(str(path), kind),
        warnings.catch_warnings(record=True) as caught,
        contextlib.redirect_stdout(io.StringIO()),  # MNE's log, which can name the patient
    ):
        warnings.simplefilter("always", RuntimeWarning)
        source = _READERS[kind](path)
    source.warn_of_splices()
    said = (" ".join(str(one.message).split()) for one in caught if one.category is RuntimeWarning)
    source.warnings += [
        f"MNE: {one}" for one in dict.fromkeys(said) if not _OF_NO_CONCERN.search(one)
    ]
    if source.runs:
        start, stop = source.runs[-1]
        length = round((stop - start) * source.signals[0].rate)
        try:
            source.read([len(source.signals) - 1], len(source.runs) - 1, length - 1, length)
        except IctusError as error:
            raise IctusError(
                f"{path}: holds fewer samples than its header declares; copy it again"
            ) from error
    return source
