"""Pages of EEG as a PDF on A4, at the true number of microvolts a millimetre."""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ictus.base.errors import IctusError
from ictus.io.events import BACKGROUND, WHOLE_HEAD, Event, is_seizure
from ictus.io.spans import outside
from ictus.report.page import clock
from ictus.viewer.display import Display
from ictus.viewer.filters import described_filters
from ictus.viewer.settings import ViewOptions

MOST_PAGES = 1000
# Millimetres from the top left of the sheet.
_SHEET_WIDTH, _SHEET_HEIGHT = 297, 210
_LEFT, _WIDTH, _TOP, _HEIGHT = 32, 250, 26, 164
_MOST_ROWS = 36
_COLUMNS = 2500
_INKS = {"left": "#17458f", "right": "#9c2a22", "middle": "#1d2733", "other": "#1c6b45"}
_MUTED = "#5a6675"


def _time_of_day(began: datetime | None, seconds: float) -> str:
    return f"{began + timedelta(seconds=seconds):%H:%M:%S}" if began else clock(seconds)


class _Sheet:
    def __init__(self, display: Display, settings: ViewOptions, start: float, rows: range) -> None:
        self._display, self._settings, self._start, self._rows = display, settings, start, rows
        self._stop, self._pitch = start + settings.page_seconds, _HEIGHT / len(rows)
        self.figure = Figure(figsize=(_SHEET_WIDTH / 25.4, _SHEET_HEIGHT / 25.4))
        self._axes: Axes = self.figure.add_axes((0, 0, 1, 1))
        self._axes.set(xlim=(0, _SHEET_WIDTH), ylim=(_SHEET_HEIGHT, 0))
        self._axes.set_axis_off()

    def _x(self, time: float) -> float:
        return _LEFT + _WIDTH * min(1, max(0, (time - self._start) / self._settings.page_seconds))

    def _y(self, row: int) -> float:
        return _TOP + (row - self._rows.start + 0.5) * self._pitch

    def text(
        self, x: float, y: float, text: str, align: str = "left", size: int = 7, ink: str = _MUTED
    ) -> None:
        text = re.sub("[\ud800-\udfff\0-\x1f]", "\ufffd", text)
        self._axes.text(x, y, text, ha=align, va="center", size=size, c=ink, parse_math=False)

    def _shade(self, start: float, stop: float, top: float, height: float, colour: str) -> None:
        width = max(0.3, self._x(stop) - self._x(start))
        self._axes.add_patch(Rectangle((self._x(start), top), width, height, fc=colour, lw=0))

    def draw_grid(self) -> None:
        source, seconds = self._display.source, self._settings.page_seconds
        past = source.start.microsecond / 1e6 if source.start else 0
        ticks = np.arange(math.ceil(self._start + past), self._stop + past + 1e-6) - past
        self._axes.vlines(list(map(self._x, ticks)), _TOP, _TOP + _HEIGHT, "#c9ced6", lw=0.3)
        for tick in ticks[:: math.ceil(seconds / 15)]:
            self.text(self._x(tick), _TOP + _HEIGHT + 3, _time_of_day(source.start, tick), "center")
        for start, stop in outside(source.runs, max(self._stop, source.runs[-1][1])):
            if start < self._stop and stop > self._start:
                self._shade(start, stop, _TOP, _HEIGHT, "#e4e7eb")
                self.text((self._x(start) + self._x(stop)) / 2, _TOP + 3, "no signal", "center")

    def draw_events(self, events: Sequence[Event]) -> None:
        for start, stop, label, channel, _ in events:
            if label == BACKGROUND or start >= self._stop or stop <= self._start:
                continue
            colour = "#f6a04d24" if is_seizure(label) else "#7c6bd630"
            rows = [row for row in self._rows if self._display.rows[row].channel == channel]
            for top in (self._y(row) - self._pitch / 2 for row in rows):
                self._shade(start, stop, top, self._pitch, colour)
                self.text(self._x(start) + 0.5, top + 1.2, label, size=5)
            if not rows:
                height = _HEIGHT + 5 if channel == WHOLE_HEAD else 4
                self._shade(start, stop, _TOP - 5, height, colour)
                named = label if channel == WHOLE_HEAD else f"{label} on {channel}"
                self.text(self._x(start) + 1, _TOP - 3, named)

    def draw_traces(self, stop: float) -> None:
        settings, rows = self._settings, self._display.rows
        gains, down = settings.channel_gains(), 1 if settings.negative_up else -1
        scales = [(r.sensitivity or settings.sensitivity) / gains.get(r.name, 1) for r in rows]
        for number in self._rows:
            row, y = rows[number], self._y(number)
            self.text(_LEFT - 2, y, row.name[:20], "right", ink=_INKS[row.side])
            if row.sensitivity or row.name in gains:
                self.text(_LEFT - 2, y + 2.3, f"{scales[number]:.3g} {row.unit}/mm", "right", 5)
        for piece in self._display.pieces(self._start, stop, settings, _COLUMNS):
            times = piece.start + piece.step * np.arange(piece.values.shape[1])
            for number, values in zip(piece.rows, piece.values, strict=True):
                if number in self._rows:
                    sign = -1 if rows[number].side == "other" else down
                    heights = (values - piece.has_offset * values.mean()) * sign / scales[number]
                    y = (self._y(number) + heights).clip(_TOP - 6, _TOP + _HEIGHT + 1)
                    x = np.interp(times, [self._start, self._stop], [_LEFT, _LEFT + _WIDTH])
                    self._axes.plot(x, y, c=_INKS[rows[number].side], lw=0.35)

    def draw_scale(self) -> None:
        settings, right, bottom = self._settings, _LEFT + _WIDTH, 18
        left = right - _WIDTH / max(10, settings.page_seconds)
        self._axes.plot([left, left, right], [bottom - 10, bottom, bottom], c="black", lw=0.7)
        self.text(left - 1, bottom - 5, f"{10 * settings.sensitivity:g} µV", "right")
        self.text(right, bottom - 2, f"{min(1, settings.page_seconds / 10):g} s", "right")
        facts = (
            f"{self._display.name} montage, {settings.sensitivity:g} µV/mm, "
            f"{_WIDTH / settings.page_seconds:.3g} mm/s, "
            f"{'negative' if settings.negative_up else 'positive'} up, "
            f"{described_filters(settings)}; from {self._start:.10g} s"
        )
        self.text(_LEFT, 15.5, facts)


