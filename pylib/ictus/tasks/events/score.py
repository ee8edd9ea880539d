"""Confusion matrices and DET curves for each pass, over the labelled seconds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.features.feature_set import FeatureSet
from ictus.hmm.epoch_training import UNLABELLED
from ictus.io.ark import read_entry
from ictus.io.table import read_table
from ictus.scoring.confusion import Confusion
from ictus.scoring.roc import roc
from ictus.tasks.events.classes import ClassOptions
from ictus.tasks.events.classifier import target_log_odds
from ictus.tasks.events.decode import BY_CHANNEL, SOURCES

SCORE_FILE, DET_FILE = "event_score.json", "det.png"
_TITLES = {
    BY_CHANNEL: "1, each channel",
    "pass1": "1, channels averaged",
    "pass2": "2",
    "pass3": "3",
}


def _sources(decode_dir: Path) -> dict[str, Any]:
    if not (decode_dir / SOURCES).is_file():
        raise IctusError(f"{decode_dir}: holds no {SOURCES}; run steps/decode_events.sh first")
    sources: dict[str, Any] = read_json(decode_dir / SOURCES)
    if seen := sources["seen_in_training"]:
        raise IctusError(f"{decode_dir}: the model was trained on {seen[0]}; score unseen patients")
    return sources


def _trials(
    decode_dir: Path, table: str, features: FeatureSet, classes: ClassOptions
) -> Iterator[tuple[NDArray[Any], ...]]:
    """The true class, the decided class and the targets' log-odds of each labelled second."""
    entries = read_table(decode_dir / f"{table}.scp")
    for info in features.stretches:
        if table == BY_CHANNEL:
            rows = classes.channel_labels(features, info)
        else:
            rows = classes.head_labels(features, info)[None]
        for utterance, labels in zip(info.utterances, rows, strict=False):
            scores = read_entry(entries[utterance]) if utterance in entries else np.empty(0)
            if len(scores) != len(labels):
                raise IctusError(f"{decode_dir}: does not match {features.path}; decode again")
            scores, labels = scores[labels != UNLABELLED], labels[labels != UNLABELLED]
            yield labels, scores.argmax(axis=1).astype(np.int8), target_log_odds(scores, classes)


def _confusions(full: Confusion, classes: ClassOptions) -> list[Confusion]:
    """All classes; the targets and the rest; and targets against the rest. None comes twice."""
    targets = [name for name in classes.classes if name in classes.targets]
    rest = {classes.background: [name for name in classes.classes if name not in targets]}
    each = full.merged({name: [name] for name in targets} | rest)
    by_size = {
        len(one.classes): one
        for one in (full, each, full.merged({"+".join(targets): targets} | rest))
    }
    return list(by_size.values())


def score(decode_dirs: list[Path], *, out: Annotated[Path | None, "where to write"] = None) -> None:
    """Score each pass into event_score.json and det.png. Several decodes are pooled, into --out.

    e.g.: local/score_events.sh exp/events/decode_eval
    """
    from ictus.report.curves import save_det

    if out is None and len(decode_dirs) > 1:
        raise IctusError("name the directory for the pooled scores with --out")
    out, sources = out or decode_dirs[0], [_sources(one) for one in decode_dirs]
    for directory, one in zip(decode_dirs, sources, strict=True):
        if any(one[key] != sources[0][key] for key in ("classes", "tables")):
            raise IctusError(f"{directory}: has other classes or passes than {decode_dirs[0]}")
    classes = ClassOptions.from_dict(sources[0]["classes"])
    data = [FeatureSet(Path(one["data"])) for one in sources]
    passes, curves = {}, {}
    for table in sources[0]["tables"]:
        trials = (
            trial
            for directory, features in zip(decode_dirs, data, strict=True)
            for trial in _trials(directory, table, features, classes)
        )
        true, decided, odds = map(np.concatenate, zip(*trials, strict=True))
        if not len(true):
            raise IctusError(
                f"{data[0].path}: has no label of {','.join(classes.classes)} to score"
            )
        curves[f"pass {_TITLES[table]}"] = curve = roc(np.isin(true, classes.target_indexes), odds)
        confusions = _confusions(Confusion.of(classes.classes, true, decided), classes)
        passes[_TITLES[table]] = {
            "auroc": curve.area if curve else None,
            "confusions": [one.to_dict() for one in confusions],
        }
    save_det(out / DET_FILE, curves, f"{', '.join(classes.targets)} against the rest")
    figures = {
        "patients": sum(len(features.patients) for features in data),
        "remarks": [remark for features in data for remark in classes.unused_labels(features)],
        "passes": passes,
    }
    write_json(out / SCORE_FILE, figures)
