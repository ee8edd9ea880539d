"""Seizures found, set against the false alarms on people who have no seizure at all.

Their EEG is what a detector mostly meets. The time between a patient's seizures is not the same.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ictus.scoring.counts import DAY
from ictus.scoring.roc import count_at_least
from ictus.scoring.sweep import Graded, Sweep

# False alarms a day, and per cent of the time in alarm. Without the second, an alarm that never
# stops would count as one.
BUDGETS = ((5, 0.2), (25, 1.0))


def found_within_budgets(
    recordings: Sequence[Graded], patients: Sequence[str], guard: float
) -> list[dict[str, Any]]:
    """For each budget, each patient's [hits, seizures] at the lowest threshold that keeps it."""
    peaks: dict[str, list[float]] = {patient: [] for patient in sorted(patients)}
    for patient, one in zip(patients, recordings, strict=True):
        pieces = one.pieces_of_seizures(guard)
        peaks[patient] += [one.scores[own].max(initial=-np.inf) for own in pieces]
    free = [one for patient, one in zip(patients, recordings, strict=True) if not peaks[patient]]
    if len(free) in (0, len(recordings)):
        return []
    scores, sweep = np.sort(np.concatenate([one.scores for one in free])), Sweep(free)
    levels, points = np.unique(scores)[::-1], []
    rates = sweep.counts(levels)[1] * DAY / sweep.seconds
    in_alarm = 100 * count_at_least(scores, levels) / len(scores)
    for most_alarms, most_time in BUDGETS:
        too_low = levels[np.argmax((rates > most_alarms) | (in_alarm > most_time))]
        counts = {k: [int(np.greater(own, too_low).sum()), len(own)] for k, own in peaks.items()}
        points.append({"fa_24h": most_alarms, "in_alarm": most_time, "patients": counts})
    return points
