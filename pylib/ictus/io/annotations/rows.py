"""One row of a table as an event: its times, its label and its channels."""

import re
from collections.abc import Mapping

from ictus.io.annotations.columns import UNKNOWN
from ictus.io.annotations.grid import Grid
from ictus.io.annotations.headings import TIME_ROLES
from ictus.io.annotations.located import UNREVIEWED, Located, plain_label
from ictus.io.annotations.moments import Moment, Timed, read_dates, read_datetime, read_moment
from ictus.io.annotations.numbers import Numbers, is_number
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD
from ictus.io.wording import says_seizure, yes_or_no

Cells = dict[str, str]  # by role


def plain_cell(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a cell."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def is_given(row: Cells, role: str) -> bool:
    return row.get(role, "").lower() not in UNKNOWN


class RowReader:
    """Reads the rows of one table into the recordings that they belong to."""

    def __init__(
        self, file: Located, grid: Grid, meanings: Mapping[str, Mapping[str, str]]
    ) -> None:
        self._file, self._columns = file, grid.columns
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
        label = plain_cell(row.get("label", SEIZURE))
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
        return f"{label} {row['edge']}" if is_given(row, "edge") else label

    def _stop(self, line: int, row: Cells) -> tuple[float | Moment, bool]:
        """Where the event stops or else how long it lasts, and whether it is the latter."""
        if "stop" in row and (is_given(row, "stop") or not is_given(row, "length")):
            return self._time(line, row, "stop"), False
        if row.get("length", "n/a").lower() in ("n/a", ""):  # a marker
            return 0.0, True
        return self._seconds(line, row, "length", "duration"), True

    def add_row(self, source: Located, line: int, row: Cells) -> None:
        if is_given(row, "end"):
            source.set_duration(line, self._seconds(line, row, "end", "recording's duration"))
        if is_given(row, "began"):
            source.start = read_datetime(row["began"]) or source.start
        for span in row[UNREVIEWED].split() if is_given(row, UNREVIEWED) else ():
            self.read_fact(source, line, UNREVIEWED, span.replace("-", " "))
        if source.listed_as and _says_none(row):
            source.explain(line, f"lists {source.name} as having no seizures")
            return
        start, (stop, is_length) = self._time(line, row, "start"), self._stop(line, row)
        label, confidence = self._label(line, row), 1.0
        if is_given(row, "confidence"):
            confidence = self._numbers.read(line, row["confidence"], "confidence")
        for channel in (
            plain_cell(row["channel"]).split(",") if is_given(row, "channel") else (WHOLE_HEAD,)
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
        return not is_given(row, role) or plain_label(row[role]) == BACKGROUND

    no_flag = not yes_or_no(row.get("flag", ""))
    return no_flag and all(map(is_empty, ("start", "stop", "length", "label")))
