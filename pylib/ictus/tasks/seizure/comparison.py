"""The tables that judge detectors by the seizure-free people, and set them against a baseline."""

from typing import Any

import numpy as np

from ictus.scoring.counts import DAY
from ictus.scoring.markdown import interval, number, p_value
from ictus.scoring.resampling import (
    Floats,
    count_terms,
    mean_terms,
    paired_test,
    percentile_interval,
    rate_interval,
    ratio_interval,
)
from ictus.scoring.text import counted, length_of
from ictus.tasks.seizure.scored import ScoredSet, SystemResult
from ictus.tasks.seizure.tables import Table


def _patients(system: SystemResult) -> list[dict[str, Any]]:
    return [figures for _, figures in sorted(system.figures["patients"].items())]


def _seizure_free(system: SystemResult) -> list[dict[str, Any]]:
    return [figures for figures in _patients(system) if not figures["ovlp"]["targets"]]


def _found(system: SystemResult) -> dict[str, Floats]:
    """Each patient's terms of the seizures found, under the title of each budget."""
    return {
        f"found % at {point['fa_24h']:g} a day": np.array(list(point["patients"].values()), float)
        * [100, 1]
        for point in system.score["seizure_free"]
    }


def _with_interval(terms: Floats, decimals: int = 1) -> str:
    figure = number(terms[:, 0].sum() / terms[:, 1].sum(), decimals)
    return f"{figure} ({interval(ratio_interval(terms), decimals)})"


def _seizure_free_row(system: SystemResult) -> list[str]:
    free = _seizure_free(system)
    alarms = np.array([(one["ovlp"]["false_alarms"], one["duration"] / DAY) for one in free])
    covered = [
        (100 * one["seconds"]["covered"], one["seconds"]["seizure"]) for one in _patients(system)
    ]
    return [
        system.name,
        _with_interval(count_terms(system.figures["patients"], "ovlp", "sensitivity")),
        _with_interval(np.array(covered)),
        f"{alarms[:, 0].sum() / alarms[:, 1].sum():.1f} ({interval(rate_interval(alarms), 1)})",
        _with_interval(np.array([(100 * e["seconds"]["alarm"], e["duration"]) for e in free]), 2),
        *map(_with_interval, _found(system).values()),
    ]


def on_seizure_free(scored: ScoredSet) -> list[Table]:
    systems = [one for one in scored.whole if one.score["seizure_free"]]
    if not systems:
        return []
    free = _seizure_free(systems[0])
    caption = (
        f"False alarms are counted on {counted(len(free), 'patient')} with no seizure "
        f"({length_of(sum(one['duration'] for one in free))}), and 95 % intervals are in brackets. "
        "The first four figures are at the tuned operating point. The others are read off this "
        "set, at the lowest threshold that keeps those people within that many false alarms "
        "and within "
        + " and ".join(f"{point['in_alarm']:g} %" for point in systems[0].score["seizure_free"])
        + " of the time in alarm; their intervals take that threshold as given."
    )
    header = ["system", "found %", "seconds covered %", "FA/24h", "in alarm %", *_found(systems[0])]
    return [Table("On seizure-free people", caption, header, list(map(_seizure_free_row, systems)))]


def _difference(decimals: int, first: Floats, second: Floats) -> list[str]:
    test = paired_test(first, second)
    bounds = interval(test["interval"], decimals, "+")
    return [f"{number(test['difference'], decimals, '+')} ({bounds})", p_value(test["p"])]


def _pooled_difference(system: SystemResult, baseline: SystemResult) -> str:
    first, second = (side.score["auroc"] for side in (system, baseline))
    if None in (first["pooled"], second["pooled"]):
        return "-"
    # Both drew the same patients in each resample.
    areas = [np.array(side["resampled"], float) for side in (first, second)]
    bounds = percentile_interval(areas[0] - areas[1]) if all(map(len, areas)) else None
    return f"{first['pooled'] - second['pooled']:+.3f} ({interval(bounds, 3, '+')})"


def paired_tests(scored: ScoredSet) -> list[Table]:
    if len(scored.whole) < 2:
        return []
    baseline, *others = scored.whole
    budgets = list(_found(baseline)) if all(one.score["seizure_free"] for one in others) else []
    rows = []
    for system in others:
        sides = system, baseline
        row = [system.name, _pooled_difference(*sides)]
        row += _difference(3, *(mean_terms(one.score["auroc"]["patients"]) for one in sides))
        for name in ("sensitivity", "fa_24h"):
            row += _difference(
                1, *(count_terms(s.figures["patients"], "ovlp", name) for s in sides)
            )
        row += [_difference(1, *(_found(one)[title] for one in sides))[0] for title in budgets]
        rows.append(row)
    count = len(scored.data.patients)
    caption = "Differences with 95 % intervals, and p from a paired permutation test over patients"
    caption += f"; with {count}, it cannot fall below {2 ** (1 - count):.3g}." if count < 6 else "."
    header = ["system", "AUROC", "by patient", "p", "OVLP sens %", "p", "FA/24h", "p", *budgets]
    return [Table(f"Against {baseline.name}", caption, header, rows)]
