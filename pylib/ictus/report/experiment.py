"""What scoring leaves in a work directory, for the results and the report to show."""

import hashlib
import math
import string
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.base.progress import warn
from ictus.corpora.data_dir import DataDir
from ictus.decode.store import DECODING_COST
from ictus.io.annotations import read_annotation
from ictus.io.events import WHOLE_HEAD
from ictus.io.spans import overlapped
from ictus.models.manifest import TRAINING_COST
from ictus.scoring.sweep import Graded
from ictus.scoring.tally import Figures
from ictus.scoring.tracks import Pair, spans_by_class

SCORE, REVIEW = "score.json", "review.json"
VARIANTS = ("raw", "published", "tuned")
TUNING_SET = "dev"
POOLED_FOLDS = "cv"
MOST_ERRORS = 4  # of each kind, for one system and set

_PUBLISHED_ORDER = (
    *("mono", "lda_mllt", "sat", "pnorm", "dnn", "hmm", "hmm_sda", "hmm_lstm", "ipca_hmm"),
    *("ipca_lstm", "cnn_mlp", "resnet", "cnn_lstm", "cnn_gru", "img_clstm", "dcgan"),
)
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


@dataclass(frozen=True)
class SystemResult:
    """One system on one set."""

    name: str
    directory: Path
    score: Figures
    training_seconds: float | None
    times_real_time: float | None

    @property
    def variant(self) -> str:
        """The most postprocessed of the hypotheses."""
        return next(name for name in reversed(VARIANTS) if name in self.score["hypotheses"])

    @property
    def figures(self) -> Figures:
        return self.score["hypotheses"][self.variant]


@dataclass(frozen=True)
class ScoredSet:
    name: str
    data: DataDir
    systems: list[SystemResult]

    def is_whole(self, system: SystemResult) -> bool:
        return system.score["recordings"] == len(self.data.recordings)


@dataclass(frozen=True)
class Experiment:
    source: str
    sets: list[ScoredSet]
    notes: list[str]


def _first_json(*paths: Path) -> Figures:
    return next((read_json(path) for path in paths if path.is_file()), {})


def _system_result(directory: Path) -> SystemResult:
    training = _first_json(directory / TRAINING_COST, directory.parent / TRAINING_COST)
    decoding = _first_json(directory / DECODING_COST)
    spent = decoding.get("cpu_seconds")
    return SystemResult(
        directory.parent.name,
        directory,
        read_json(directory / SCORE),
        training.get("cpu_seconds"),
        decoding["signal_seconds"] / spent if spent else None,
    )


def _prepared_source(summary: Figures) -> str:
    corpus = summary.get("corpus")
    if not corpus:
        return "not recorded"
    name = "simulated EEG" if corpus == "simulated" else f"the corpus {corpus}"
    release = summary.get("release", "unknown")
    return name if release in ("", "unknown") else f"{name} ({release})"


def load_experiment(work_dir: Path, source: str = "", first: Sequence[str] = ()) -> Experiment:
    order = [*first, *_PUBLISHED_ORDER]

    def place(directory: Path) -> tuple[int, str]:
        name = directory.parent.name
        return order.index(name) if name in order else len(order), name

    by_set: dict[str, list[Path]] = {}
    for directory in sorted(filter(Path.is_dir, work_dir.glob("exp/*/decode_*")), key=place):
        by_set.setdefault(directory.name.removeprefix("decode_"), []).append(directory)
    sets, notes = [], []
    for name in sorted(by_set, key=lambda name: (name != TUNING_SET, name == "eval", name)):
        path = work_dir / "data" / name
        data = DataDir.load(path) if path.is_dir() else None
        references, systems = data and fingerprint(data), []
        for directory in by_set[name]:
            system = _system_result(directory) if (directory / SCORE).is_file() else None
            if system and system.score["references"] == references:
                systems.append(system)
                continue
            fault = "was scored on other data" if system else "has not been scored"
            fault = fault if data else f"has no data/{name}"
            notes.append(f"{directory.relative_to(work_dir)} {fault}, and is not shown")
            warn(notes[-1])
        if data and systems:
            sets.append(ScoredSet(name, data, systems))
    if not sets:
        raise IctusError(f"{work_dir}: holds no exp/*/decode_*/{SCORE}; run local/score.sh first")
    summary = _first_json(work_dir / "data" / "summary.json")
    if left_out := summary.get("left_out"):
        notes.append(f"preparation left out {len(left_out)} recordings; see data/summary.txt")
    return Experiment(source or _prepared_source(summary), sets, notes)
