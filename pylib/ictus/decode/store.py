"""Detections in a decode directory.

scores.scp points to a matrix for each recording: a row a second, the whole-head score first and
then any channels'. The table `detections` holds the rest, as JSON.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ictus.base.errors import IctusError
from ictus.decode.detector import Detection
from ictus.decode.directory import LEFT_OUT, DecodeDir
from ictus.io.ark import ArkWriter, read_entry
from ictus.io.events import Event
from ictus.io.table import read_table

SCORES, DETECTIONS = "scores.scp", "detections"


class Stored(NamedTuple):
    """One recording's rows of the two tables."""

    entry: str
    details: str

    def load(self, recording: str) -> Detection:
        matrix, details = read_entry(self.entry).T, json.loads(self.details)
        return Detection(
            recording,
            details["duration"],
            tuple(map(tuple, details["gaps"])),
            tuple(details["channels"]),
            np.ascontiguousarray(matrix[0]),
            np.ascontiguousarray(matrix[1:]) if len(matrix) > 1 else None,
            tuple(Event(*event) for event in details["events"]),
        )


def store(ark: ArkWriter, detection: Detection) -> Stored:
    rows = [
        detection.scores,
        *(() if detection.channel_scores is None else detection.channel_scores),
    ]
    details = {
        name: getattr(detection, name) for name in ("duration", "gaps", "channels", "events")
    }
    return Stored(ark.write(detection.recording, np.column_stack(rows)), json.dumps(details))


def read_index(directory: Path) -> dict[str, Stored]:
    if not (directory / SCORES).is_file():
        raise IctusError(f"{directory}: holds no {SCORES}; run steps/decode.sh first")
    entries, details = read_table(directory / SCORES), read_table(directory / DETECTIONS)
    if entries.keys() != details.keys():
        raise IctusError(f"{directory}: {SCORES} and {DETECTIONS} differ; decode again")
    return {key: Stored(entry, details[key]) for key, entry in entries.items()}


def index_files(directory: Path) -> list[Path]:
    """What a stage that reads the detections depends on."""
    return [directory / name for name in (SCORES, DETECTIONS, LEFT_OUT)]


def read_left_out(directory: Path) -> dict[str, str]:
    return DecodeDir(directory).table(LEFT_OUT)


def read_detections(directory: Path, only: Iterable[str] | None = None) -> Iterator[Detection]:
    index = read_index(directory)
    return (index[key].load(key) for key in (index if only is None else only))
