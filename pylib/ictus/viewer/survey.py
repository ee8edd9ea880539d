"""Passes over a whole recording, in the background, for its trends, faults and notes."""

import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.spans import Span
from ictus.report.trends import WINDOW_SECONDS, Trends
from ictus.signal.derivation import Derivation
from ictus.signal.montage import Montage
from ictus.signal.quality import Fault, find_faults, joined_faults
from ictus.signal.read_options import ReadOptions
from ictus.signal.recording import Recording
from ictus.signal.resample import Samples
from ictus.viewer.display import Display
from ictus.viewer.plugins import Plugin

RATE = 128
_CHUNK_SECONDS = 240  # short, so that a request never waits long for the interpreter
_MOST_FAULTS = 20_000  # that are sent to the page, the longest first


def surveyed_recording(display: Display, options: ReadOptions) -> Recording | None:
    """The display's montage or, where it shows raw signals, those that are EEG."""
    if display.recording:
        return display.recording
    labels = [signal.label for signal in display.source.signals]
    rows = [row for row in display.rows if row.side != "other" and row.name in labels]
    terms = {row.channel: {labels.index(row.name): 1} for row in rows}
    if not terms:
        return None
    montage = Montage("raw", tuple(terms))
    return Recording(display.source, montage, options, Derivation({}, terms, {}, []))


def _listed(values: NDArray[np.floating]) -> list[float | None]:
    return [float(f"{value:.4g}") if math.isfinite(value) else None for value in values.tolist()]


class Survey:
    def __init__(self, display: Display, options: ReadOptions, plugins: Sequence[Plugin]) -> None:
        self._display, self._options, self._plugins = display, options, list(plugins)
        self._end = display.source.runs[-1][1]
        self._trends: Trends | None = None
        self._channels: Sequence[str] = ()
        self._faults: list[Fault] = []
        self._notes: list[tuple[float, str]] = []
        self._warnings: list[str] = []
        self._values: dict[str, dict[str, NDArray[np.float64]]] = {p.name: {} for p in plugins}
        self._doing, self._reached, self._is_done = "reading", 0.0, False
        self._lock, self._stopped = threading.Lock(), threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _run(self) -> None:
        try:
            self._notes = [(note.onset, note.text) for note in self._display.source.notes()]
            if recording := surveyed_recording(self._display, self._options):
                self._survey(recording)
        except (IctusError, OSError) as error:
            self._warnings.append(f"The trends stop at {self._reached:g} s: {error}")
        finally:
            self._is_done = True

    def _chunks(self, step: int) -> Iterator[Span]:
        """Cut between columns, so that a plug-in sees each one whole."""
        length = step * max(1, _CHUNK_SECONDS // step)
        for begin, end in self._display.source.runs:
            for first in range(int(begin // length) * length, math.ceil(end), length):
                if self._stopped.is_set():
                    return
                self._reached = max(begin, first)
                yield self._reached, min(end, first + length)

    def _survey(self, recording: Recording) -> None:
        self._warnings += recording.warnings
        self._channels = recording.channels
        self._trends = trends = Trends(recording.channels, recording.end)
        for start, stop in self._chunks(trends.column_seconds):
            signal = recording.read(start, stop, RATE)
            with self._lock:
                trends.add(start, signal, RATE)
            for plugin in tuple(self._plugins):
                try:
                    self._apply(plugin, start, signal, trends.column_seconds)
                except Exception as error:  # a user's code can raise anything
                    self._warnings.append(f"The trend {plugin.name!r} failed: {error!r}")
                    self._plugins.remove(plugin)
        self._doing = "judging"  # which takes longer, so the trends do not wait for it
        for start, stop in self._chunks(_CHUNK_SECONDS):
            faults = find_faults(recording, start, stop)
            with self._lock:
                self._faults += faults

    def _apply(self, plugin: Plugin, start: float, signal: Samples, step: int) -> None:
        columns, lines = math.ceil(self._end / step), self._values[plugin.name]
        for column in range(int(start // step), columns):
            first, last = (max(0, round((k * step - start) * RATE)) for k in (column, column + 1))
            if first >= signal.shape[1]:
                return
            if (window := signal[:, first:last].copy()).shape[1] < WINDOW_SECONDS * RATE:
                continue
            found = plugin.function(window, RATE, self._channels)
            with self._lock:
                for name, value in (found if isinstance(found, Mapping) else {"": found}).items():
                    lines.setdefault(str(name), np.full(columns, np.nan))[column] = float(value)

    def for_page(self, decibels: Sequence[float] = ()) -> dict[str, Any]:
        """What is known so far."""
        is_done, trends = self._is_done, self._trends
        with self._lock:
            faults = sorted(joined_faults(self._faults), key=lambda fault: fault.start - fault.stop)
            return {
                "done": is_done,
                "progress": f"{self._doing}… {100 * self._reached // self._end:.0f} %",
                "trends": trends and trends.for_page(decibels),
                "energy": [_listed(side) for side in trends.rms()] if trends else [],
                "plugins": {
                    plugin: {name: _listed(values) for name, values in lines.items()}
                    for plugin, lines in self._values.items()
                },
                "channels": self._channels,
                "faults": [fault._asdict() for fault in faults[:_MOST_FAULTS]],
                "notes": self._notes,
                "warnings": list(self._warnings),
            }
