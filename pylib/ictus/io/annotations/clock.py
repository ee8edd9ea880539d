"""Placing clock times in a recording. 0:10:00 may be ten past midnight, or ten minutes in."""

import math
from datetime import datetime

from ictus.io.annotations.located import Located
from ictus.io.annotations.moments import DAY, Moment, Timed
from ictus.io.spans import Span

_SLACK = 1.0  # seconds; a clock is read to the second
_SAY_WHICH = "head the column 'start (clock)' or 'start (elapsed)'"


def _as_elapsed(row: Timed) -> Span | None:
    start, stop = row.start, row.stop
    if not start.may_be_elapsed or (isinstance(stop, Moment) and not stop.may_be_elapsed):
        return None
    return start.seconds, stop.seconds if isinstance(stop, Moment) else start.seconds + stop


def _offsets(moment: Moment, began: datetime, end: float) -> list[float]:
    """Each second of the recording at which the clock shows this."""
    if moment.dates:
        offsets = [(one - began).total_seconds() for one in moment.datetimes]
    elif moment.may_be_clock:
        midnight = began.replace(hour=0, minute=0, second=0, microsecond=0)
        first = (moment.seconds - (began - midnight).total_seconds() + _SLACK) % DAY - _SLACK
        offsets = [first, first + DAY] if math.isfinite(end) else [first]
    else:
        offsets = []
    return [max(0.0, offset) for offset in offsets if -_SLACK < offset <= end + _SLACK]


def _as_clock(row: Timed, began: datetime, end: float) -> list[Span]:
    """Every way in which the row fits."""
    spans = []
    for start in _offsets(row.start, began, end):
        if not isinstance(row.stop, Moment):
            stops = [start + row.stop]
        elif row.stop.dates:
            stops = _offsets(row.stop, began, end)
        else:  # past midnight, perhaps; but a stop just before its start is a slip, not a day
            length = (row.stop.seconds - row.start.seconds) % DAY
            wraps = row.stop.seconds < row.start.seconds
            stops = [start + length] * (row.stop.may_be_clock and not (wraps and length > DAY / 2))
        spans += [(start, stop) for stop in stops if start <= stop <= end + _SLACK]
    return [(start, min(stop, max(start, end))) for start, stop in spans]


def _fits(span: Span | None, end: float) -> bool:
    return span is not None and span[0] <= span[1] <= end + _SLACK


def _chosen(source: Located, began: datetime | None, end: float) -> list[Span]:
    """The one reading that fits every row."""
    rows = source.timed
    elapsed = [_as_elapsed(row) for row in rows]
    misfits = [row for row, span in zip(rows, elapsed, strict=True) if not _fits(span, end)]
    as_elapsed = [span for span in elapsed if span]
    if not misfits and not all(row.start.may_be_clock for row in rows):
        return as_elapsed
    if began is None:
        if misfits:
            raise source.fault(
                misfits[0].line,
                f"the event at {misfits[0].start.text!r} does not fit as time since the recording "
                "began, and as a time of day it needs the recording's start; keep the labels "
                "beside the recording, or add a line '# recording_start = 2020-03-01 14:30:00'",
            )
        source.remark("h:mm:ss is read as time since the recording began, whose start is unknown")
        return as_elapsed
    ways = [_as_clock(row, began, end) for row in rows]
    as_clock = [fitting[0] for fitting in ways if fitting]
    if not misfits and (not all(ways) or [[span] for span in as_elapsed] == ways):
        return as_elapsed
    length = f" and lasts {end:.10g} s" if math.isfinite(end) else ""
    for row, fitting in zip(rows, ways, strict=True):
        event = f"the event at {row.start.text!r}"
        recording = f"the recording, which starts at {began}{length}"
        if not fitting:
            raise source.fault(row.line, f"{event} does not lie within {recording}; correct it")
        if not misfits:
            both = "could be at that time of day or that long after the start of"
            raise source.fault(row.line, f"{event} {both} {recording}; {_SAY_WHICH}")
        if len(fitting) > 1:
            cure = "write its date too, as 2020-03-01"
            raise source.fault(row.line, f"{event} fits more than one day of {recording}; {cure}")
    source.remark(f"the times are read as times of day, in a recording that starts at {began}")
    return as_clock


def place_clock_times(source: Located, began: datetime | None, duration: float | None) -> None:
    """Turn `source.timed` into events."""
    spans = _chosen(source, began, duration or math.inf)
    rows, source.timed = source.timed, []
    for row, (start, stop) in zip(rows, spans, strict=True):
        source.add(
            row.line, round(start, 9), round(stop, 9), row.label, row.channel, row.confidence
        )