def print_pages(
    out: Path | IO[bytes],
    display: Display,
    settings: ViewOptions,
    start: float,
    seconds: float,
    title: str,
    events: Sequence[Event],
) -> int:
    """Print start..start + seconds, as far as the recording goes. Returns the number of sheets."""
    end, page = display.source.runs[-1][1], settings.page_seconds
    if not (0 <= start < end and seconds > 0):
        raise IctusError(
            f"{display.source.name}: lasts {end:.10g} s; start within it, and print more than 0 s"
        )
    stop, count = min(end, start + seconds), len(display.rows)
    settings = replace(settings, sensitivity=settings.sensitivity or display.fit(start, stop))
    size = math.ceil(count / math.ceil(count / _MOST_ROWS))
    parts = [range(count)[first : first + size] for first in range(0, count, size)]
    pages = max(1, math.ceil((stop - start) / page - 1e-9))
    if (total := pages * len(parts)) > MOST_PAGES:
        raise IctusError(f"that is {total} pages, and the limit is {MOST_PAGES}; print less")
    with PdfPages(out, metadata={"CreationDate": None}) as pdf, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        for number in range(total):
            first = start + number // len(parts) * page
            sheet = _Sheet(display, settings, first, parts[number % len(parts)])
            sheet.draw_grid()
            sheet.draw_events(events)
            sheet.draw_traces(min(stop, first + page))
            sheet.draw_scale()
            sheet.text(_LEFT, 10, title, size=11, ink="black")
            sheet.text(_LEFT, 200, "ictus is for research; it is not a medical device", size=6)
            sheet.text(_LEFT + _WIDTH, 200, f"{number + 1} of {total}", "right")
            pdf.savefig(sheet.figure)
    return total
