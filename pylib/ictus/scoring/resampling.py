"""Intervals and paired tests. The patient is the unit, since one patient's seizures are alike."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.scoring.confusion import Confusion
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


def percentile_interval(values: Floats) -> Interval:
    defined = values[np.isfinite(values)]
    return np.percentile(defined, [2.5, 97.5]).tolist() if len(defined) else None


def ratio_interval(terms: Floats) -> Interval:
    """None unless two patients or more bear on the statistic: one gives an interval of no width."""
    if np.count_nonzero(terms[:, 1]) < 2:
        return None
    return percentile_interval(_ratio(_draws(len(terms)) @ terms))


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
        metric: {name: ratio_interval(count_terms(patients, metric, name)) for name in _TERMS}
        for metric in ("ovlp", "taes")
    }


def confusion_interval(
    patients: Collection[Confusion], statistic: Callable[[Confusion], float]
) -> Interval:
    """The same for any figure of a confusion matrix, from each patient's own.

    None where all patients agree, as when nobody has an error: resampling then sees no doubt.
    """
    counted = [one for one in patients if one.counts.any()]
    if len(counted) < 2:
        return None
    sums = np.tensordot(_draws(len(counted)), [one.counts for one in counted], 1).astype(np.int64)
    values = np.array([statistic(Confusion(counted[0].classes, one)) for one in sums])
    return percentile_interval(values) if np.ptp(values) else None


def rate_interval(terms: Floats) -> Interval:
    """For each patient's (count, time). It is never narrower than Poisson's exact interval.

    Resampling alone would make a rate of 0 certain once no alarm had been seen.
    """
    from scipy.special import gammaincinv

    count, time = terms.sum(axis=0)
    low, high = gammaincinv([max(count, 1e-9), count + 1], [0.025, 0.975]) / time
    resampled = ratio_interval(terms) or [low, high]
    return [float(min(low, resampled[0])), float(max(high, resampled[1]))]


def resampled_aurocs(seconds: Sequence[tuple[str, NDArray[np.bool_], Floats]]) -> Floats:
    """The pooled AUROC of each resample, from (patient, labels, scores). Empty for too few."""
    number = {who: index for index, who in enumerate(sorted({who for who, _, _ in seconds}))}
    size = len(number)
    owners = np.concatenate([np.full(len(labels), number[who]) for who, labels, _ in seconds])
    labels, scores = (np.concatenate([each[side] for each in seconds]) for side in (1, 2))
    positives, negatives = (np.bincount(owners[mask], minlength=size) for mask in (labels, ~labels))
    if min(np.count_nonzero(positives), np.count_nonzero(negatives)) < 2:
        return np.empty(0)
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
    return _ratio(np.stack(sums, axis=-1))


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
        "interval": percentile_interval(_ratio(draws @ first) - _ratio(draws @ second))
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
