"""The notes and markers inside a recording as labels; and writing labels as EDF+ notes."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import built_aside
from ictus.base.packages import load_pyedflib
from ictus.io.annotations.located import Located, NotLabelsError
from ictus.io.edf import EdfFile
from ictus.io.events import WHOLE_HEAD, Event
from ictus.io.formats import EDF, format_of, open_source
from ictus.io.source import Note
from ictus.io.spans import Span, outside

_STARTS, _ENDS = "recording starts", "recording ends"  # standard texts of EDF+
_ON_CHANNEL = "@@"
_LONG_FILE = 50 << 20
_NO_DATE = datetime(1985, 1, 1)
_LONGEST_TEXT = 40  # pyedflib cuts off what is longer


def timeline_of(path: Path) -> tuple[datetime | None, float | None]:
    """When a recording starts, and the second at which it ends."""
    file = open_source(path)
    return file.start, file.runs[-1][1] if file.runs else None


def _scan(path: Path) -> tuple[datetime | None, Sequence[Span], list[Note]]:
    file = open_source(path)
    if isinstance(file, EdfFile) and not any(signal.holds_notes for signal in file.header.signals):
        raise NotLabelsError(f"{path}: has no EDF+ annotations; name the label file instead")
    warnings = len(file.warnings)
    notes = file.notes()
    if len(file.warnings) > warnings:
        raise IctusError(f"{path}: {file.warnings[-1]}; export the file again")
    return file.start, file.runs, notes


@lru_cache(maxsize=8)
def _remembered_scan(
    path: Path, changed: int
) -> tuple[datetime | None, Sequence[Span], list[Note]]:
    """An EDF+ keeps notes in every record, so reading a day of them takes a second."""
    return _scan(path)


def read_notes(source: Located) -> None:
    """A note's number stands for its line."""
    path = source.path
    is_long = path.is_file() and format_of(path) == EDF and path.stat().st_size > _LONG_FILE
    start, runs, notes = (
        _remembered_scan(path.absolute(), path.stat().st_ctime_ns) if is_long else _scan(path)
    )
    source.is_free_text, source.recording = True, path
    source.start = start if runs or start != _NO_DATE else None
    if runs:
        source.set_duration(0, runs[-1][1])
        source.gaps = outside(runs, runs[-1][1])
    for number, note in enumerate(notes, 1):
        label, _, channel = note.text.lower().partition(_ON_CHANNEL)
        onset = max(note.onset, 0.0)
        if label == _ENDS and not runs:
            source.set_duration(number, onset)
        elif label.strip() and label not in (_STARTS, _ENDS):
            stop = max(round(note.onset + (note.duration or 0), 7), onset)
            source.add(number, onset, stop, label, channel)


def write_notes(
    path: Path, duration: float, events: Sequence[Event], began: datetime | None
) -> None:
    """Write a file of annotations alone, which viewers load beside the recording."""
    pyedflib = load_pyedflib()
    if path.is_file() and path.stat().st_size and EdfFile(path).signals:
        raise IctusError(f"{path}: is a recording, and would be lost; choose another name")
    with built_aside(path) as aside, pyedflib.EdfWriter(str(aside), 0) as writer:
        writer.setStartdatetime((began or _NO_DATE).replace(microsecond=0))
        for start, stop, label, channel, _ in events:
            text = label if channel == WHOLE_HEAD else f"{label}{_ON_CHANNEL}{channel}"
            if len(text.encode()) > _LONGEST_TEXT:
                raise IctusError(f"{path}: {text!r} is over {_LONGEST_TEXT} bytes; shorten it")
            writer.writeAnnotation(start, stop - start, text)
        writer.writeAnnotation(duration, -1, _ENDS.capitalize())
