"""Weighted F1, AUPR by class, and F1 against the seconds used."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.io.table import write_table
from ictus.scoring.confusion import Confusion, summed
from ictus.scoring.markdown import interval, number, table
from ictus.scoring.resampling import confusion_interval
from ictus.tasks.excerpts.decoded import UNJUDGED, Decoded
from ictus.tasks.excerpts.windows import Excerpt
from ictus.tasks.results import Scores
from ictus.tasks.seizure_type.classifier import elected, vote_shares

SECONDS_USED = (1, 2, 5, 10, 20, 30, 60)
_ROUNDING = 0.06  # a seizure's first frame starts at the nearest 0.1 s
LEGEND = (
    "Figures are pooled over the folds; beside them stand the folds' mean and deviation. Chance "
    "is the expected F1 of guessing each type as often as it occurs, and for AUPR the type's share."
)


def _elected(decoded: Decoded, excerpt: Excerpt, seconds: float = math.inf) -> int | None:
    ends, scores = decoded.scored(excerpt)
    return elected(scores[ends <= excerpt.start + seconds + _ROUNDING])


def _confusion(decoded: Decoded, excerpts: list[Excerpt], seconds: float = math.inf) -> Confusion:
    return summed(decoded.confusions({one: _elected(decoded, one, seconds) for one in excerpts}))


def _auprs(decoded: Decoded, excerpts: list[Excerpt]) -> list[float | None]:
    """None for a class that all of the seizures are in, or none."""
    from sklearn.metrics import average_precision_score

    shares = np.array([vote_shares(decoded.scored(excerpt).scores) for excerpt in excerpts])
    members = np.arange(len(decoded.classes))[:, None] == [one.label for one in excerpts]
    return [
        float(average_precision_score(own, votes)) if own.any() and not own.all() else None
        for own, votes in zip(members, shares.T, strict=True)
    ]


def _priors(decoded: Decoded) -> NDArray[np.float64]:
    labels = [excerpt.label for excerpt in decoded.excerpts]
    return np.bincount(labels, minlength=len(decoded.classes)) / len(labels)


def _figures(decoded: Decoded) -> dict[str, Any]:
    excerpts, classes = decoded.excerpts, decoded.classes
    decisions = {excerpt: _elected(decoded, excerpt) for excerpt in excerpts}
    rows = {
        excerpt.key: f"{classes[excerpt.label]} {UNJUDGED if label is None else classes[label]}"
        for excerpt, label in decisions.items()
    }
    write_table(decoded.directory / "seizure2type", rows)
    patients = decoded.confusions(decisions)
    confusion = summed(patients)
    # A fold of one patient has one type, and an F1 that means nothing.
    folds = [fold for fold in decoded.folds if len({one.patient for one in fold}) > 1]
    folds = folds if len(folds) == len(decoded.folds) else []
    return {
        "seizures": len(excerpts),
        "weighted_f1": confusion.weighted_f1,
        "f1_interval": confusion_interval(patients, lambda one: one.weighted_f1),
        "chance_f1": float(np.square(_priors(decoded)).sum()),
        "aupr": dict(zip(classes, _auprs(decoded, excerpts), strict=True)),
        "f1_by_seconds": {s: _confusion(decoded, excerpts, s).weighted_f1 for s in SECONDS_USED},
        "folds": [
            {
                "weighted_f1": _confusion(decoded, fold).weighted_f1,
                "aupr": dict(zip(classes, _auprs(decoded, fold), strict=True)),
            }
            for fold in folds
        ],
        "confusion": confusion.to_dict(),
    }


def _spread(values: Iterable[float | None]) -> str:
    known = [value for value in values if value is not None]
    return f"{np.mean(known):.3f} +- {np.std(known, ddof=1):.3f}" if len(known) > 1 else "-"


def _by_class(decoded: Decoded, figures: dict[str, Any]) -> str:
    rows = [
        [
            name,
            len({excerpt.patient for excerpt in decoded.excerpts if excerpt.label == label}),
            number(figures["confusion"]["f1"][name], 3),
            number(figures["aupr"][name], 3),
            _spread(fold["aupr"][name] for fold in figures["folds"]),
            number(prior, 3),
        ]
        for label, (name, prior) in enumerate(zip(decoded.classes, _priors(decoded), strict=True))
    ]
    return table(["type", "patients", "F1", "AUPR", "AUPR of folds", "chance AUPR"], rows)


def score(decoded: Decoded) -> Scores:
    decoded.save(figures := _figures(decoded))
    row = {
        "seizures": figures["seizures"],
        "weighted F1": number(figures["weighted_f1"], 3),
        "95 % interval": interval(figures["f1_interval"], 3),
        "of folds": _spread(fold["weighted_f1"] for fold in figures["folds"]),
        "chance": number(figures["chance_f1"], 3),
    }
    curve = figures["f1_by_seconds"]
    details = [
        _by_class(decoded, figures),
        _confusion(decoded, decoded.excerpts).markdown(),
        "When only the first seconds of each seizure vote:",
        table(["seconds", *map(str, curve)], [["F1", *(number(f, 3) for f in curve.values())]]),
    ]
    return Scores([row], figures["weighted_f1"], details=details, curve=curve)
