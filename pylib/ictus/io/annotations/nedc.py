"""Temple's label files (.csv, .tse, .lbl, .rec, .lab), and Neureka's ref.txt and hyp.txt."""

import re
from collections.abc import Iterator
from pathlib import Path

from ictus.io.annotations.grid import MOST_TITLE_LINES, has_header, is_comment, split_cells
from ictus.io.annotations.located import Located
from ictus.io.annotations.moments import read_datetime
from ictus.io.annotations.names import listed_name
from ictus.io.annotations.numbers import Numbers, is_number
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, is_seizure

REC_LABELS = ("spsw", "gped", "pled", "eyem", "artf", "bckg")  # codes 1 to 6
LAB_UNITS_A_SECOND = 100_000
# The formats fix this numbering, whatever montage is in use.
TCP_ORDER = re.findall(
    r"\S+",
    "FP1-F7 F7-T3 T3-T5 T5-O1 FP2-F8 F8-T4 T4-T6 T6-O2 A1-T3 T3-C3 C3-CZ "
    "CZ-C4 C4-T4 T4-A2 FP1-F3 F3-C3 C3-P3 P3-O1 FP2-F4 F4-C4 C4-P4 P4-O2",
)
_CSV_HEADER = "channel,start_time,stop_time,label,confidence"
_CSV_ROLES = ("channel", "start", "stop", "label", "confidence")
_CSV_COMMENT = re.compile(
    r"#|# (?:(?:version|bname|montage_file|detected_by) = .*"
    r"|duration = (?P<duration>\d{1,9}\.\d+) secs|recording_start = (?P<start>[\d: -]{19}))"
)
_CSV_ROW = re.compile(
    r"(TERM|[A-Z]+\w-\w+),(\d{1,9}\.\d+),(\d{1,9}\.\d+),([a-z_]+),(\d\.\d+)", re.ASCII
)
_NEUREKA_HEADER = re.compile(r"\W*(name|recording|file(name)?)\W+start\w*\W+(stop|end)", re.I)


def _may_be_data(cells: list[str]) -> bool:
    """A damaged first row must be reported, not passed over as a title."""
    numbers, labels = sum(map(is_number, cells)), [cell.lower() for cell in cells]
    labelled = any(label in REC_LABELS or is_seizure(label) for label in labels)
    return is_number(cells[0]) or numbers + labelled >= 2


