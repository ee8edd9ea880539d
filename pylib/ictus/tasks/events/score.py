"""Confusion matrices and DET curves for each pass, over the labelled seconds."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.decode.directory import DecodeDir
from ictus.features.feature_set import FeatureSet
from ictus.hmm.epoch_training import UNLABELLED
from ictus.io.ark import read_entry
from ictus.scoring.confusion import Confusion, summed
from ictus.scoring.markdown import interval, number
from ictus.scoring.resampling import confusion_interval
from ictus.scoring.roc import roc
from ictus.tasks.events.classes import ClassOptions
from ictus.tasks.events.classifier import target_log_odds
from ictus.tasks.events.decoder import BY_CHANNEL, INDEX
from ictus.tasks.results import Row, Scores

SCORE_FILE, DET_FILE = "event_score.json", "det.png"
LEGEND = (
    "Only labelled seconds are scored. Accuracy and mean recall are over all classes, and chance "
    "is the mean recall of guessing. The other columns set the target classes against the rest."
)
_TITLES = {
    BY_CHANNEL: "1, each channel",
    "pass1.scp": "1, channels averaged",
    "pass2.scp": "2",
    "pass3.scp": "3",
}


def _trials(
    decoded: DecodeDir, table: str, data: list[FeatureSet], classes: ClassOptions
) -> Iterator[tuple[str, NDArray[Any], NDArray[Any]]]:
    """A patient, and the true class and log-posteriors of some of their labelled seconds."""
    entries = decoded.table(table)
    for features, info in ((one, info) for one in data for info in one.stretches):
        if table == BY_CHANNEL:
            rows = classes.channel_labels(features, info)
        else:
            rows = classes.head_labels(features, info)[None]
        for utterance, labels in zip(info.utterances, rows, strict=False):
            scores = read_entry(entries[utterance]) if utterance in entries else np.empty(0)
            if len(scores) != len(labels):
                raise IctusError(f"{decoded.path}: does not match {features.path}; decode again")
            yield info.patient, labels[labels != UNLABELLED], scores[labels != UNLABELLED]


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


def _recalls(confusion: Confusion) -> list[float | None]:
    shares, sizes = confusion.row_percent.diagonal(), confusion.counts.sum(axis=1)
    return [float(share) if size else None for share, size in zip(shares, sizes, strict=True)]


def _row(full: Confusion, two_way: Confusion, figures: dict[str, Any]) -> Row:
    sensitivity, specificity = _recalls(two_way)
    return {
        "accuracy %": number(100 * full.accuracy, 1),
        "95 % interval": interval(figures["accuracy_interval"], 1),
        "mean recall %": number(fmean(one for one in _recalls(full) if one is not None), 1),
        "chance %": number(100 / len(full.classes), 1),
        "sensitivity %": number(sensitivity, 1),
        "specificity %": number(specificity, 1),
        "AUROC": number(figures["auroc"], 3),
    }


def score(decoded: DecodeDir) -> Scores:
    from ictus.report.curves import save_det  # needs matplotlib

    first, *others = decoded.indexes(INDEX)
    if any(other != first for other in others):
        raise IctusError(f"{decoded.path}: pools decodes of different classes")
    classes = ClassOptions.from_dict(first["classes"])
    data = [FeatureSet(source.features) for source in decoded.sources]
    passes, curves, rows = {}, {}, []
    where = quote(f"exp/{decoded.model}/{decoded.path.name}/{DET_FILE}")
    details = [f"![DET curves]({where})"]
    for table in decoded.facts["tables"]:
        name, true, odds = _TITLES[table], [], []
        patients: dict[str, Confusion] = {}
        for patient, labels, scores in _trials(decoded, table, data, classes):
            own = Confusion.of(classes.classes, labels, scores.argmax(axis=1))
            patients[patient] = patients[patient] + own if patient in patients else own
            true.append(np.isin(labels, classes.target_indexes))
            odds.append(target_log_odds(scores, classes))
        if not (full := summed(patients.values())).counts.any():
            raise IctusError(f"{data[0].path}: has no label of {','.join(classes.classes)}")
        curves[f"pass {name}"] = curve = roc(np.concatenate(true), np.concatenate(odds))
        confusions = _confusions(full, classes)
        passes[name] = {
            "auroc": curve.area if curve else None,
            "accuracy_interval": confusion_interval(patients.values(), lambda c: 100 * c.accuracy),
            "confusions": [one.to_dict() for one in confusions],
        }
        rows.append({"pass": name, **_row(full, confusions[-1], passes[name])})
        for one in confusions:
            details += [f"### Pass {name}: {len(one.classes)}-way", one.markdown()]
    save_det(decoded.path / DET_FILE, curves, f"{', '.join(classes.targets)} against the rest")
    remarks = [remark for features in data for remark in classes.unused_labels(features)]
    figures = {"patients": len(patients), "remarks": remarks, "passes": passes}
    write_json(decoded.path / SCORE_FILE, figures)
    return Scores(rows, full.accuracy, remarks, details)
