"""Finding the table in a text: its delimiter, its headings, and which lines are its rows."""

import csv
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ictus.io.annotations.columns import UNKNOWN, Columns, Row, headed_columns
from ictus.io.annotations.headings import TIME_ROLES, is_unit
from ictus.io.annotations.located import Located, NotLabelsError
from ictus.io.annotations.numbers import is_number, is_time

MOST_TITLE_LINES = 100
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MOST_LINES_A_CELL = 20
_LONGEST_LINE, _MOST_CELLS = 20_000, 5_000_000
_ERROR_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?]|#{2,})\"?[,;\t]")
_FACT = re.compile(r"\W*(duration|gap|unreviewed|recording_start)\s*[=:](.*)", re.I)
_NUMBERED = re.compile(r"#\s?(?:[a-z]{1,3}\W?)?\d+(?:[ .:].*)?", re.I)
_CHANNEL = re.compile(r"term|all|e[ckmo]g.*|(eeg )?[a-z]{1,3}(\d{1,2}|z)(-\w+)?", re.I)

Line = tuple[int, str]


class Grid(NamedTuple):
    columns: Columns
    header: int  # its line; 0 if there is none
    rows: list[Row]  # each as wide as the header
    facts: list[tuple[int, str, str]]  # line, name and value, from "# duration = 300"


class _Layout(NamedTuple):
    delimiter: str
    columns: Columns
    header: Line


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


def is_comment(text: str) -> bool:
    """A row that starts with a spreadsheet's #REF! or #### is a damaged event, not a comment."""
    return text[0] == "#" and not _ERROR_CELL.match(text)


def _is_commented(line: str) -> bool:
    return "#" in line and is_comment(line.lstrip(' \t"\u00a0'))


@lru_cache(maxsize=256)  # a corpus has one header for thousands of files
def _as_headings(text: str) -> list[tuple[str, Columns]]:
    """The delimiters that would make a header of `text`."""
    if _is_commented(text) and "=" in text:
        return []
    headed = (
        (mark, headed_columns(split_cells(text, mark))) for mark in _DELIMITERS if mark in text
    )
    return [(mark, columns) for mark, columns in headed if columns.make_a_table]


def has_header(line: str) -> bool:
    return bool(_as_headings(line))


def _is_event(line: str, layout: _Layout) -> bool:
    cells, at = split_cells(line, layout.delimiter), layout.columns.at
    times = [at[role] for role in ("start", "stop") if role in at]
    return max(times) < len(cells) and all(is_time(cells[place]) for place in times)


def _headed_layout(lines: list[Line]) -> _Layout | None:
    """A title can read like headings, so the headings nearest above the first event are taken."""
    found: list[_Layout] = []
    for line in lines[:MOST_TITLE_LINES]:
        plain = [one for one in found if not _is_commented(one.header[1])] or found
        if fitting := [one for one in plain if _is_event(line[1], one)]:
            return max(fitting, key=lambda one: (one.delimiter != " ", one.header[0]))
        found += [_Layout(mark, columns.copy(), line) for mark, columns in _as_headings(line[1])]
    # Without events, only what cannot be a sentence passes for headings.
    plausible = (
        one
        for one in found
        if (one.delimiter != " " and not _is_commented(one.header[1]))
        or all(h.role for h in one.columns.headings)
    )
    return min(plausible, key=lambda one: one.delimiter == " ", default=None)


