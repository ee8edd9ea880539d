"""Sensitivity against the time before onset, beside chance."""

from typing import Any

import numpy as np

from ictus.scoring.markdown import interval, number, table
from ictus.scoring.resampling import paired_test
from ictus.scoring.roc import auroc
from ictus.tasks.excerpts.decoded import Decoded
from ictus.tasks.prediction.alarm import Alarm, risk_before, risks
from ictus.tasks.results import Scores

# A frame's features draw on up to 2 s of later signal, so no lead is shorter than 5 s.
LEADS = (900, 600, 450, 300, 180, 120, 60, 45, 30, 15, 5, -10)
LEGEND = (
    "Sensitivity in % at each time before a recording's first seizure, with the number of "
    "recordings that have a decision that early; a negative time is after the onset. Chance is the "
    "share of this set's seizure-free seconds in alarm. The threshold is set on dev."
)


def _figures(decoded: Decoded) -> dict[str, Any]:
    excerpts, folds = decoded.excerpts, zip(decoded.folds, decoded.settings, strict=True)
    alarms = {excerpt: Alarm(**settings) for fold, settings in folds for excerpt in fold}
    row_of = {patient: row for row, patient in enumerate(sorted({e.patient for e in excerpts}))}
    known = {one: risks(decoded.scored(one), one.stop, alarms[one].smoothing) for one in excerpts}

    def pooled(decisions: dict[Any, Any]) -> tuple[Any, Any]:
        """The risks that exist, and each patient's (100 x alarms, decisions)."""
        terms, kept = np.zeros((len(row_of), 2)), [np.empty(0)]
        for excerpt, values in decisions.items():
            kept.append(values[~np.isnan(values)])
            terms[row_of[excerpt.patient]] += (
                100 * (kept[-1] > alarms[excerpt].threshold).sum(),
                len(kept[-1]),
            )
        return np.concatenate(kept), terms

    def per_cent(terms: Any) -> float | None:
        return float(terms[:, 0].sum() / terms[:, 1].sum()) if terms.any() else None

    quiet, false_terms = pooled({one: known[one] for one in excerpts if one.onset is None})
    onsets = {one: one.onset for one in excerpts if one.onset is not None}
    leads = {}
    for lead in LEADS:
        early, terms = pooled(
            {one: np.array([risk_before(at, lead, known[one])]) for one, at in onsets.items()}
        )
        if len(early):
            is_early = np.arange(len(early) + len(quiet)) < len(early)
            leads[lead] = {
                "recordings": len(early),
                "sensitivity": per_cent(terms),
                "over_chance": paired_test(terms, false_terms)["interval"] if len(quiet) else None,
                "auroc": auroc(is_early, np.concatenate([early, quiet])),
            }
    return {"seizure_recordings": len(onsets), "chance": per_cent(false_terms), "leads": leads}


def _by_lead(figures: dict[str, Any]) -> str:
    rows = [
        [
            lead,
            f"{one['recordings']} of {figures['seizure_recordings']}",
            number(one["sensitivity"], 1),
            number(figures["chance"], 1),
            interval(one["over_chance"], 1, "+"),
            number(one["auroc"], 3),
        ]
        for lead, one in figures["leads"].items()
    ]
    header = ["s before", "recordings", "sensitivity %", "chance %", "95 % interval of gain"]
    return table([*header, "AUROC"], rows)


def score(decoded: Decoded) -> Scores:
    decoded.save(figures := _figures(decoded))
    leads, chance = figures["leads"], figures["chance"]
    cells = {f"{k} s": "{sensitivity:.0f} ({recordings})".format(**v) for k, v in leads.items()}
    gains = {} if chance is None else {-k: v["sensitivity"] - chance for k, v in leads.items()}
    merit = float(np.mean([gain for time, gain in gains.items() if time < 0] or [0]))
    row = {"chance": number(chance, 1), **cells}
    return Scores([row], merit, details=[_by_lead(figures)], curve=gains)
