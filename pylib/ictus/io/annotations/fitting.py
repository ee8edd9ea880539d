"""What the headings leave open and the cells decide; and refusing what stays in doubt."""

import re
from collections.abc import Sequence

from ictus.io.annotations.columns import UNKNOWN, Columns
from ictus.io.annotations.grid import Grid
from ictus.io.annotations.headings import TIME_ROLES, Heading
from ictus.io.annotations.located import Located, plain_label
from ictus.io.annotations.names import listed_name
from ictus.io.annotations.numbers import is_time
from ictus.io.events import BACKGROUND, is_seizure
from ictus.io.wording import edge_of, yes_or_no

_COUNTED = re.compile(r"#?\s*(?:e|ev|event|s|sz|seizure)?[ _-]?(\d{1,9})\.?", re.I)
_NUMBERED = re.compile(r"#\s?\d+")
_SPREADSHEET_DAYS = re.compile(r"(0|4\d{4})[.,]\d{6,}")  # a time that has lost its format
_OTHER_TASK = re.compile(r"_task-(?![^_]*(sz|seiz|epilep))[^_]+.*_events\.tsv$", re.I)
_MOST_GUESSED_RECORDINGS = 20_000

Filled = list[dict[str, int]]  # for each column, its cells and the line that each is first on


def _is_label(cell: str) -> bool:
    return plain_label(cell) == BACKGROUND or is_seizure(plain_label(cell))


def _has_labels(columns: Columns) -> bool:
    return "label" in columns or "flag" in columns


def _check_times(source: Located, grid: Grid, filled: Filled) -> None:
    columns = grid.columns
    for role in (role for role in TIME_ROLES if role in columns):
        if not columns[role].unit:
            name = columns.names[columns.at[role]]
            raise source.fault(
                grid.header, f"{name!r} is not in seconds; give the times in seconds"
            )
    starts = filled[columns.at["start"]]
    is_bare = not (grid.facts or "end" in columns or columns["start"].has_unit)
    if is_bare and starts and all(map(_SPREADSHEET_DAYS.fullmatch, starts)):
        raise source.fault(
            min(starts.values()),
            "the starts look like a spreadsheet's count of days; format them as times or, if they "
            "are seconds, head the column 'start (s)'",
        )
    taken = {columns.at["start"], *(repeat["start"] for repeat in columns.repeats())}
    if others := [
        place for place in columns.with_role("start") if filled[place] and place not in taken
    ]:
        source.remark(
            f"the start is {columns.names[columns.at['start']]!r}, "
            f"and not {columns.names[others[0]]!r}"
        )


def _numbers_seizures(grid: Grid, place: int) -> bool:
    """A column "Seizure" of 1, 2, 3. The count may begin again only with another recording."""
    cells = [row[place] for _, row in grid.rows if row[place].lower() not in UNKNOWN]
    numbers = [int(match[1]) for cell in cells if (match := _COUNTED.fullmatch(cell))]
    may_restart = "recording" in grid.columns or "patient" in grid.columns
    return (
        len(numbers) == len(cells)
        and 0 not in numbers
        and (may_restart or numbers == sorted(numbers))
    )


def _choose_label(grid: Grid, filled: Filled) -> None:
    columns, at = grid.columns, grid.columns.at
    if "flag" in columns and None in map(yes_or_no, filled[at["flag"]]):
        place = at.pop("flag")
        if not _numbers_seizures(grid, place):
            at.setdefault("label", place)
    if (
        "label" in columns
        and filled[at["label"]]
        and all(map(_NUMBERED.fullmatch, filled[at["label"]]))
    ):
        columns.headings[at.pop("label")] = Heading("number")
    for place, heading in enumerate(columns.headings):
        is_open = heading.role in ("", "id", "comment") and not _has_labels(columns)
        if is_open and grid.rows and all(_is_label(cells[place]) for _, cells in grid.rows):
            at["label"], columns.headings[place] = place, Heading("label")
    comment = at.pop("comment", None)
    if comment is not None and not (_has_labels(columns) or {"stop", "length"} & at.keys()):
        at["label"] = comment
    for place, cells in enumerate(filled):
        edges = [] if place in at.values() else list(map(edge_of, cells))
        if edges and all(edge and not edge.subject for edge in edges):
            at.setdefault("edge", place)


