"""The page on which a reader reviews what `ictus detect` found in one recording."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Event
from ictus.io.spans import joined, total
from ictus.report.page import packed, render_page
from ictus.report.traces import RATE, trace_of
from ictus.report.trends import MOST_COLUMNS, Trends
from ictus.scoring.text import counted, length_of
from ictus.signal.quality import Fault
from ictus.signal.recording import Recording, cut_runs

MOST_TRACES = 100
MOST_FAULTS = 200
_TRACE_SECONDS = 4000  # of EEG in the whole page, about 12 MB with 22 channels
_LONGEST_TRACE = 600


def _trends_of(recording: Recording) -> Trends:
    trends = Trends(recording.channels, recording.end)
    for start, stop in cut_runs(recording.runs):
        trends.add(start, recording.read(start, stop, RATE), RATE)
    return trends


def _time_of_day(recording: Recording, seconds: float) -> str:
    start = recording.start
    return f"{start + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}" if start else ""


def _left_out(recording: Recording, faults: Sequence[Fault]) -> list[dict[str, Any]]:
    """A row for each span and reason, with its channels."""
    channels: dict[tuple[float, float, str], set[str]] = {}
    for start, stop, channel, reason in faults:
        channels.setdefault((start, stop, reason), set()).add(channel)
    return [
        {
            "span": (start, stop),
            "time_of_day": _time_of_day(recording, start),
            "reason": reason,
            "channels": "all"
            if len(own) == len(recording.channels)
            else ", ".join(name for name in recording.channels if name in own),
        }
        for (start, stop, reason), own in sorted(channels.items())
    ]


def _listed(
    recording: Recording, by_second: NDArray[np.float32], events: Sequence[Event]
) -> list[dict[str, Any]]:
    """Every whole-head event, and traces for those with the highest scores."""
    events = sorted(event for event in events if event.label != BACKGROUND)
    local = [event for event in events if event.channel != WHOLE_HEAD]
    starts, stops = np.reshape([event[:2] for event in local], (-1, 2)).T
    rows: list[dict[str, Any]] = []
    for start, stop, label, channel, _ in events:
        if channel == WHOLE_HEAD:
            scores = by_second[int(start) : math.ceil(stop)]
            marks = [local[at] for at in np.flatnonzero((starts < stop) & (stops > start))]
            involved = {mark.channel for mark in marks}
            rows.append(
                {
                    "span": (start, stop),
                    "time_of_day": _time_of_day(recording, start),
                    "label": "seizure" if label == SEIZURE else label,
                    "peak": float(scores.max(initial=0)),
                    "mean": float(scores.sum() / max(len(scores), 1)),
                    "channels": [name for name in recording.channels if name in involved],
                    "marks": marks,
                    "trace": None,
                }
            )
    traced = sorted(rows, key=lambda row: -row["mean"])[:MOST_TRACES]
    for row in traced:
        seconds = min(_LONGEST_TRACE, _TRACE_SECONDS // len(traced))
        row["trace"] = trace_of(recording, row["span"], row["marks"], "the detector", seconds)
    return rows


def review_page(
    recording: Recording,
    name: str,
    scores: NDArray[np.float32],
    events: Sequence[Event],
    *,
    faults: Sequence[Fault] = (),
    trends: Trends | None = None,
    facts: Mapping[str, object] | None = None,
    notes: Sequence[str] = (),
) -> str:
    """`events` are whole-head and per-channel. Without `trends` the recording is read for them."""
    rows = _listed(recording, scores, events)
    step = math.ceil(len(scores) / MOST_COLUMNS)
    peaks = np.maximum.reduceat(scores, np.arange(0, len(scores), step))
    left_out = _left_out(recording, faults)
    longest = sorted(left_out, key=lambda row: row["span"][0] - row["span"][1])[:MOST_FAULTS]
    data = {
        "end": recording.end,
        "gaps": recording.gaps,
        "faults": joined(faults),
        "unjudged": joined(row["span"] for row in left_out if row["channels"] == "all"),
        "start": recording.start
        and (recording.start - datetime.combine(recording.start, time())).total_seconds(),
        "scores": {"step": step, "values": packed(1 + 254 * peaks)},
        "trends": (trends or _trends_of(recording)).for_page(),
        "events": [{"span": row["span"], "trace": row["trace"]} for row in rows],
    }
    found = counted(len(rows), "event")
    summary = {
        "Found": f"{found}, {length_of(total(row['span'] for row in rows))}"
        if rows
        else "no events",
        "Starts": _time_of_day(recording, 0) or "at an unknown time",
        "Signal": length_of(recording.duration),
        "Channels": f"{len(recording.channels)} of {recording.montage.name}",
    }
    return render_page(
        "review",
        data,
        title=name,
        facts=summary | dict(facts or {}),
        notes=notes,
        events=rows,
        has_clock=recording.start is not None,
        faults=sorted(longest, key=lambda row: row["span"]),
        num_faults=len(left_out),
        traced=min(len(rows), MOST_TRACES),
    )
