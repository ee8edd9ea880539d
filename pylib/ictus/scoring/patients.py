"""Figures for each patient, and what rests on them."""

import statistics
from collections.abc import Sequence

from ictus.scoring.resampling import count_intervals
from ictus.scoring.rules import Rules
from ictus.scoring.tally import Figures, Tally, delay_figures
from ictus.scoring.tracks import Pair


def _of_patient(tally: Tally) -> Figures:
    figures: Figures = {"recordings": tally.recordings, "duration": tally.seconds}
    for metric in ("ovlp", "taes"):
        counts = tally.of_events(metric)
        figures[metric] = vars(counts) | {
            "sensitivity": 100 * counts.sensitivity if counts.targets else None,
            "fa_24h": counts.fa_24h(tally.seconds),
        }
    return figures | {
        "szcore": {
            "event": tally.szcore_events.figures(),
            "sample": tally.szcore_samples.figures(),
        },
        "onset_delay": delay_figures(tally.delays),
    }


def _szcore_means(patients: Sequence[Figures]) -> Figures:
    """The benchmark's headline figures: means over the patients for whom each is defined."""
    means: Figures = {"event": {}, "sample": {}}
    for unit, figures in means.items():
        for name in ("sensitivity", "precision", "f1", "fp_24h"):
            values = [each["szcore"][unit][name] for each in patients]
            defined = [value for value in values if value is not None]
            figures[name] = statistics.fmean(defined) if defined else None
    return means


def patient_figures(pairs: Sequence[Pair], rules: Rules) -> Figures:
    tallies = {patient: Tally(rules) for patient in sorted({pair.patient for pair in pairs})}
    for pair in pairs:
        tallies[pair.patient].add(pair)
    patients = {patient: _of_patient(tally) for patient, tally in tallies.items()}
    return {
        "patients": patients,
        "intervals": count_intervals(patients),
        "szcore_patient_mean": _szcore_means(list(patients.values())),
    }