def _choose_keys(grid: Grid, filled: Filled) -> None:
    """The columns that name a row's recording, the widest first."""
    columns = grid.columns

    def unused(role: str) -> list[int]:
        columns.at.pop(role, None)
        places = (p for p in columns.with_role(role) if filled[p] and p not in columns.at.values())
        return sorted(places, key=lambda place: -columns.headings[place].rank)

    patient, visits, recordings = unused("patient")[:1], unused("visit"), unused("recording")
    ids, unknown = unused("id"), unused("")
    recordings += [
        p for p in ids + unknown if all(listed_name(c) != c and not is_time(c) for c in filled[p])
    ]
    if _has_labels(columns) or columns.are_of_seizures:  # else it may hold the labels
        varied = [place for place in unknown if len(filled[place]) > 1]
        ids += [p for p in varied if p < columns.at["start"] or all(map(str.isdecimal, filled[p]))]
    # Rows of yes and no come many to a recording, so an id for each is the window's.
    most = min(len(grid.rows) - ("flag" in columns), _MOST_GUESSED_RECORDINGS)
    ids = [place for place in ids if len(filled[place]) <= most]
    if recordings or visits:
        columns.keys = patient + visits + recordings
        columns.named_by = "recording" if recordings else "visit"
    elif ids and (not patient or len(filled[patient[0]]) == 1):
        columns.keys, columns.named_by = ids[:1], "id"
    elif patient:
        columns.keys, columns.named_by = patient, "patient"
    columns.has_patient = bool(patient) and columns.keys[:1] == patient


def _require_harmless(source: Located, grid: Grid, place: int, cells: dict[str, int]) -> None:
    columns = grid.columns
    name, heading = columns.names[place], columns.headings[place]
    answers = set(map(yes_or_no, cells))
    is_row_number = heading.role == "number" and place == 0 and len(cells) == len(grid.rows)
    if (
        False in answers
        and None not in answers
        and not (heading.role in TIME_ROLES or is_row_number)
    ):
        raise source.fault(
            min(cells.values()),
            f"{name!r} holds yes and no, and does not say to what; if it says which rows are "
            "seizures, head it 'seizure', and else add a column 'label'",
        )
    doubtful: Sequence[str] = list(cells) if heading.role in ("", "comment") else ()
    if columns.are_of_seizures:
        doubtful = [cell for cell in doubtful if plain_label(cell) == BACKGROUND]
    if text := next((cell for cell in doubtful if not is_time(cell)), None):
        raise source.fault(
            cells[text],
            f"no column is headed 'label', and {text[:40]!r} may be one; head or add it",
        )
    if len(doubtful) > 1 and all(map(str.isdecimal, doubtful)):
        raise source.fault(
            min(cells.values()),
            f"the numbers under {name!r} may be codes, or name recordings; head them 'label' or "
            "'recording', or add a column 'label'",
        )


def _require_all_seizures(source: Located, grid: Grid, filled: Filled) -> None:
    """Rows without labels are all seizures, which is safe only if nothing says otherwise."""
    columns = grid.columns
    for place, cells in enumerate(filled):
        if cells and place not in (*columns.at.values(), *columns.keys):
            _require_harmless(source, grid, place, cells)
    is_of_something_else = not columns["start"].is_known or _OTHER_TASK.search(source.path.name)
    if grid.rows and is_of_something_else and not columns.are_of_seizures:
        raise source.fault(grid.header, "nothing says what these events are; add a column 'label'")


def _filled(grid: Grid, only_events: bool) -> Filled:
    filled: Filled = [{} for _ in grid.columns.names]
    start = grid.columns.at["start"]
    for line, cells in grid.rows:
        if not (only_events and cells[start].lower() in UNKNOWN):
            for column, cell in zip(filled, cells, strict=False):
                column.setdefault(cell, line)
    return [
        {c: line for c, line in column.items() if c.lower() not in UNKNOWN} for column in filled
    ]


def fit_to_cells(source: Located, grid: Grid) -> None:
    filled = _filled(grid, only_events=False)
    _check_times(source, grid, filled)
    _choose_label(grid, filled)
    _choose_keys(grid, filled)
    if not _has_labels(grid.columns):
        _require_all_seizures(source, grid, _filled(grid, only_events=True))
