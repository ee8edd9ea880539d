"""Choosing the reader for a label file, and finishing what the file alone leaves open."""

import os
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.base.text import TooLargeError, read_lines
from ictus.io.annotations import nedc
from ictus.io.annotations.clock import place_clock_times
from ictus.io.annotations.data_rows import is_data_dir, read_data_dir
from ictus.io.annotations.folders import Folders
from ictus.io.annotations.located import MOST_BYTES, MOST_LINES, Located, NotLabelsError
from ictus.io.annotations.markers import pair_markers
from ictus.io.annotations.names import (
    UNREAD_ENDINGS,
    WORKBOOK_ENDINGS,
    name_key,
    recording_name,
)
from ictus.io.annotations.provenance import bears_mark
from ictus.io.annotations.summaries import is_summary, read_summary
from ictus.io.annotations.table import as_one_recording, read_event_table
from ictus.io.events import Annotation
from ictus.io.formats import is_recording

_READERS = {
    ".tse": nedc.read_tse,
    ".lbl": nedc.read_lbl,
    ".rec": nedc.read_rec,
    ".lab": nedc.read_lab,
}


def label_lines(path: Path) -> list[str]:
    try:
        return read_lines(path, MOST_BYTES, MOST_LINES)
    except TooLargeError as error:
        raise NotLabelsError(f"{error} for labels; list events, or split the file") from error


def _code_meanings(path: Path) -> dict[str, dict[str, str]]:
    """What the sidecar of a BIDS events.tsv says that each column's numbers stand for."""
    sidecar = path.with_suffix(".json")
    if not (path.name.endswith("_events.tsv") and sidecar.is_file()):
        return {}
    columns = read_json(sidecar)
    return {
        name: {
            code: text
            for code, text in about["Levels"].items()
            if code.isdecimal() and isinstance(text, str)
        }
        for name, about in (columns.items() if isinstance(columns, dict) else ())
        if isinstance(about, dict) and isinstance(about.get("Levels"), dict)
    }


def _read_workbook(file: Located) -> list[Located]:
    """Several sheets of events are as many recordings, unless a column names those."""
    from ictus.io.annotations.workbook import read_sheets

    sheets = {title: lines for title, lines in read_sheets(file.path).items() if any(lines)}
    found: list[Located] = []
    others: dict[str, IctusError] = {}
    for title, lines in sheets.items():
        try:
            sheet = Located(file.path, file.name, sheet=title if len(sheets) > 1 else "")
            found += read_event_table(sheet, lines)
        except NotLabelsError as error:
            others[title] = error
    if not found:
        raise next(iter(others.values()), NotLabelsError(f"{file.path}: holds no events"))
    for title in others:
        found[0].remark(f"the sheet {title!r} holds no table of events, and is not read")
    if len(sheets) - len(others) > 1:
        found = [
            s if s.listed_as else replace(s, name=s.sheet, listed_as=(s.sheet,)) for s in found
        ]
    return found


def _read(file: Located) -> list[Located]:
    path, suffix = file.path, file.path.suffix.lower()
    if path.is_dir() and is_data_dir(path):
        return read_data_dir(path)
    if is_recording(path):
        from ictus.io.annotations.notes import read_notes  # needs numpy

        read_notes(file)
        return [file]
    if suffix in UNREAD_ENDINGS:
        raise NotLabelsError(f"{path}: is not read; save it as .xlsx, or save the sheet as CSV")
    if suffix in WORKBOOK_ENDINGS:
        return _read_workbook(file)
    lines = label_lines(path)
    if suffix == ".txt" and is_summary(lines):
        return list(read_summary(path, lines).values())
    if suffix == ".txt" and nedc.is_neureka(path, lines):
        return nedc.read_neureka(path, lines)
    file.is_detected = bears_mark(path, lines)
    if reader := _READERS.get(suffix.partition("_")[0]):
        reader(file, lines)
        return [file]
    if nedc.read_regular_csv(file, lines):
        return [file]
    found = read_event_table(file, lines, _code_meanings(path))
    if file.is_detected:  # less the mark's check digits
        file.events = [e._replace(confidence=round(e.confidence, 4)) for e in file.events]
    return found


def read_recordings(path: Path) -> list[Located]:
    """Every recording in a file or a data directory. Each still needs `finish`."""
    found = _read(Located(path, recording_name(path)))
    if not found:
        raise NotLabelsError(f"{path}: lists no recording; add a row for each")
    for source in found:
        source.is_alone &= len(found) == 1
    return found


def timeline(source: Located) -> tuple[datetime | None, float | None]:
    """The start and the end of the labels' recording, if it is at hand and can be opened."""
    if source.recording:
        from ictus.io.annotations.notes import timeline_of  # needs numpy

        with suppress(IctusError):
            return timeline_of(source.recording)
    return None, None


def finish(source: Located, start: datetime | None = None, duration: float | None = None) -> None:
    """Place clock times and pair markers. `start` and `duration` serve if nothing else tells."""
    if source.timed:
        began, end = timeline(source)
        source.start = source.start or began or start
        place_clock_times(source, source.start, source.duration or end or duration)
    pair_markers(source)


def read_located(path: Path, recording: str | None = None) -> Located:
    """As `read_annotation`, with the line that each event is on."""
    found = read_recordings(path)
    if recording is not None and not found[0].is_alone:
        found = [source for source in found if name_key(source.name) == name_key(recording)]
        if not found:
            raise IctusError(f"{path}: has no rows for the recording {recording!r}")
    if len(found) > 1 and found[0].is_guessed:
        found = [as_one_recording(found)]
    if len(found) > 1:
        raise IctusError(f"{path}: holds {len(found)} recordings; name the one to read")
    if found[0].timed:
        Folders().attach_recordings(found)
    finish(found[0])
    found[0].require_paired()
    return found[0]


def read_annotation(path: str | os.PathLike[str], recording: str | None = None) -> Annotation:
    """Read a label file, in the format that its name implies.

    Labels come in lower case and channels in upper case. `recording` picks one out of a file, or a
    data directory, that holds several.
    """
    return read_located(Path(path), recording).annotation
