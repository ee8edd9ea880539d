"""Intervals and paired tests. The patient is the unit, since one patient's seizures are alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.scoring.counts import DAY

Floats = NDArray[np.float64]
Interval = list[float] | None
Patients = Mapping[str, Mapping[str, Any]]  # as in the "patients" of a result

RESAMPLES = 2000
_MOST_ENUMERATED = 13  # patients; with more, the swaps are drawn at random
_SEED = 0

# Each statistic is a ratio of two sums over patients; these give one patient's two terms.
_TERMS: dict[str, Callable[[Mapping[str, float], float], tuple[float, float]]] = {
    "sensitivity": lambda c, _: (100 * c["hits"], c["hits"] + c["misses"]),
    "fa_24h": lambda c, seconds: (DAY * c["false_alarms"], seconds),
    "f1": lambda c, _: (2 * c["hits"], 2 * c["hits"] + c["misses"] + c["false_alarms"]),
}


def _draws(count: int) -> Floats:
    """How often each patient occurs in each resample."""
    rng = np.random.default_rng(_SEED)
    return rng.multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(np.float64)


def _ratio(sums: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return sums[..., 0] / sums[..., 1]


def _interval(values: Floats) -> Interval:
    defined = values[np.isfinite(values)]
    return np.percentile(defined, [2.5, 97.5]).tolist() if len(defined) else None


def _ratio_interval(terms: Floats) -> Interval:
    """None unless two patients or more bear on the statistic: one gives an interval of no width."""
    if np.count_nonzero(terms[:, 1]) < 2:
        return None
    return _interval(_ratio(_draws(len(terms)) @ terms))


def count_terms(patients: Patients, metric: str, statistic: str) -> Floats:
    ordered = (patients[name] for name in sorted(patients))
    return np.array([_TERMS[statistic](each[metric], each["duration"]) for each in ordered], float)


def mean_terms(values: Mapping[str, float | None]) -> Floats:
    return np.array(
        [(values[name] or 0, values[name] is not None) for name in sorted(values)], float
    )


def count_intervals(patients: Patients) -> dict[str, dict[str, Interval]]:
    """95 % percentile intervals of the pooled OVLP and TAES figures."""
    return {
        metric: {name: _ratio_interval(count_terms(patients, metric, name)) for name in _TERMS}
        for metric in ("ovlp", "taes")
    }


def auroc_intervals(
    seconds: Sequence[tuple[str, NDArray[np.bool_], Floats]], areas: Mapping[str, float | None]
) -> dict[str, Interval]:
    """The same for AUROC, from (patient, labels, scores) and each patient's own area."""
    number = {patient: index for index, patient in enumerate(sorted(areas))}
    size = len(number)
    owners = np.concatenate([np.full(len(labels), number[who]) for who, labels, _ in seconds])
    labels, scores = (np.concatenate([each[side] for each in seconds]) for side in (1, 2))
    positives, negatives = (np.bincount(owners[mask], minlength=size) for mask in (labels, ~labels))
    pooled = None
    if min(np.count_nonzero(positives), np.count_nonzero(negatives)) >= 2:
        # wins[i, j] counts the seizure seconds of i that outscore background seconds of j, so a
        # resample's area is a quadratic form and nothing is sorted again.
        order = np.argsort(scores[labels])
        seizure, seizure_owners = scores[labels][order], owners[labels][order]
        by_owner = scores[~labels][np.argsort(owners[~labels], kind="stable")]
        wins = np.empty((size, size))
        for j, quiet in enumerate(map(np.sort, np.split(by_owner, np.cumsum(negatives)[:-1]))):
            below = np.searchsorted(quiet, seizure) + np.searchsorted(quiet, seizure, "right")
            wins[:, j] = np.bincount(seizure_owners, below / 2, size)
        draws = _draws(size)
        sums = [((draws @ wins) * draws).sum(axis=1), (draws @ positives) * (draws @ negatives)]
        pooled = _interval(_ratio(np.stack(sums, axis=-1)))
    return {"pooled": pooled, "patient_mean": _ratio_interval(mean_terms(areas))}


def paired_test(first: Floats, second: Floats) -> dict[str, Any]:
    """First minus second: a bootstrap interval, and a two-sided p by swaps within patients."""
    difference = float(_ratio(first.sum(axis=0)) - _ratio(second.sum(axis=0)))
    if not np.isfinite(difference):
        return {"difference": None, "interval": None, "p": None}
    count = len(first)
    if count <= _MOST_ENUMERATED:
        swaps = np.arange(2**count)[:, None] >> np.arange(count) & 1
    else:
        swaps = np.random.default_rng(_SEED).integers(2, size=(5 * RESAMPLES, count), dtype=np.int8)
        swaps[0] = 0  # the data as they are count as one draw, so p is never 0
    moved = swaps @ (second - first)
    swapped = _ratio(first.sum(axis=0) + moved) - _ratio(second.sum(axis=0) - moved)
    draws = _draws(count)
    return {
        "difference": difference,
        "interval": _interval(_ratio(draws @ first) - _ratio(draws @ second))
        if count > 1
        else None,
        "p": float(np.mean(~(np.abs(swapped) < abs(difference) - 1e-9))),
    }


def compare(first: Patients, second: Patients) -> dict[str, dict[str, dict[str, Any]]]:
    """Paired tests of two systems' OVLP and TAES figures on the same patients."""
    return {
        metric: {
            name: paired_test(count_terms(first, metric, name), count_terms(second, metric, name))
            for name in _TERMS
        }
        for metric in ("ovlp", "taes")
    }
