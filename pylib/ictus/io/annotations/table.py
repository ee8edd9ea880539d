"""Tables of events: NEDC's .csv and .csv_bi, BIDS events.tsv, and what people type."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from ictus.io.annotations.columns import Columns
from ictus.io.annotations.fitting import fit_to_cells
from ictus.io.annotations.grid import find_grid
from ictus.io.annotations.headings import TIME_ROLES
from ictus.io.annotations.located import Located
from ictus.io.annotations.names import listed_name, name_key, recording_name
from ictus.io.annotations.rows import RowReader, is_given, plain_cell
from ictus.io.events import BACKGROUND


def _recording_of(file: Located, key: tuple[str, ...], columns: Columns) -> Located:
    *folders, name = [p for cell in key for p in re.split(r"[/\\]", cell) if p.strip(".")] or key
    if columns.named_by == "visit":
        folders, name = [], "_".join([*folders, name])
    source = file.copy()
    source.name, source.listed_as = listed_name(name), (*folders, listed_name(name))
    source.patient = key[0] if columns.has_patient else ""
    source.is_guessed = columns.named_by in ("id", "visit") and not columns.has_patient
    return source


def as_one_recording(rows: Sequence[Located]) -> Located:
    """Undo the parting of a table by a column that turned out not to name recordings."""
    whole = rows[0].copy()
    for other in rows[1:]:
        for name in ("events", "lines", "timed", "skipped"):
            getattr(whole, name).extend(getattr(other, name))
        whole.explained |= other.explained
    order = sorted(range(len(whole.lines)), key=whole.lines.__getitem__)
    whole.events, whole.lines = [whole.events[at] for at in order], sorted(whole.lines)
    whole.name, whole.listed_as = recording_name(whole.path), ()
    whole.is_alone, whole.is_guessed = True, False
    if len(rows) > 1:
        whole.remark(f"{rows[0].name} and {rows[1].name} are taken for events of one recording")
    return whole


def _hold_until_next(source: Located) -> None:
    """A yes or no for each second, or each epoch, holds until the next one's time."""
    events = source.events
    steps = [after.start - event.start for event, after in pairwise(events)]
    if source.timed or not steps or min(steps) <= 0:
        raise source.fault(0, "gives its rows no stop; add that column, or a row every second")
    if events[-1].label != BACKGROUND and max(steps) - min(steps) > 1e-3:
        raise source.fault(source.lines[-1], "the seizure that begins here has no end; add one")
    stops = [event.start for event in events[1:]] + [round(events[-1].start + steps[-1], 9)]
    source.events = [event._replace(stop=stop) for event, stop in zip(events, stops, strict=True)]


def _join_seizures(source: Located) -> None:
    """Windows that each say yes, and touch or overlap, are one seizure. Those that say no go."""
    rows = sorted(zip(source.events, source.lines, strict=True), key=lambda r: (r[0].channel, r[0]))
    source.events, source.lines = [], []
    for event, line in rows:
        last = source.events[-1] if source.events else None
        if event.label == BACKGROUND:
            source.explain(line, f"no seizure from {event.start:.10g} to {event.stop:.10g} s")
        elif last and last.channel == event.channel and event.start <= last.stop:
            source.events[-1] = last._replace(stop=max(last.stop, event.stop))
            source.explain(line, f"continues the seizure that begins at {last.start:.10g} s")
        else:
            source.events.append(event)
            source.lines.append(line)


def read_event_table(
    file: Located, lines: list[str], meanings: Mapping[str, Mapping[str, str]] | None = None
) -> list[Located]:
    """`file` itself, filled in; or each recording that a column names.

    `meanings` gives the labels that a column's codes stand for, by its heading.
    """
    grid = find_grid(file, lines)
    columns = grid.columns
    fit_to_cells(file, grid)
    if "end" in columns and not grid.rows:
        raise file.fault(grid.header, "has no rows; without seizures, write one bckg row")
    roles = {place: role for role, place in columns.at.items()}
    repeats = columns.repeats()
    roles |= {place: role for repeat in repeats for role, place in repeat.items()}
    roles |= dict.fromkeys(columns.keys, "recording")
    file.columns = [(name, roles.get(at, "")) for at, name in enumerate(columns.names)]
    table, key = RowReader(file, grid, meanings or {}), ("",) * len(columns.keys)
    recordings: dict[tuple[str, ...], Located] = {} if columns.keys else {(): file}
    for line, cells in grid.rows:
        # A name that is written once, or in a merged cell, holds for the rows below it.
        key = tuple(
            plain_cell(cells[at]) or above for at, above in zip(columns.keys, key, strict=True)
        )
        spelt = tuple(name_key(listed_name(cell)) for cell in key)
        if spelt not in recordings:
            if not key[-1] and columns.named_by != "id":
                raise file.fault(line, "does not name its recording; fill it in")
            recordings[spelt] = _recording_of(file, key, columns)
        row = {role: cells[at] for role, at in columns.at.items()}
        table.add_row(recordings[spelt], line, row)
        for further in ({role: cells[at] for role, at in repeat.items()} for repeat in repeats):
            if any(is_given(further, role) for role in TIME_ROLES):
                table.add_row(recordings[spelt], line, row | further)
    for source in recordings.values():
        for fact in grid.facts:
            table.read_fact(source, *fact)
        if "flag" in columns and "stop" not in columns and "length" not in columns:
            _hold_until_next(source)
        if "flag" in columns:
            _join_seizures(source)
    found = list(recordings.values())
    return (
        [as_one_recording(found)]
        if len(found) == 1 and columns.named_by not in ("", "recording")
        else found
    )
