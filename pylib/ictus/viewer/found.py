"""What a detector found: read from its output, or worked out in another process."""

import math
import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from functools import cache
from multiprocessing.pool import AsyncResult, Pool
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.decode import store
from ictus.io.annotations import is_detections, read_annotation
from ictus.io.annotations.names import SCORES_ENDING
from ictus.io.annotations.scores import read_scores
from ictus.io.events import Event, is_seizure, whole_head
from ictus.io.formats import recording_stem
from ictus.io.spans import Span, joined, overlapped, shared
from ictus.signal.read_options import ReadOptions

_ENDINGS = (".csv_bi", "_events.tsv", ".tse_bi", ".tse", ".csv")
_VARIANTS = ("tuned", "published", "raw")  # of a decode directory's hypotheses, the best first
_MOST_SCORES = 2880


class Found(NamedTuple):
    events: Sequence[Event]
    scores: NDArray[np.floating] | None = None  # one a second

    def for_page(self) -> dict[str, Any]:
        scores = None
        if self.scores is not None and len(self.scores):
            step = math.ceil(len(self.scores) / _MOST_SCORES)
            known = np.nan_to_num(self.scores).astype(np.float64)
            peaks = np.maximum.reduceat(known, np.arange(0, len(known), step))
            scores = {"step": step, "values": peaks.round(3).tolist()}
        return {
            "detections": [event._asdict() for event in whole_head(self.events)],
            "scores": scores,
        }


def outcomes(found: Found, labels: Sequence[Event], unreviewed: Sequence[Span]) -> dict[str, int]:
    """Counts by any overlap. A detection that reaches into unreviewed time is not yet false."""
    seizures = joined(event for event in labels if is_seizure(event.label))
    alarms = joined(event for event in whole_head(found.events) if is_seizure(event.label))
    hits = sum(overlapped(seizures, alarms))
    others = [a for a, hit in zip(alarms, overlapped(alarms, seizures), strict=True) if not hit]
    waiting = sum(bool(shared([alarm], unreviewed)) for alarm in others)
    return {
        "hit": hits,
        "miss": len(seizures) - hits,
        "false alarm": len(others) - waiting,
        "to review": waiting,
    }


def _names(path: Path) -> Iterator[str]:
    """`detect` puts the folders in front of a stem that several recordings have."""
    parts = (*path.parent.resolve().parts[1:], recording_stem(path))
    names = ("_".join(parts[first:]) for first in range(len(parts)))
    return (name for name in names if len(os.fsencode(name)) < 240)


_decoded = cache(store.read_index)


def is_decode_dir(folder: Path) -> bool:
    return (folder / store.SCORES).is_file()


def read_found(folder: Path | None, path: Path, name: str, end: float | None) -> Found | None:
    """From `detect`'s output or a decode directory; without one, from beside the recording.

    `name` is the recording's id, if it has one. Scores are read only if `end` is given.
    """
    decoded = _decoded(folder) if folder and is_decode_dir(folder) else {}
    places = [folder / "hyp" / v for v in _VARIANTS] if folder and decoded else [folder]
    for stem in [name] if name else _names(path):
        files = ((place or path.parent) / f"{stem}{e}" for place in places for e in _ENDINGS)
        file = next(filter(Path.is_file if folder else is_detections, files), None)
        if file is None and stem not in decoded:
            continue
        scores: NDArray[np.floating] | None = None
        if end and stem in decoded:
            scores = decoded[stem].load(stem).scores
        elif end and file and (table := file.with_name(stem + SCORES_ENDING)).is_file():
            scores = read_scores(table, math.ceil(end))
        return Found(read_annotation(file).events if file else (), scores)
    return None


def _work_quietly() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server ends it
    os.nice(10)


def _detect(path: Path, model: Path | None, options: ReadOptions) -> Found:
    from ictus.detection.detect import detect

    result = detect(path, model, channel_map=options.channel_map, unit=options.unit)
    return Found(result.events, result.scores)


class Detecting:
    """Runs the model in a process of its own, so that pages turn meanwhile."""

    def __init__(self, model: Path | None, options: ReadOptions) -> None:
        self.model, self._options = model, options
        self._pool: Pool | None = None
        self._jobs: dict[Path, AsyncResult[Found]] = {}

    def start(self, path: Path) -> None:
        self._pool = self._pool or multiprocessing.get_context("spawn").Pool(1, _work_quietly)
        if path not in self._jobs:
            self._jobs[path] = self._pool.apply_async(_detect, (path, self.model, self._options))

    def is_running(self, path: Path) -> bool:
        return path in self._jobs and not self._jobs[path].ready()

    def result(self, path: Path) -> Found | None:
        if path not in self._jobs or self.is_running(path):
            return None
        try:
            return self._jobs[path].get()
        except OSError as error:
            raise IctusError(f"{path}: the model could not be applied: {error}") from error

    def close(self) -> None:
        if self._pool:
            self._pool.terminate()
