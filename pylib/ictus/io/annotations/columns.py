"""Deciding what each column of a table is for, from its heading and its cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ictus.io.annotations.headings import TIME_ROLES, Heading, read_heading
from ictus.io.annotations.located import Located, plain_label
from ictus.io.annotations.numbers import is_time
from ictus.io.events import BACKGROUND, is_seizure
from ictus.io.wording import edge_of, yes_or_no

UNKNOWN = frozenset({"", "n/a", "na", "nan", "null", "none", "-"})
_NOT_CHOSEN = ("", "other", "number", "visit")
_COUNTED = re.compile(r"#?\s*(?:e|ev|event|s|sz|seizure)?[ _-]?(\d{1,9})\.?", re.I)
_NUMBERED = re.compile(r"#\s?\d+")
_OTHER_TASK = re.compile(r"_task-(?![^_]*(sz|seiz|epilep))[^_]+.*_events\.tsv$", re.I)

Row = tuple[int, list[str]]  # line, cells


@dataclass
class Columns:
    names: Sequence[str]
    headings: list[Heading]
    at: dict[str, int] = field(default_factory=dict)  # by role
    keys: list[int] = field(default_factory=list)  # those that tell recordings apart
    named_by: str = ""  # the role of the last of those
    has_patient: bool = False  # as the first

    def __contains__(self, role: str) -> bool:
        return role in self.at

    def __getitem__(self, role: str) -> Heading:
        return self.headings[self.at[role]]

    @property
    def are_of_seizures(self) -> bool:
        """True if the headings say so, as "Seizure start" or "Seizure no." do."""
        roles = (*TIME_ROLES, "time", "number", "label", "flag")
        return any(one.of_seizure and one.role in roles for one in self.headings)

    @property
    def make_a_table(self) -> bool:
        ends = ("stop", "length", "label", "flag", "comment")
        return "start" in self and any(role in self for role in ends)


def headed_columns(names: Sequence[str]) -> Columns:
    columns = Columns(names, [read_heading(name) for name in names])
    for place, heading in sorted(enumerate(columns.headings), key=lambda one: one[1].rank):
        if heading.role not in _NOT_CHOSEN:
            columns.at.setdefault(heading.role, place)
    for stand_in in ("time", "datetime"):
        if "start" not in columns and stand_in in columns:
            columns.at["start"] = columns.at.pop(stand_in)
    columns.at.pop("time", None)
    if "datetime" in columns:
        # Only in SzCORE's table is it the recording's start; elsewhere it may be the event's.
        columns.at.setdefault("began" if "end" in columns else "date", columns.at.pop("datetime"))
    return columns


def _counts_rows(cells: Sequence[str]) -> bool:
    numbers = [int(match[1]) for cell in cells if (match := _COUNTED.fullmatch(cell))]
    first = numbers[0] if numbers else 0
    return first <= 1 and numbers == list(range(first, first + len(cells)))


def _is_label(cell: str) -> bool:
    return plain_label(cell) == BACKGROUND or is_seizure(plain_label(cell))


def _choose_keys(columns: Columns, filled: set[int]) -> None:
    """A patient and a recording; else a patient and any sessions or runs; else an id."""
    patient, recording, id_ = (
        [columns.at.pop(role)] if role in columns else [] for role in ("patient", "recording", "id")
    )
    visits = [place for place, heading in enumerate(columns.headings) if heading.role == "visit"]
    for role, places in (
        ("recording", recording),
        ("visit", visits),
        ("patient", patient),
        ("id", id_),
    ):
        if filled.intersection(places):
            above = (
                patient + visits * (role == "recording") if role in ("recording", "visit") else []
            )
            columns.keys, columns.named_by = [p for p in above + places if p in filled], role
            break
    columns.has_patient = bool(patient) and columns.keys[:1] == patient


def fit_to_cells(source: Located, columns: Columns, rows: Sequence[Row], header: int) -> None:
    """Settle what the headings leave open. Refuse a table whose rows may not all be seizures."""

    def cells_of(place: int) -> list[str]:
        return [cells[place] for _, cells in rows if cells[place].lower() not in UNKNOWN]

    at = columns.at
    for role in TIME_ROLES:
        if role in columns and not columns[role].unit:
            name = columns.names[at[role]]
            raise source.fault(header, f"{name!r} is a count; give the times in seconds")
    if "flag" in columns and None in map(yes_or_no, flags := cells_of(at["flag"])):
        place = at.pop("flag")
        if not all(map(_COUNTED.fullmatch, flags)) or "0" in flags:  # else it numbers the seizures
            at.setdefault("label", place)
    if (
        "label" in columns
        and (labels := cells_of(at["label"]))
        and all(map(_NUMBERED.fullmatch, labels))
    ):
        columns.headings[at.pop("label")] = Heading("number")
    for place, heading in enumerate(columns.headings):
        is_open = heading.role in ("", "id", "comment") and not {"label", "flag"} & at.keys()
        if is_open and rows and all(_is_label(cells[place]) for _, cells in rows):
            columns.at = at = {r: p for r, p in at.items() if p != place} | {"label": place}
    _choose_keys(columns, {place for place in range(len(columns.names)) if cells_of(place)})
    comment = at.pop("comment", None)
    if comment is not None and not any(role in at for role in ("stop", "length", "label", "flag")):
        at["label"] = comment
    for place in range(len(columns.names)):
        cells = [] if place in (*at.values(), *columns.keys) else cells_of(place)
        if cells and all((edge := edge_of(cell)) and not edge.subject for cell in set(cells)):
            at.setdefault("edge", place)
        elif cells and "label" not in columns and "flag" not in columns:
            line = next(line for line, row in rows if row[place] == cells[0])
            _require_harmless(source, columns, place, cells, line)
    unlabelled = not any(role in columns for role in ("label", "flag"))
    if rows and unlabelled and not columns.are_of_seizures and _OTHER_TASK.search(source.path.name):
        raise source.fault(header, "nothing says what these events are; add the column trial_type")


def _require_harmless(
    source: Located, columns: Columns, place: int, cells: Sequence[str], line: int
) -> None:
    """Rows without labels are all seizures, which is safe only if no other cell says otherwise."""
    name, role = columns.names[place], columns.headings[place].role
    answers = {yes_or_no(cell) for cell in cells}
    is_row_number = (
        role == "number" and _counts_rows(cells) and not columns.headings[place].of_seizure
    )
    if False in answers and None not in answers and role not in TIME_ROLES and not is_row_number:
        cure = (
            "if it says which rows are seizures, head it 'seizure', and else add a column 'label'"
        )
        raise source.fault(line, f"{name!r} holds yes and no, and does not say to what; {cure}")
    if role not in ("", "comment"):
        return
    if columns.are_of_seizures:
        cells = [cell for cell in cells if plain_label(cell) == BACKGROUND]
    if text := next((cell for cell in cells if not is_time(cell)), None):
        raise source.fault(
            line, f"no column is headed 'label', and {text[:40]!r} may be one; head or add it"
        )
    if cells and all(map(str.isdecimal, cells)) and len(set(cells)) > 1:
        raise source.fault(
            line,
            f"the numbers under {name!r} may be codes, or name recordings; head them 'label' or "
            "'recording', or add a column 'label'",
        )
