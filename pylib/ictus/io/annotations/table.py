"""Tables of events: NEDC's .csv and .csv_bi, BIDS events.tsv, and what people type."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from ictus.io.annotations.columns import UNKNOWN, Columns
from ictus.io.annotations.fitting import fit_to_cells
from ictus.io.annotations.grid import Grid, find_grid
from ictus.io.annotations.headings import TIME_ROLES
from ictus.io.annotations.located import UNREVIEWED, Located, plain_label
from ictus.io.annotations.moments import Moment, Timed, read_dates, read_datetime, read_moment
from ictus.io.annotations.names import listed_name, recording_name
from ictus.io.annotations.numbers import Numbers, is_number
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD
from ictus.io.wording import says_seizure, yes_or_no

Cells = dict[str, str]  # by role


def _text(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a cell."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def _given(row: Cells, role: str) -> bool:
    return row.get(role, "").lower() not in UNKNOWN


class _Table:
    """Reads the rows of one table into the recordings that they belong to."""

    def __init__(
        self, file: Located, grid: Grid, meanings: Mapping[str, Mapping[str, str]]
    ) -> None:
        self._file, self._grid, self._columns = file, grid, grid.columns
        at = grid.columns.at
        numeric = [at[role] for role in (*TIME_ROLES, "confidence") if role in at]
        written = [cells[place] for _, cells in grid.rows for place in numeric]
        self._numbers = Numbers(file, [*written, *(text for _, _, text in grid.facts)])
        self._meanings = meanings.get(grid.columns.names[at["label"]], {}) if "label" in at else {}
        flags = {cells[at["flag"]].lower() for _, cells in grid.rows} if "flag" in at else set()
        self._blank_is_no = flags == {"x", ""}

    def read_fact(self, source: Located, line: int, name: str, text: str) -> None:
        if name == "duration":
            source.set_duration(line, self._numbers.read(line, text, name))
        elif name == "recording_start":
            if (began := read_datetime(text)) is None:
                raise source.fault(line, "write '# recording_start = 2020-03-01 14:30:00'")
            source.start = began
        else:
            span = [
                self._numbers.read(line, word, name) for word in text.split() if is_number(word)
            ]
            if len(span) != 2 or not 0 <= span[0] < span[1]:
                raise source.fault(line, f"write '# {name} = START STOP', in seconds")
            (source.gaps if name == "gap" else source.skipped).append((span[0], span[1]))

    def _seconds(self, line: int, row: Cells, role: str, what: str) -> float:
        heading = self._columns[role]
        if heading.reading in ("mm:ss", "hh:mm") or ":" in row[role]:
            return self._numbers.read(line, self._in_full(row, role), what)
        return self._numbers.read(line, row[role], what, heading.unit)

    def _in_full(self, row: Cells, role: str) -> str:
        """1:30 as h:mm:ss, where the heading says which it is."""
        short = re.fullmatch(r"(\d{1,6}):(\d\d(?:[.,]\d+)?)", row[role])
        reading = self._columns[role].reading or self._columns["start"].reading
        if short and reading == "mm:ss":
            return "{}:{}:{}".format(*divmod(int(short[1]), 60), short[2])
        return f"{row[role]}:00" if short and reading == "hh:mm" else row[role]

    def _time(self, line: int, row: Cells, role: str) -> float | Moment:
        cell = row[role]
        moment = (
            None if cell.replace(".", "", 1).isdecimal() else read_moment(self._in_full(row, role))
        )
        reading = self._columns[role].reading or self._columns["start"].reading
        if moment is None or reading == "mm:ss":
            return self._seconds(line, row, role, role)
        if reading == "elapsed" and moment.may_be_elapsed:
            return moment.seconds
        dated = "date" if role == "start" else "stop date"
        dates = moment.dates or (read_dates(row.get(dated, "")) if moment.may_be_clock else ())
        return moment._replace(
            dates=dates, may_be_elapsed=moment.may_be_elapsed and reading != "clock"
        )

    def _label(self, line: int, row: Cells) -> str:
        label = _text(row.get("label", SEIZURE))
        label = self._meanings.get(label, label)
        if self._columns.are_of_seizures and not says_seizure(label):
            if "flag" not in row and label.lower() in ("", "n/a"):
                label = SEIZURE
            elif says_seizure(f"{label} seizure") and not is_number(label) and label:
                label += " seizure"  # "focal", under "Seizure type"
        if "flag" in row:
            if not (row["flag"] or self._blank_is_no) or (
                row["flag"] and yes_or_no(row["flag"]) is None
            ):
                raise self._file.fault(line, "does not say whether it is a seizure; write 1 or 0")
            return SEIZURE if yes_or_no(row["flag"]) else BACKGROUND
        return f"{label} {row['edge']}" if _given(row, "edge") else label

    def _stop(self, line: int, row: Cells) -> tuple[float | Moment, bool]:
        """Where the event stops or else how long it lasts, and whether it is the latter."""
        if "stop" in row and (_given(row, "stop") or not _given(row, "length")):
            return self._time(line, row, "stop"), False
        if row.get("length", "n/a").lower() in ("n/a", ""):  # a marker
            return 0.0, True
        return self._seconds(line, row, "length", "duration"), True

    def add_row(self, source: Located, line: int, row: Cells) -> None:
        if _given(row, "end"):
            source.set_duration(line, self._seconds(line, row, "end", "recording's duration"))
        if _given(row, "began"):
            source.start = read_datetime(row["began"]) or source.start
        for span in row[UNREVIEWED].split() if _given(row, UNREVIEWED) else ():
            self.read_fact(source, line, UNREVIEWED, span.replace("-", " "))
        if source.listed_as and _says_none(row):
            source.explain(line, f"lists {source.name} as having no seizures")
            return
        start, (stop, is_length) = self._time(line, row, "start"), self._stop(line, row)
        label, confidence = self._label(line, row), 1.0
        if _given(row, "confidence"):
            confidence = self._numbers.read(line, row["confidence"], "confidence")
        for channel in (
            _text(row["channel"]).split(",") if _given(row, "channel") else (WHOLE_HEAD,)
        ):
            if isinstance(start, Moment) or isinstance(stop, Moment):
                times = _moment(start), stop if is_length else _moment(stop)
                source.timed.append(Timed(line, *times, label, channel, confidence))
            else:
                end = round(start + stop, 11) if is_length else stop
                source.add(line, start, end, label, channel, confidence)


def _moment(time: float | Moment) -> Moment:
    return time if isinstance(time, Moment) else Moment(time, may_be_clock=False, text=f"{time:g}")


def _says_none(row: Cells) -> bool:
    """True for a row that only names a recording, as one without seizures."""

    def is_empty(role: str) -> bool:
        return not _given(row, role) or plain_label(row[role]) == BACKGROUND

    no_flag = not yes_or_no(row.get("flag", ""))
    return no_flag and all(map(is_empty, ("start", "stop", "length", "label")))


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
    table, key = _Table(file, grid, meanings or {}), ("",) * len(columns.keys)
    recordings: dict[tuple[str, ...], Located] = {} if columns.keys else {(): file}
    for line, cells in grid.rows:
        # A name that is written once, or in a merged cell, holds for the rows below it.
        key = tuple(_text(cells[at]) or above for at, above in zip(columns.keys, key, strict=True))
        if key not in recordings:
            if not key[-1] and columns.named_by != "id":
                raise file.fault(line, "does not name its recording; fill it in")
            recordings[key] = _recording_of(file, key, columns)
        row = {role: cells[at] for role, at in columns.at.items()}
        table.add_row(recordings[key], line, row)
        for further in ({role: cells[at] for role, at in repeat.items()} for repeat in repeats):
            if any(_given(further, role) for role in TIME_ROLES):
                table.add_row(recordings[key], line, row | further)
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
