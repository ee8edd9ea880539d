"""Tables of events: NEDC's .csv and .csv_bi, BIDS events.tsv, and what people type."""

import csv
import re
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

from ictus.io.annotations.located import Located
from ictus.io.annotations.numbers import Numbers, is_number
from ictus.io.events import SEIZURE, WHOLE_HEAD

_HEADINGS = {
    "start": "start starttime onset onsettime begin begintime from tstart seizurestart "
    "seizureonset",
    "stop": "stop stoptime end endtime offset offsettime to tstop tend finish seizureend "
    "seizurestop seizureoffset",
    "length": "duration length dur",
    "label": "eventtype label trialtype class type event annotation description seizuretype",
    "channel": "channel",  # not BIDS's "channels", which only describes a whole-head event
    "confidence": "confidence probability score",
    "end": "recordingduration",
    "began": "datetime",
    "unreviewed": "unreviewed",
    "recording": "recording file filename",
}
_TIMES = ("start", "stop", "length", "end")
_UNITS = {"": 1.0, "ms": 0.001, "min": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_UNITS |= dict.fromkeys(("s", "sec", "secs", "seconds", "hhmmss", "hmmss"), 1.0)
_HEADING = re.compile(
    rf"({'|'.join(' '.join(_HEADINGS.values()).split())})(?:in)?({'|'.join(_UNITS)})"
)
_DELIMITERS = ("\t", ";", ",", "|", " ")
MOST_TITLE_LINES = 100
_MOST_LINES_A_CELL = 20
_ERROR_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?]|#{2,})\"?[,;\t]")
_UNKNOWN = {"", "n/a", "na", "nan", "null", "none", "-"}
_FACT = re.compile(r"\W*(duration|gap|unreviewed|recording_start)\s*[=:](.*)", re.I)

Columns = dict[str, tuple[int, float]]  # role -> position, seconds a unit
Layout = tuple[str, Columns, int]  # delimiter, columns, width


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def _headed_columns(cells: list[str]) -> Columns:
    found = {}
    for position, cell in reversed(list(enumerate(cells))):
        if match := _HEADING.fullmatch(re.sub("[^a-z]", "", cell.lower())):
            found[match[1]] = (position, match[2])
    columns = {}
    for role, names in _HEADINGS.items():
        usable = (name for name in names.split() if name in found)
        if name := next((n for n in usable if role in _TIMES or not found[n][1]), None):
            columns[role] = (found[name][0], _UNITS[found[name][1]])
    return columns


@lru_cache(maxsize=64)
def header_layout(line: str) -> Layout | None:
    """The layout that `line` gives, if it is a header."""
    for delimiter in _DELIMITERS:
        cells = split_cells(line, delimiter)
        columns = _headed_columns(cells)
        if "start" in columns and ("stop" in columns or "length" in columns):
            return delimiter, columns, len(cells)
    return None


