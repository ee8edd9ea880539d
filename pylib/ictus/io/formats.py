"""The one way to open a recording, whatever its format. Importing this loads no numpy."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from ictus.base.errors import IctusError
from ictus.io.kinds import (
    AUDIO,
    EDF,
    PARTS,
    begins_as_edf,
    beside,
    format_of,
    is_recording,
    recording_stem,
    suffix_of,
    why_unread,
)

if TYPE_CHECKING:
    from ictus.io.source import SignalSource

__all__ = ["import_mne", "is_recording", "open_source", "recording_stem"]


def import_mne(purpose: str) -> ModuleType:
    try:
        return import_module("mne")
    except ImportError as error:
        raise IctusError(
            f"{purpose} needs MNE, which is in the extra ictus[formats]; "
            "in ictus's folder, run pip install '.[formats]'"
        ) from error


def open_source(path: Path) -> "SignalSource":
    """The signals of a recording in any format. A file of unknown suffix is tried as an EDF."""
    if str(path).endswith("|"):
        raise IctusError(f"{path}: commands are not run; write the signal to a file")
    kind = format_of(path)
    if kind is None and path.exists() and not begins_as_edf(path):
        for main in (beside(path, suffix) for suffix in PARTS.get(suffix_of(path), ())):
            if main:
                return open_source(main)
        if reason := why_unread(path):
            raise IctusError(f"{path}: {reason}")
    if kind == AUDIO:
        from ictus.io.audio import AudioFile

        return AudioFile(path)
    if kind in (EDF, None):
        from ictus.io.edf import EdfFile

        return EdfFile(path)
    import_mne(f"{path}: reading {kind} files")
    from ictus.io.vendors import open_vendor_file

    return open_vendor_file(path, str(kind))