def _bare_layout(line: str) -> _Layout | None:
    """The layout of a table without a header, if `line` is a row of one."""
    for delimiter in _DELIMITERS:
        cells = split_cells(line, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        shape = "".join("9" if is_time(cell) else "a" for cell in cells)
        numbered = bool(cells and _NUMBERED.fullmatch(cells[0]))
        if shape in ("99", "99a", "99a9", "a99a", "a99a9") or (numbered and shape == "a99"):
            first = "no" if numbered else "channel" if _CHANNEL.fullmatch(cells[0]) else "recording"
            names = [first] * (shape[0] == "a") + ["start", "stop", "label", "confidence"]
            if numbered or not _is_commented(line):
                return _Layout(delimiter, headed_columns(names[: len(cells)]), (0, ""))
    return None


def _check_title(source: Located, number: int, line: str) -> None:
    """A line above a bare table is a title, unless it may be a damaged row or unknown headings."""
    if re.search(r"\d[,;\t ]+\d", line):
        raise source.fault(number, f"expected start, stop and label, not {line[:60]!r}")
    if any(sum(map(bool, split_cells(line, mark))) > 1 for mark in _DELIMITERS[:-1]):
        raise source.fault(
            number, f"unknown headings {line[:60]!r}; name the columns start, stop and label"
        )


def _find_layout(source: Located, lines: list[Line]) -> tuple[_Layout, int]:
    """The table's layout, and the line after which its rows begin."""
    plain = [line for line in lines if not _is_commented(line[1])]
    # Comments do not count towards the length of a title.
    near = [
        line
        for line in lines[: 20 * MOST_TITLE_LINES]
        if not _is_commented(line[1]) or has_header(line[1])
    ]
    if layout := _headed_layout(near):
        for number, title in plain:
            if number < layout.header[0] and _is_event_above(title, layout):
                raise source.fault(number, "looks like an event; move it below the headings")
        return layout, layout.header[0]
    for candidates in (plain, lines):  # rows that all begin with # are numbered
        for number, line in candidates[:MOST_TITLE_LINES]:
            if layout := _bare_layout(line):
                for above in (one for one in plain if one[0] < number):
                    _check_title(source, *above)
                return layout, number - 1
    first = f"; its first line is {plain[0][1][:60]!r}" if plain else ""
    raise NotLabelsError(
        f"{source.where(plain[0][0] if plain else 0)}: holds no table of events; it needs the "
        f"columns start, stop and label{first or ', even if there are no seizures'}"
    )


def _is_event_above(title: str, layout: _Layout) -> bool:
    cells = split_cells(title, layout.delimiter)
    return _is_event(title, layout) if layout.delimiter == " " else sum(map(is_number, cells)) > 1


def _records(lines: list[str]) -> Iterator[Line]:
    """Numbered lines, with those of a quoted cell that holds line ends joined."""
    skip_to = 0
    for number, line in enumerate(lines, 1):
        if number <= skip_to:
            continue
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^,;\t]', line) and line[0] != "#":
            later = enumerate(lines[number : number + _MOST_LINES_A_CELL], number + 1)
            skip_to = next((at for at, text in later if text.count('"') % 2), number)
            line = " ".join(lines[number - 1 : skip_to])
        yield number, line


def _without_comments(source: Located, lines: list[Line], layout: _Layout) -> list[Line]:
    """Rows that begin #1, #2 are numbered. Among rows that do not, one was commented out."""
    plain = [line for line in lines if not _is_commented(line[1])]
    comments = [line for line in lines if _is_commented(line[1])]
    first = layout.columns.headings[0].role
    begin_with_digit = comments and any(
        re.match(r'[ "]*\w*\d', text) for _, text in plain if _is_event(text, layout)
    )
    for line in comments:
        number, *others = split_cells(line[1], layout.delimiter)
        is_numbered = _NUMBERED.fullmatch(number) and any(map(is_time, others))
        if is_numbered and first not in (*TIME_ROLES, "time", "channel") and not begin_with_digit:
            plain.append(line)
        elif _is_event(line[1].replace("#", "", 1), layout):
            source.explain(line[0], "begins with #, so it is a comment")
            source.remark(
                "a line that begins with # looks like an event, and is taken as a comment"
            )
    return sorted(plain)


def _with_units(columns: Columns, cells: list[str]) -> Columns | None:
    """The columns with a second line of headings, if that is what `cells` are: "s", "(ms)"."""
    times = [cells[columns.at[role]] for role in TIME_ROLES if role in columns]
    if not (any(times) and all(not cell or is_unit(cell) for cell in times)):
        return None
    units = (f" ({cell})" if cell in times and cell else "" for cell in cells)
    return headed_columns([name + unit for name, unit in zip(columns.names, units, strict=False)])


def _too_large(source: Located, what: str) -> NotLabelsError:
    return NotLabelsError(
        f"{source.where()}: has {what}, the limit for labels; keep only the events"
    )


def find_grid(source: Located, text: list[str]) -> Grid:
    if max(map(len, text), default=0) > _LONGEST_LINE:
        raise _too_large(source, f"a line of more than {_LONGEST_LINE:,} characters")
    facts, lines = [], []
    for number, line in _records(text):
        content = line.strip(' \t,;|"\u00a0')
        if fact := _FACT.fullmatch(content):
            facts.append((number, fact[1].lower(), fact[2].strip().removesuffix(" secs")))
        elif content.strip("#") and not content.startswith("```"):
            lines.append((number, line))
    layout, after = _find_layout(source, lines)
    delimiter, columns, header = layout
    rows: list[Row] = []
    if (width := len(columns.names)) * len(lines) > _MOST_CELLS:
        raise _too_large(source, f"more than {_MOST_CELLS:,} cells")
    for number, line in _without_comments(source, [one for one in lines if one[0] > after], layout):
        cells = split_cells(line, delimiter)
        if any(cells[width:]):
            raise source.fault(
                number,
                f"has {len(cells)} cells where the table has {width} columns"
                + ("; with decimal commas, separate cells by semicolons" * (delimiter == ",")),
            )
        cells += [""] * (width - len(cells))
        if (
            not rows
            and not is_time(cells[columns.at["start"]])
            and (completed := _with_units(columns, cells))
        ):
            columns = completed
        elif cells[0].lower().rstrip(":") in ("total", "totals", "sum"):
            source.explain(number, "is a total, and not an event")
        elif line != header[1] and not UNKNOWN.issuperset(map(str.lower, cells)):
            rows.append((number, cells))
    return Grid(columns, header[0], rows, facts)