def _bare_layout(line: str) -> Layout | None:
    """The layout of a table without a header, if `line` is a row of one."""
    for delimiter in _DELIMITERS:
        cells = split_cells(line, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        shape = "".join("9" if is_number(cell) else "a" for cell in cells)
        if shape in ("99", "99a", "99a9", "a99a", "a99a9"):
            roles = ["channel"] * (shape[0] == "a") + ["start", "stop", "label", "confidence"]
            columns = {role: (i, 1.0) for i, role in enumerate(roles[: len(cells)])}
            return delimiter, columns, len(cells)
    return None


def _text(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a cell."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def _read_fact(source: Located, number: int, name: str, text: str, numbers: Numbers) -> None:
    if name == "duration":
        source.set_duration(number, numbers.read(number, text, name))
        return
    if name == "recording_start":
        source.start = datetime.fromisoformat(text.strip())
        return
    span = [numbers.read(number, word, name) for word in text.split() if is_number(word)]
    if len(span) != 2 or not 0 <= span[0] < span[1]:
        raise source.fault(number, f"write '# {name} = START STOP', in seconds")
    (source.gaps if name == "gap" else source.skipped).append((span[0], span[1]))


def _check_title(source: Located, number: int, line: str) -> None:
    """A line above a bare table is a title, unless it may be a damaged row or unknown headings."""
    if re.search(r"\d[,;\t ]+\d", line):
        raise source.fault(number, f"expected start, stop and label, not {line[:60]!r}")
    if any(sum(map(bool, split_cells(line, mark))) > 1 for mark in _DELIMITERS[:-1]):
        raise source.fault(
            number, f"unknown headings {line[:60]!r}; name the columns start, stop and label"
        )


def _find_layout(source: Located, lines: list[tuple[int, str]]) -> tuple[Layout, int]:
    """The table's layout, and the index of its first row."""
    for index, (_, line) in enumerate(lines[:MOST_TITLE_LINES]):
        if layout := header_layout(line):
            for number, title in lines[:index]:
                if sum(map(is_number, split_cells(title, layout[0]))) > 1:
                    raise source.fault(number, "looks like an event; move it below the headings")
            return layout, index + 1
    for index, (_, line) in enumerate(lines[:MOST_TITLE_LINES]):
        if layout := _bare_layout(line):
            for number, title in lines[:index]:
                _check_title(source, number, title)
            return layout, index
    raise source.fault(
        lines[0][0] if lines else 0,
        "holds no table of events; it needs the columns start, stop and label"
        + ("" if lines else ", even if there are no seizures"),
    )


def is_comment(text: str) -> bool:
    """A row that starts with a spreadsheet's #REF! or #### is a damaged event, not a comment."""
    return text[0] == "#" and not _ERROR_CELL.match(text)


def _records(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines, with those of a quoted cell that holds line ends joined."""
    skip_to = 0
    for number, line in enumerate(lines, 1):
        if number <= skip_to:
            continue
        if line.count('"') % 2 and re.search(r'[,;\t]"[^,;\t]', line) and line[0] != "#":
            later = enumerate(lines[number : number + _MOST_LINES_A_CELL], number + 1)
            skip_to = next((at for at, text in later if text.count('"') % 2), number)
            line = " ".join(lines[number - 1 : skip_to])
        yield number, line


def _require_no_labels(source: Located, number: int, cells: list[str], columns: Columns) -> None:
    """Rows without labels are all seizures, which is safe only if no other cell says otherwise."""
    claimed = {position for position, _ in columns.values()}
    for position, cell in enumerate(cells):
        if position not in claimed and cell.lower() not in _UNKNOWN and not is_number(cell):
            raise source.fault(
                number, f"no column is headed 'label', and {cell[:40]!r} may be one; head or add it"
            )


def read_event_table(source: Located, lines: list[str]) -> None:
    facts, body = [], []
    for number, line in _records(lines):
        content = line.strip(' \t,;|"\u00a0')
        if fact := _FACT.fullmatch(content):
            facts.append((number, fact[1].lower(), fact[2].strip().removesuffix(" secs")))
        elif content and (not is_comment(content) or ("=" not in line and header_layout(line))):
            body.append((number, line))
    (delimiter, columns, width), first = _find_layout(source, body)
    header = body[first - 1][1] if first else None
    rows = []
    for number, line in body[first:]:
        cells = split_cells(line, delimiter)
        if any(cells[width:]):
            raise source.fault(
                number,
                f"has {len(cells)} cells where the table has {width} columns"
                + ("; with decimal commas, separate cells by semicolons" * (delimiter == ",")),
            )
        if line != header:
            if "label" not in columns:
                _require_no_labels(source, number, cells, columns)
            cells += [""] * (width - len(cells))
            rows.append((number, {role: cells[at] for role, (at, _) in columns.items()}))
    if "end" in columns and not rows:
        raise source.fault(body[-1][0], "has no rows; without seizures, write one bckg row")
    numeric = [role for role in (*_TIMES, "confidence") if role in columns]
    written = [row[role] for _, row in rows for role in numeric]
    numbers = Numbers(source, [*written, *(text for _, _, text in facts)])
    for fact_line in facts:
        _read_fact(source, *fact_line, numbers)
    for number, row in rows:
        if row.get("recording") not in ("", rows[0][1].get("recording")):
            raise source.fault(number, "names a second recording; keep each in a file of its own")
        _add_row(source, number, row, columns, numbers)


def _add_row(
    source: Located, number: int, row: dict[str, str], columns: Columns, numbers: Numbers
) -> None:
    def seconds(role: str, what: str) -> float:
        return numbers.read(number, row[role], what) * columns[role][1]

    def given(role: str) -> bool:
        return row.get(role, "").lower() not in _UNKNOWN

    start = seconds("start", "start")
    if "stop" in row:
        stop = seconds("stop", "stop")
    else:  # BIDS gives a marker the duration n/a
        length = 0.0 if row["length"].lower() == "n/a" else seconds("length", "duration")
        stop = round(start + length, 11)
    if given("began"):
        source.start = datetime.fromisoformat(row["began"])
    for span in row["unreviewed"].split() if given("unreviewed") else ():
        _read_fact(source, number, "unreviewed", span.replace("-", " "), numbers)
    if given("end"):
        source.set_duration(number, seconds("end", "recording's duration"))
    confidence = numbers.read(number, row["confidence"], "confidence") if given("confidence") else 1
    label = _text(row.get("label", SEIZURE))
    for channel in _text(row["channel"]).split(",") if given("channel") else (WHOLE_HEAD,):
        source.add(number, start, stop, label, channel, confidence)
