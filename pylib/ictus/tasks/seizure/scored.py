"""What scoring leaves in a work directory, for the results and the report to show."""

import hashlib
import math
import string
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import read_json, refuse_newer
from ictus.base.progress import warn
from ictus.corpora.data_dir import DataDir
from ictus.decode.directory import DecodeDir
from ictus.io.annotations import read_annotation
from ictus.io.events import WHOLE_HEAD
from ictus.io.spans import overlapped
from ictus.models.manifest import TRAINING_COST, TUNED_ON
from ictus.models.seen import Seen
from ictus.scoring.sweep import Graded
from ictus.scoring.tally import Figures
from ictus.scoring.tracks import Pair, spans_by_class

FORMAT_VERSION = 2  # of score.json
SCORE, REVIEW = "score.json", "review.json"
VARIANTS = ("raw", "published", "tuned")
TUNING_SET = "dev"
MOST_ERRORS = 4  # of each kind, for one system and set

_TIMELINE_CELLS = 150_000  # for one system and set, which bounds the size of the report
_CELLS_A_RECORDING = (64, 900)
_DIGITS = np.array(list(string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/"))


def fingerprint(data: DataDir) -> str:
    """Changes whenever scores made on `data` would."""
    facts = [(e.id, e.patient, e.end, e.gaps, e.seizures()) for e in data.recordings.values()]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


def _timeline(graded: Graded, alarms: Sequence[tuple[float, float]], cells: int) -> str:
    """One base-64 digit a cell: five bits of its highest score, and one for an alarm."""
    cells = min(cells, math.ceil(graded.end))
    digits, scale = np.zeros(cells, np.intp), cells / math.ceil(graded.end)
    levels = 2 * np.rint(31 * graded.scores.clip(0, 1)).astype(np.intp)
    np.maximum.at(digits, ((graded.starts + 0.5) * scale).astype(np.intp), levels)
    for start, stop in alarms:
        digits[int(start * scale) : math.ceil(stop * scale)] |= 1
    return "".join(_DIGITS[digits].tolist())


def review_data(
    pairs: Sequence[Pair], graded: Sequence[Graded], folder: Path, guard: float
) -> Figures:
    """Timelines and the longest errors of the hypotheses in `folder`."""
    cells = int(np.clip(_TIMELINE_CELLS // len(pairs), *_CELLS_A_RECORDING))
    timelines = {}
    misses: list[Figures] = []
    false_alarms: list[Figures] = []
    for pair, scores in zip(pairs, graded, strict=True):
        wanted, given = (spans_by_class(side, 2)[0] for side in (pair.reference, pair.hypothesis))
        missed, false = (
            [
                {"recording": pair.name, "start": span[0], "stop": span[1]}
                for span, found in zip(spans, overlapped(spans, others, guard), strict=True)
                if not found
            ]
            for spans, others in ((wanted, given), (given, wanted))
        )
        timelines[pair.name] = [_timeline(scores, given, cells), len(missed), len(false)]
        misses += missed
        false_alarms += false
    for errors in (misses, false_alarms):
        errors.sort(key=lambda error: error["start"] - error["stop"])
        del errors[MOST_ERRORS:]
    for error in false_alarms:
        path = folder / f"{error['recording']}.csv"
        events = read_annotation(path).events if path.is_file() else ()
        during = (e for e in events if e.start < error["stop"] and e.stop > error["start"])
        error["events"] = [event for event in during if event.channel != WHOLE_HEAD]
    return {"timelines": timelines, "misses": misses, "false_alarms": false_alarms}


def read_score(path: Path) -> Figures:
    figures: Figures = read_json(path)
    refuse_newer(path, figures["format_version"], FORMAT_VERSION)
    if figures["format_version"] == 1:  # it lacks what the tables of paired intervals add
        figures["auroc"]["resampled"], figures["seizure_free"] = [], []
    return figures


@dataclass(frozen=True)
class SystemResult:
    """One system on one set."""

    decoded: DecodeDir
    score: Figures

    @classmethod
    def read(cls, decoded: DecodeDir) -> "SystemResult":
        return cls(decoded, read_score(decoded.path / SCORE))

    @property
    def name(self) -> str:
        return self.decoded.model

    @property
    def variant(self) -> str:
        """The most postprocessed of the hypotheses."""
        return next(name for name in reversed(VARIANTS) if name in self.score["hypotheses"])

    @property
    def figures(self) -> Figures:
        return self.score["hypotheses"][self.variant]

    @property
    def training_seconds(self) -> float | None:
        path = self.decoded.path.parent / TRAINING_COST
        return read_json(path)["cpu_seconds"] if path.is_file() else None

    @property
    def times_real_time(self) -> float | None:
        spent = self.decoded.facts.get("cpu_seconds")
        return self.decoded.facts["signal_seconds"] / spent if spent else None

    @property
    def merit(self) -> float:
        """The mean of the pooled AUROC and of the shares of seizures found within the budgets."""
        sums = (np.sum(list(one["patients"].values()), 0) for one in self.score["seizure_free"])
        return float(np.mean([self.score["auroc"]["pooled"] or 0, *(a / b for a, b in sums)]))

    def is_tuned_on(self, data: DataDir) -> bool:
        if self.variant != "tuned" or self.decoded.is_pooled:
            return False
        path = self.decoded.path.parent / TUNED_ON
        return bool(Seen.read(path).among(data)) if path.is_file() else self.decoded.split == "dev"


@dataclass(frozen=True)
class ScoredSet:
    name: str
    data: DataDir
    systems: list[SystemResult]

    @property
    def whole(self) -> list[SystemResult]:
        """The systems that cover every recording."""
        return [s for s in self.systems if s.score["recordings"] == len(self.data.recordings)]

    @cached_property
    def is_tuned_on(self) -> bool:
        return any(system.is_tuned_on(self.data) for system in self.systems)


@dataclass(frozen=True)
class Experiment:
    source: str
    sets: list[ScoredSet]
    notes: list[str]


def load_experiment(
    work_dir: Path, decodes: Sequence[DecodeDir], source: str, notes: Sequence[str]
) -> Experiment:
    sets, notes = [], list(notes)
    names = {decoded.split for decoded in decodes}
    for name in sorted(names, key=lambda name: (name != TUNING_SET, name == "eval", name)):
        path = work_dir / "data" / name
        data = DataDir.load(path) if path.is_dir() else None
        references, systems = data and fingerprint(data), []
        for decoded in (one for one in decodes if one.split == name):
            system = SystemResult.read(decoded) if (decoded.path / SCORE).is_file() else None
            if system and system.score["references"] == references:
                systems.append(system)
                continue
            fault = "was scored on other data" if system else "has not been scored"
            fault = fault if data else f"has no data/{name}"
            notes.append(f"{decoded.path.relative_to(work_dir)} {fault}, and is not shown")
            warn(notes[-1])
        if data and systems:
            sets.append(ScoredSet(name, data, systems))
    if not sets:
        raise IctusError(f"{work_dir}: holds no exp/*/decode_*/{SCORE}; run local/score.sh first")
    summary = work_dir / "data" / "summary.json"
    if summary.is_file() and (left_out := read_json(summary).get("left_out")):
        notes.append(f"preparation left out {len(left_out)} recordings; see data/summary.txt")
    return Experiment(source, sets, notes)
