"""The page on which a reader reviews what `ictus detect` found in one recording."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ictus.decode.detector import Detection
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Event
from ictus.io.spans import total
from ictus.report.page import packed, write_page
from ictus.report.traces import RATE, trace_of
from ictus.report.trends import MOST_COLUMNS, Trends
from ictus.scoring.text import counted, length_of
from ictus.signal.recording import Recording, cut_runs

MOST_TRACES = 100
_TRACE_SECONDS = 4000  # of EEG in the whole page, about 12 MB with 22 channels
_LONGEST_TRACE = 600


def _trends_of(recording: Recording) -> Trends:
    trends = Trends(recording.channels, recording.end)
    for start, stop in cut_runs(recording.runs):
        trends.add(start, recording.read(start, stop, RATE), RATE)
    return trends


def _listed(
    recording: Recording, detection: Detection, events: Sequence[Event]
) -> list[dict[str, Any]]:
    """Every whole-head event, and traces for those with the highest scores."""
    events = sorted(event for event in events if event.label != BACKGROUND)
    local = [event for event in events if event.channel != WHOLE_HEAD]
    starts, stops = np.reshape([event[:2] for event in local], (-1, 2)).T
    rows: list[dict[str, Any]] = []
    for start, stop, label, channel, _ in events:
        if channel == WHOLE_HEAD:
            scores = detection.scores[int(start) : math.ceil(stop)]
            marks = [local[at] for at in np.flatnonzero((starts < stop) & (stops > start))]
            involved = {mark.channel for mark in marks}
            rows.append(
                {
                    "span": (start, stop),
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


def write_review_page(
    path: Path,
    recording: Recording,
    detection: Detection,
    events: Sequence[Event],
    *,
    trends: Trends | None = None,
    facts: Mapping[str, object] | None = None,
    notes: Sequence[str] = (),
) -> None:
    """`events` are whole-head and per-channel. Without `trends` the recording is read for them."""
    rows = _listed(recording, detection, events)
    step = math.ceil(len(detection.scores) / MOST_COLUMNS)
    peaks = np.maximum.reduceat(detection.scores, np.arange(0, len(detection.scores), step))
    data = {
        "end": recording.end,
        "gaps": recording.gaps,
        "scores": {"step": step, "values": packed(1 + 254 * peaks)},
        "trends": (trends or _trends_of(recording)).for_page(),
        "events": [{"span": row["span"], "trace": row["trace"]} for row in rows],
    }
    found = counted(len(rows), "event")
    summary = {
        "Found": f"{found}, {length_of(total(row['span'] for row in rows))}"
        if rows
        else "no events",
        "Signal": length_of(recording.duration),
        "Channels": f"{len(recording.channels)} of {recording.montage.name}",
    }
    write_page(
        path,
        "review",
        data,
        title=detection.recording,
        facts=summary | dict(facts or {}),
        notes=notes,
        events=rows,
        traced=min(len(rows), MOST_TRACES),
    )