def _rows(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line, but for comments, a version line and a title above the data."""
    begun = False
    for number, line in enumerate(lines, 1):
        line = line.strip(" \t,;\u00a0")
        delimiter = ";" if ";" in line else "\t" if "\t" in line else " "
        cells = split_cells(line, delimiter)
        if len(cells) == 1 or any(cell.endswith(",") for cell in cells):
            cells = split_cells(line, ",")
        if not line or is_comment(line.lstrip('"') or "#"):
            continue
        begun = begun or _may_be_data(cells)
        if begun:
            yield number, cells


def _table(source: Located, lines: list[str]) -> tuple[list[tuple[int, list[str]]], Numbers]:
    rows = list(_rows(lines))
    if not rows:
        raise source.fault(0, "holds no events; a recording without seizures needs a bckg row")
    return rows, Numbers(source, (cell for _, cells in rows for cell in cells if is_number(cell)))


def _expect(source: Located, number: int, cells: list[str], holds: bool, form: str) -> None:
    if not holds:
        raise source.fault(number, f"expected '{form}', not {' '.join(cells)[:60]!r}")


def _end_with_last_event(source: Located) -> None:
    stops = list(zip((event.stop for event in source.events), source.lines, strict=True))
    stop, line = max(stops + [(stop, 0) for _, stop in source.skipped])
    source.set_duration(line, stop)


def read_regular_csv(source: Located, lines: list[str]) -> bool:
    """A .csv exactly as NEDC writes it, of which corpora hold thousands. False for any other.

    Only for speed: `read_event_table` gives the same, and takes whatever this leaves.
    """
    if _CSV_HEADER not in lines[:MOST_TITLE_LINES]:
        return False
    first = lines.index(_CSV_HEADER) + 1
    comments = [_CSV_COMMENT.fullmatch(line) for line in lines[: first - 1]]
    rows = [_CSV_ROW.fullmatch(line) for line in lines[first:]]
    if not (all(comments) and all(rows)):
        return False
    source.columns = list(zip(_CSV_HEADER.split(","), _CSV_ROLES, strict=True))
    for number, comment in enumerate(comments, 1):
        if comment and comment["duration"]:
            source.set_duration(number, float(comment["duration"]))
        elif comment and comment["start"]:
            source.start = read_datetime(comment["start"])
    for number, row in enumerate(filter(None, rows), first + 1):
        source.add(number, float(row[2]), float(row[3]), row[4], row[1], float(row[5]))
    return True


def read_tse(source: Located, lines: list[str]) -> None:
    rows, numbers = _table(source, lines)
    for number, cells in rows:
        fits = len(cells) == 3 or (len(cells) > 3 and len(cells) % 2 == 0)
        _expect(source, number, cells, fits, "start stop label probability")
        start, stop = (
            numbers.read(number, cells[0], "start"),
            numbers.read(number, cells[1], "stop"),
        )
        odds = [numbers.read(number, cell, "confidence") for cell in cells[3::2]] or [1.0]
        source.add(number, start, stop, cells[2::2][odds.index(max(odds))], WHOLE_HEAD, max(odds))
    _end_with_last_event(source)


def read_lbl(source: Located, lines: list[str]) -> None:
    channels: dict[str, str] = {}
    symbols: dict[str, dict[int, str]] = {}
    numbers = Numbers(source, ())
    for number, line in enumerate(lines, 1):
        line = line.strip().rstrip("; ").lower()
        if match := re.match(r"montage\s*=\s*(\d+)\s*,\s*([^:]+?)\s*:", line):
            channels[match[1]] = match[2]
        elif match := re.match(r"symbols\s*\[(\d+)\]\s*=", line):
            pairs = re.findall(r"(\d{1,6})\s*:\s*['\"]([^'\"]*)['\"]", line)
            symbols[match[1]] = {int(code): label for code, label in pairs}
        elif match := re.fullmatch(r"label\s*=\s*\{([^\[]*),\s*\[([^\]]*)\]\s*\}", line):
            cells = split_cells(match[1], ",")
            _expect(source, number, cells, len(cells) == 5, "level, sublevel, start, stop, channel")
            level, _, start, stop, channel = cells
            odds = [numbers.read(number, cell, "probability") for cell in match[2].split(",")]
            if sorted(symbols.get(level, ())) != list(range(len(odds))):
                raise source.fault(number, f"needs one probability for each of symbols[{level}]")
            if channel.isdigit() and channel not in channels:
                raise source.fault(number, f"no 'montage =' line names channel {channel}")
            times = numbers.read(number, start, "start"), numbers.read(number, stop, "stop")
            label = symbols[level][odds.index(max(odds))]
            source.add(number, *times, label, channels.get(channel, WHOLE_HEAD), max(odds))
        elif line.startswith("label") or (source.events and line and line[0] != "#"):
            _expect(source, number, [line], False, "label = {0, 0, start, stop, channel, [...]}")
    if not source.events:
        raise source.fault(0, "holds no 'label =' lines")
    _end_with_last_event(source)


def _tcp_channel(source: Located, line: int, index: float) -> str:
    if index not in range(len(TCP_ORDER)):
        raise source.fault(line, f"channel {index:g} is not one of the TCP montage's 0 to 21")
    return TCP_ORDER[int(index)]


def read_rec(source: Located, lines: list[str]) -> None:
    rows, numbers = _table(source, lines)
    for number, cells in rows:
        _expect(source, number, cells, len(cells) == 4, "channel,start,stop,code")
        named = zip(cells, ("channel", "start", "stop", "code"), strict=True)
        index, start, stop, code = (numbers.read(number, *cell) for cell in named)
        if code not in range(1, len(REC_LABELS) + 1):
            raise source.fault(number, f"the code {code:g} is not one of 1 to 6")
        channel = _tcp_channel(source, number, index)
        source.add(number, start, stop, REC_LABELS[int(code) - 1], channel)


def read_lab(source: Located, lines: list[str]) -> None:
    numbered = re.search(r"_ch(\d+)$", source.path.stem, re.I)
    channel = _tcp_channel(source, 0, int(numbered[1])) if numbered else WHOLE_HEAD
    rows, numbers = _table(source, lines)
    for number, cells in rows:
        _expect(source, number, cells, len(cells) == 3, "start stop label")
        start, stop = (
            numbers.read(number, cells[0], "start"),
            numbers.read(number, cells[1], "stop"),
        )
        if start % 1 or stop % 1:
            raise source.fault(
                number, ".lab times are whole units of 10 microseconds; for seconds, name it .txt"
            )
        start, stop = start / LAB_UNITS_A_SECOND, stop / LAB_UNITS_A_SECOND
        source.add(number, start, stop, cells[2], channel)


def is_neureka(path: Path, lines: list[str]) -> bool:
    """True if the rows are a name, a start and a stop, with no header to say otherwise."""
    named_so = path.stem.lower() in ("ref", "hyp")
    if header := next(filter(has_header, lines[:MOST_TITLE_LINES]), None):
        return named_so and _NEUREKA_HEADER.match(header) is not None
    _, cells = next(_rows(lines), (0, []))
    if len(cells) < 3 or not (is_number(cells[1]) and is_number(cells[2])):
        return False
    if not named_so and (":" in cells[1] or listed_name(cells[0]) != cells[0]):
        return False  # a sheet of somebody's own
    return cells[0].upper() != WHOLE_HEAD and (named_so or not is_number(cells[0]))


def read_neureka(path: Path, lines: list[str]) -> list[Located]:
    """Every recording in a ref.txt (which has labels, and covers each recording) or a hyp.txt."""
    recordings: dict[str, Located] = {}
    rows, numbers = _table(Located(path, ""), lines)
    covered = False  # only rows that include the background tell where a recording ends
    for number, cells in rows:
        source = recordings.setdefault(cells[0], Located(path, cells[0], is_alone=False))
        _expect(source, number, cells, 3 <= len(cells) <= 5, "name start stop [label] [confidence]")
        start, stop = (
            numbers.read(number, cells[1], "start"),
            numbers.read(number, cells[2], "stop"),
        )
        rest = cells[3:]
        label = rest.pop(0) if rest and not is_number(rest[0]) else SEIZURE
        covered = covered or label.lower() == BACKGROUND
        confidence = numbers.read(number, rest[0], "confidence") if rest else 1.0
        source.add(number, start, stop, label, WHOLE_HEAD, confidence)
    for source in recordings.values() if covered else ():
        _end_with_last_event(source)
    return list(recordings.values())
