"""EDF+ annotations as labels."""

import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import built_aside
from ictus.io.annotations.located import Located
from ictus.io.edf import EdfFile
from ictus.io.events import SEIZURE, WHOLE_HEAD, Event
from ictus.io.spans import outside

_STARTS, _ENDS = "recording starts", "recording ends"  # standard texts of EDF+
_ON_CHANNEL = "@@"
_SEIZURE_EDGE = re.compile(
    r"(?:seizure|seiz|sz)[ _-]?(?:(onset|starts?|begins?)|offset|ends?|stops?)"
)
_LONGEST_TEXT = 40  # pyedflib cuts off what is longer


def read_notes(source: Located) -> None:
    """A note's number stands for its line. "Seizure onset" and "Seizure end" make one event."""
    file = EdfFile(source.path)
    if not any(signal.holds_notes for signal in file.header.signals):
        raise source.fault(0, "has no EDF+ annotations; name the label file instead")
    warnings = len(file.warnings)
    notes = file.notes()
    if len(file.warnings) > warnings:
        raise source.fault(0, f"{file.warnings[-1]}; export the file again")
    if file.end:
        source.set_duration(0, file.end)
        source.gaps = outside(file.runs, file.end)
    begun: tuple[int, float] | None = None
    for number, note in enumerate(notes, 1):
        label, _, channel = note.text.lower().partition(_ON_CHANNEL)
        onset, edge = max(note.onset, 0.0), _SEIZURE_EDGE.fullmatch(label)
        if label == _ENDS and not file.end:
            source.set_duration(number, onset)
        elif edge and not note.duration:
            if bool(edge[1]) != (begun is None):
                raise source.fault(number, f"seizure onsets and ends do not alternate at {onset} s")
            if begun:
                source.add(*begun, onset, SEIZURE)
            begun = None if begun else (number, onset)
        elif label not in (_STARTS, _ENDS):
            stop = max(round(note.onset + (note.duration or 0), 7), onset)
            source.add(number, onset, stop, SEIZURE if edge and edge[1] else label, channel)
    if begun:
        raise source.fault(begun[0], f"the seizure that begins at {begun[1]} s has no end; add one")


def write_notes(
    path: Path, duration: float, events: Sequence[Event], began: datetime | None
) -> None:
    """Write a file of annotations alone, which viewers load beside the recording."""
    import pyedflib

    if path.is_file() and path.stat().st_size and EdfFile(path).signals:
        raise IctusError(f"{path}: is a recording, and would be lost; choose another name")
    with built_aside(path) as aside, pyedflib.EdfWriter(str(aside), 0) as writer:
        writer.setStartdatetime((began or datetime(1985, 1, 1)).replace(microsecond=0))
        for start, stop, label, channel, _ in events:
            text = label if channel == WHOLE_HEAD else f"{label}{_ON_CHANNEL}{channel}"
            if len(text.encode()) > _LONGEST_TEXT:
                raise IctusError(f"{path}: {text!r} is over {_LONGEST_TEXT} bytes; shorten it")
            writer.writeAnnotation(start, stop - start, text)
        writer.writeAnnotation(duration, -1, _ENDS.capitalize())
