"""Choosing the reader for a label file."""

import os
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.text import read_lines
from ictus.io.annotations import nedc
from ictus.io.annotations.located import Located
from ictus.io.annotations.names import EDF_ENDINGS, recording_name
from ictus.io.annotations.provenance import bears_mark
from ictus.io.annotations.table import read_event_table
from ictus.io.events import Annotation

_READERS = {
    ".tse": nedc.read_tse,
    ".lbl": nedc.read_lbl,
    ".rec": nedc.read_rec,
    ".lab": nedc.read_lab,
}


def read_recordings(path: Path) -> tuple[list[Located], bool]:
    """The recordings in a file, and whether its format is one that holds a whole set."""
    source, suffix = Located(path, recording_name(path)), path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods"):
        raise source.fault(0, "workbooks are not read; save the sheet as CSV")
    if suffix in EDF_ENDINGS:
        from ictus.io.annotations.edf_notes import read_notes  # needs numpy

        read_notes(source)
        return [source], False
    lines = read_lines(path)
    source.is_detected = bears_mark(lines)
    if suffix == ".txt" and nedc.is_neureka(path, lines):
        return nedc.read_neureka(path, lines), True
    _READERS.get(suffix.partition("_")[0], read_event_table)(source, lines)
    if source.is_detected:  # less the mark's check digits
        source.events = [e._replace(confidence=round(e.confidence, 4)) for e in source.events]
    return [source], False


def read_located(path: Path, recording: str | None = None) -> Located:
    """As `read_annotation`, with the line that each event is on."""
    found, holds_set = read_recordings(path)
    if holds_set and recording is not None:
        found = [source for source in found if source.name == recording]
        if not found:
            raise IctusError(f"{path}: has no rows for the recording {recording!r}")
    if len(found) > 1:
        raise IctusError(f"{path}: holds {len(found)} recordings; name the one to read")
    return found[0]


def read_annotation(path: str | os.PathLike[str], recording: str | None = None) -> Annotation:
    """Read a label file, in the format that its name implies.

    Every row is kept, with labels in lower case and channels in upper case. `recording` picks
    one out of a ref.txt or hyp.txt.
    """
    return read_located(Path(path), recording).annotation
