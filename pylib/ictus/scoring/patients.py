"""Figures for each patient, and what rests on them."""

import statistics
from collections.abc import Sequence

from ictus.io.spans import joined, shared, total
from ictus.scoring.resampling import count_intervals
from ictus.scoring.rules import Rules
from ictus.scoring.tally import Figures, Tally, delay_figures
from ictus.scoring.tracks import Pair, event_spans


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


def _seconds(pairs: Sequence[Pair], null: int) -> Figures:
    """Time in a seizure, in an alarm, and in both."""
    seconds = dict.fromkeys(("seizure", "alarm", "covered"), 0.0)
    for pair in pairs:
        sides = [joined(event_spans(side, null)) for side in (pair.reference, pair.hypothesis)]
        for name, spans in zip(seconds, (*sides, shared(*sides)), strict=True):
            seconds[name] += total(spans)
    return seconds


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
    groups: dict[str, list[Pair]] = {}
    for pair in pairs:
        groups.setdefault(pair.patient, []).append(pair)
    patients = {
        patient: _of_patient(Tally(rules, own)) | {"seconds": _seconds(own, rules.null)}
        for patient, own in sorted(groups.items())
    }
    return {
        "patients": patients,
        "intervals": count_intervals(patients),
        "szcore_patient_mean": _szcore_means(list(patients.values())),
    }
