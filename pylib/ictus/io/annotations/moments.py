"""Times that are written with a clock or a calendar, and all that each could mean."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?P<date>.*\d.*?)(?:t|,? +|_))??"
    r"(?P<hours>\d{1,4})(?:(?P<mark>[:.])|h ?)(?P<minutes>[0-5]?\d)(?:(?P=mark)|m ?)"
    r"(?P<seconds>[0-5]?\d(?:[.,]\d+)?)s?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|utc|[+-]\d\d:?\d\d)?"
)
_LONGEST_CELL = 60


class Moment(NamedTuple):
    seconds: float  # since midnight, or since the recording began
    may_be_elapsed: bool = True
    may_be_clock: bool = True
    dates: tuple[date, ...] = ()  # 01/02/2020 is two
    text: str = ""

    @property
    def datetimes(self) -> list[datetime]:
        since_midnight = timedelta(seconds=self.seconds)
        return [datetime.combine(day, time()) + since_midnight for day in self.dates]


class Timed(NamedTuple):
    """An event whose place in the recording is not yet known."""

    line: int
    start: Moment
    stop: Moment | float  # a number is the length
    label: str
    channel: str
    confidence: float


def read_dates(text: str) -> tuple[date, ...]:
    """Every day that `text` can stand for. The recording's own date then decides."""
    text = re.sub(r"[t ]\d\d?:\d\d(:[\d.]+)?( ?[ap]m)?$", "", text.strip().lower())
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    numbers = re.findall(r"\d+", text)
    named = [at for at, month in enumerate(_MONTHS, 1) if re.search(f"(?<![a-z]){month}", text)]
    if len(numbers) + len(named) != 3 or len(text) > _LONGEST_CELL or len(named) > 1:
        return ()
    if named:
        first, last = map(int, numbers)
        orders = [(first, named[0], last) if len(numbers[0]) == 4 else (last, named[0], first)]
    else:
        a, b, c = map(int, numbers)
        orders = [(a, b, c)] if len(numbers[0]) == 4 else [(c, b, a), (c, a, b)]
    days = set()
    for year, month, day in orders:
        century = 0 if year >= 100 else 1900 if year >= 85 else 2000  # as in EDF
        with suppress(ValueError, OverflowError):
            days.add(date(year + century, month, day))
    return tuple(sorted(day for day in days if 1800 < day.year < 9000))


def read_moment(cell: str) -> Moment | None:
    """From 14:32:10, 2:32:10 PM, 14.32.10 or a date and one of those. A time zone is ignored."""
    match = len(cell) <= _LONGEST_CELL and _CLOCK.fullmatch(" ".join(cell.lower().split()))
    if not match:
        return None
    hours, dates = int(match["hours"]), read_dates(match["date"] or "")
    is_clock = bool(match["date"] or match["half"] or match["zone"])
    if (match["date"] and not dates) or hours >= (13 if match["half"] else 24 if is_clock else 1e4):
        return None
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hours + 60 * int(match["minutes"]) + float(match["seconds"].replace(",", "."))
    if len(dates) == 1 and (dates[0].year, dates[0].month) == (1970, 1):
        # So MNE writes the onsets of a recording that has no date.
        return Moment(seconds + (dates[0].day - 1) * DAY, may_be_clock=False, text=cell)
    return Moment(seconds, not is_clock, hours < 24, dates, cell)


def read_datetime(cell: str) -> datetime | None:
    """None unless `cell` gives one date and a time."""
    moment = read_moment(cell)
    return moment.datetimes[0] if moment and len(moment.dates) == 1 else None
