"""Numbers and times as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from ictus.io.annotations.located import Located
from ictus.io.annotations.moments import read_moment

_NOTATION = re.compile(r"([-+]?[\d.,]*\d[.,]?(?:e[-+]?\d+)?) ?(s|secs?|seconds?|%)?", re.I)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)")
_WITH_UNITS = re.compile(
    r"(?:(\d[\d.,]*) ?h ?)?(?:(\d[\d.,]*) ?m(?:ins?)? ?)?(?:(\d[\d.,]*) ?s(?:ecs?|econds?)?)?", re.I
)
_GROUPING_BLANK = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")
# What each mark looks like when it groups thousands: 1,234 or 1,234.5, and 1.234 or 1.234,5.
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def is_number(cell: str) -> bool:
    """True for anything meant as a number or a time, well formed or not."""
    return re.fullmatch(r"[-+]?[.,]?\d[\d.,:]*(e[-+]?\d+)? ?(s|secs?)?", cell, re.I) is not None


def is_time(cell: str) -> bool:
    return is_number(cell) or bool(
        read_moment(cell) or _in_units(cell) or is_number(_GROUPING_BLANK.sub("", cell))
    )


def _in_units(cell: str) -> list[str]:
    """The hours, minutes and seconds of "1 min 40 s"; or nothing."""
    match = _WITH_UNITS.fullmatch(cell)
    return [part or "0" for part in match.groups()] if match and any(match.groups()) else []


class Numbers:
    """Reads the numbers of one file, which settle among them what 1,234 means."""

    def __init__(self, source: Located, cells: Iterable[str]) -> None:
        self._source = source
        cells = list(cells)
        self._has_commas = any("," in cell for cell in cells)
        self._decimal_marks = set()
        for cell in cells if self._has_commas else ():
            cell = cell.rstrip(" %cdenos")  # a unit
            mark = max(",.", key=cell.rfind)
            if cell.count(mark) == 1 and not _GROUPED[mark].fullmatch(cell):
                self._decimal_marks.add(mark)

    def read(self, line: int, cell: str, what: str, unit: float = 1.0) -> float:
        """`unit` is the seconds that a bare number stands for."""
        if not self._has_commas and "_" not in cell:
            try:
                if math.isfinite(value := float(cell)):
                    return value * unit
            except ValueError:
                pass
        if parts := _in_units(cell.strip()):
            hours, minutes, seconds = (self._read_written(line, part, what) for part in parts)
            return 3600 * hours + 60 * minutes + seconds
        return self._read_written(line, cell.strip(), what) * unit

    def _read_written(self, line: int, cell: str, what: str) -> float:
        if clock := _CLOCK.fullmatch(cell):
            return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        if re.fullmatch(r"\d+:\d\d([.,]\d+)?", cell):
            raise self._source.fault(
                line,
                f"the {what} {cell!r} could be minutes:seconds or hours:minutes; write seconds "
                "or h:mm:ss, or put (mm:ss) in the heading",
            )
        value = math.nan
        match = _NOTATION.fullmatch(_GROUPING_BLANK.sub("", cell))
        if match and (match[2] != "%" or what == "confidence"):
            digits = self._with_point(line, match[1], what)
            if re.fullmatch(r"[^.]*\.?[^.]*", digits):
                value = float(digits) / (100 if match[2] == "%" else 1)
        if not math.isfinite(value):
            problem = f"{cell[:40]!r} is not a number" if cell else "is empty; fill it in"
            raise self._source.fault(line, f"the {what} {problem}")
        return value

    def _with_point(self, line: int, digits: str, what: str) -> str:
        for mark, other in (",.", ".,"):
            if not _GROUPED[mark].fullmatch(digits):
                continue
            if other in digits or digits.count(mark) > 1:
                return digits.replace(mark, "").replace(",", ".")
            if self._decimal_marks == {mark} or (mark == "." and "," not in self._decimal_marks):
                break
            raise self._source.fault(
                line,
                f"in the {what} {digits!r}, {mark!r} could mark decimals or thousands; "
                "write numbers with a decimal point and no grouping",
            )
        return digits.replace(",", ".")
