"""How a label file was understood, row by row: what `ictus inspect LABELS` shows."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

from ictus.io.annotations.data_rows import is_data_dir
from ictus.io.annotations.folders import Folders
from ictus.io.annotations.located import Located
from ictus.io.annotations.names import ending_of
from ictus.io.annotations.reading import finish, read_recordings, timeline
from ictus.io.events import BACKGROUND, WHOLE_HEAD, Event, is_seizure
from ictus.io.formats import is_recording
from ictus.io.spans import joined, total

_ROLES = {
    "length": "duration",
    "end": "the recording's duration",
    "began": "the recording's start",
    "flag": "seizure or not",
    "edge": "onset or end",
    "": "not used",
}


def is_label_file(path: Path) -> bool:
    """True for a label file or a data directory; False for a recording."""
    if path.is_dir():
        return is_data_dir(path)
    return ending_of(path.name) is not None and not is_recording(path)


def _meaning(event: Event) -> str:
    if is_seizure(event.label):
        return "seizure" if event.stop > event.start else "seizure without an end"
    return "background" if event.label == BACKGROUND else "other"


def _recording(source: Located) -> dict[str, Any]:
    finish(source)
    start, end = timeline(source)
    start = source.start or start
    rows: list[dict[str, Any]] = [
        {
            "line": line,
            **event._asdict(),
            "clock": start and (start + timedelta(seconds=event.start)).isoformat(" ", "seconds"),
            "meaning": _meaning(event),
        }
        for line, event in zip(source.lines, source.events, strict=True)
    ]
    rows += [{"line": line, "meaning": text} for line, text in source.explained.items()]
    seizures = joined(e for e in source.events if is_seizure(e.label) and e.stop > e.start)
    duration = source.duration or end or source.rough_duration
    warnings = [*source.remarks, *(f"line {line}: {text}" for line, text in source.unpaired)]
    warnings += [
        f"line {line}: stops after the recording's end at {duration:.10g} s"
        for line, event in zip(source.lines, source.events, strict=True)
        if duration and event.stop > duration + 0.01
    ]
    return {
        "name": "/".join(source.listed_as) or source.name,
        "sheet": source.sheet,
        "columns": [
            {"heading": name, "used_as": _ROLES.get(role, role)} for name, role in source.columns
        ],
        "duration": duration,
        "start": start and str(start),
        "seizures": [list(span) for span in seizures],
        "gaps": [list(span) for span in source.gaps],
        "unreviewed": [list(span) for span in source.unreviewed],
        "rows": sorted(rows, key=lambda row: row["line"]),
        "warnings": warnings,
    }


def account(path: Path) -> dict[str, Any]:
    found = read_recordings(path)
    Folders().attach_recordings(found)
    recordings = list(map(_recording, found))
    return {
        "file": str(path),
        "is_detections": found[0].is_detected,
        "recordings": recordings,
        "warnings": list(dict.fromkeys(text for one in recordings for text in one.pop("warnings"))),
    }


def _row_line(row: dict[str, Any]) -> str:
    if "start" not in row:
        return f"  {row['line']:>5}  {row['meaning']}"
    channel = "whole head" if row["channel"] == WHOLE_HEAD else row["channel"]
    meaning = "not a seizure label" if row["meaning"] == "other" else row["meaning"]
    times = f"{row['start']:>10.10g}  {row['stop']:>10.10g}  {row['clock'] or '-':19}"
    return f"  {row['line']:>5}  {times}  {channel:10}  {row['label']!r}: {meaning}"


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    kind = "a detector's output, unedited" if facts["is_detections"] else "labels"
    yield f"{facts['file']}: {kind}"
    columns = None
    for one in facts["recordings"]:
        if one["columns"] != columns and (columns := one["columns"]):
            yield f"\ncolumns{one['sheet'] and ' of the sheet ' + one['sheet']}:"
            yield from (f"  {c['heading']!r:24}  {c['used_as']}" for c in columns)
        length = f"{one['duration']:.10g} s" if one["duration"] else "unknown"
        yield (
            f"\n{one['name']}: {len(one['seizures'])} seizure(s), {total(one['seizures']):.10g} s "
            f"in all; length {length}; start {one['start'] or 'unknown'}"
        )
        for name in ("gaps", "unreviewed"):
            if one[name]:
                yield f"  {name}: " + ", ".join(f"{a:.10g}-{b:.10g} s" for a, b in one[name])
        if one["rows"]:
            yield "   line     start s      stop s  time of day          channel     label"
        yield from map(_row_line, one["rows"])
    yield from (f"note: {warning}" for warning in facts["warnings"])


def account_lines(facts: dict[str, Any]) -> Iterator[str]:
    """Safe to show at a terminal, whatever the cells held."""
    for line in _lines(facts):
        yield "".join(c if c.isprintable() or c == "\n" else "?" for c in line)
