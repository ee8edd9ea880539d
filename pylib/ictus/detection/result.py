"""What `detect` finds in one recording, and the files that hold it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.files import write_json, write_text
from ictus.io.annotations import write_annotation
from ictus.io.events import Annotation, Event
from ictus.io.spans import Span

SCORES_SUFFIX = "_scores.csv"
_SUMMARY_SUFFIX = "_summary.json"


@dataclass(frozen=True, eq=False)
class Result:
    """Times are seconds from the first sample, with gaps at their true length."""

    name: str
    task: str
    end: float
    gaps: tuple[Span, ...]
    channels: tuple[str, ...]
    events: tuple[Event, ...]  # for the whole head
    channel_events: tuple[Event, ...] = field(repr=False)
    scores: NDArray[np.float32] | None = field(repr=False)  # [k] is second k; 0 means no signal
    summary: Mapping[str, Any]  # a task's verdict
    warnings: tuple[str, ...]

    @property
    def annotation(self) -> Annotation:
        return Annotation(self.name, self.end, self.events + self.channel_events)


def label_files(out: Path, name: str, task: str) -> list[Path]:
    suffixes = (".csv_bi", "_events.tsv") if task == "seizure" else (".csv",)
    return [out / f"{name}{suffix}" for suffix in suffixes]


def holds_result(out: Path, name: str) -> bool:
    """Whether label files of this name are `detect`'s own, and so may be replaced."""
    return any((out / f"{name}{suffix}").exists() for suffix in (SCORES_SUFFIX, _SUMMARY_SUFFIX))


def write_result(out: Path, result: Result) -> None:
    if result.scores is not None:
        rows = (f"{onset},{score:.7g}\n" for onset, score in enumerate(result.scores.tolist()))
        write_text(out / f"{result.name}{SCORES_SUFFIX}", "onset,score\n" + "".join(rows))
    if result.task != "seizure":
        facts = {"task": result.task, **result.summary, "warnings": result.warnings}
        write_json(out / f"{result.name}{_SUMMARY_SUFFIX}", facts)
    for path in label_files(out, result.name, result.task):
        write_annotation(path, result.annotation, gaps=result.gaps)
