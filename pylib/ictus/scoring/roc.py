"""Scoring graded scores second by second: AUROC, and ROC and DET curves."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictus.io.spans import Span


def seconds_within(spans: Iterable[Span], num_seconds: int, end: float) -> NDArray[np.bool_]:
    """Which seconds have their midpoint in a span. The last second is cut short at `end`."""
    starts = np.arange(num_seconds)
    midpoints = (starts + np.clip(end, starts, starts + 1)) / 2
    within = np.zeros(num_seconds, bool)
    for span in spans:
        first, last = np.searchsorted(midpoints, span)
        within[first:last] = True
    return within


def labelled_seconds(
    scores: ArrayLike, seizures: Sequence[Span], end: float, gaps: Sequence[Span] = ()
) -> tuple[NDArray[np.bool_], NDArray[np.floating]]:
    """(is seizure, score) for each second of a recording that is not in a gap."""
    scores = np.asarray(scores)
    monitored = ~seconds_within([*gaps, (end, np.inf)], len(scores), end)
    return seconds_within(seizures, len(scores), end)[monitored], scores[monitored]


class Roc(NamedTuple):
    """Rates when everything at or above each threshold is called positive, strictest first."""

    thresholds: NDArray[np.float64]
    false_positive_rate: NDArray[np.float64]
    true_positive_rate: NDArray[np.float64]

    @property
    def area(self) -> float:
        """Ties make diagonal steps, so they count half, as in the Mann-Whitney statistic."""
        return float(np.trapezoid(self.true_positive_rate, self.false_positive_rate))

    def thinned(self, points: int = 200) -> "Roc":
        """Enough of the curve to draw it, on linear axes or with its tails stretched."""
        low = np.geomspace(1e-6, 0.5, points // 4)
        rates = np.concatenate([low, np.linspace(0, 1, points // 4)])
        kept = [
            np.searchsorted(self.false_positive_rate, rates),
            np.searchsorted(self.true_positive_rate, 1 - rates),
            np.array([len(self.thresholds) - 1]),
        ]
        return Roc(*(column[np.unique(np.concatenate(kept))] for column in self))


def roc(labels: ArrayLike, scores: ArrayLike) -> Roc | None:
    """The exact curve from (0, 0) to (1, 1), or None unless both classes occur."""
    positive, values = np.asarray(labels, bool), np.asarray(scores)
    if np.isnan(values).any():
        raise ValueError("a score is NaN")
    if positive.all() or not positive.any():
        return None
    thresholds = np.concatenate([[np.inf], np.unique(values)[::-1]])
    false_rate, true_rate = (
        count_at_least(np.sort(group), thresholds) / len(group)
        for group in (values[~positive], values[positive])
    )
    return Roc(thresholds, false_rate, true_rate)


def count_at_least(ordered: NDArray[np.floating], thresholds: ArrayLike) -> NDArray[np.intp]:
    return len(ordered) - np.searchsorted(ordered, np.asarray(thresholds))


def auroc(labels: ArrayLike, scores: ArrayLike) -> float | None:
    curve = roc(labels, scores)
    return None if curve is None else curve.area


class Aurocs(NamedTuple):
    """None stands for a group that lacks seizure or background."""

    pooled: float | None
    patient_mean: float | None
    patients: dict[str, float | None]


def aurocs(recordings: Iterable[tuple[str, ArrayLike, ArrayLike]]) -> Aurocs:
    """Pooled and per-patient AUROC from (patient, labels, scores) for each recording."""
    groups: dict[str, list[tuple[ArrayLike, ArrayLike]]] = {}
    for patient, labels, scores in recordings:
        groups.setdefault(patient, []).append((labels, scores))

    def of(parts: list[tuple[ArrayLike, ArrayLike]]) -> float | None:
        return auroc(*map(np.concatenate, zip(*parts, strict=True))) if parts else None

    patients = {patient: of(parts) for patient, parts in sorted(groups.items())}
    defined = [value for value in patients.values() if value is not None]
    pooled = of([part for parts in groups.values() for part in parts])
    return Aurocs(pooled, float(np.mean(defined)) if defined else None, patients)
