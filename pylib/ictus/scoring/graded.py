"""The figures that need graded scores: AUROC, the ROC curve and the threshold sweep."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.annotations.names import SCORES_ENDING
from ictus.io.annotations.scores import read_scores
from ictus.io.events import WHOLE_HEAD
from ictus.scoring.pairing import Match, some
from ictus.scoring.resampling import (
    mean_terms,
    percentile_interval,
    ratio_interval,
    resampled_aurocs,
)
from ictus.scoring.roc import aurocs, roc, seconds_within
from ictus.scoring.rules import Rules
from ictus.scoring.sweep import Graded, Sweep
from ictus.scoring.tracks import Pair, event_spans, head_rows


def _from_scores_file(match: Match, pair: Pair, rules: Rules) -> Graded:
    path = _scores_path(match)
    scores = read_scores(path, math.ceil(pair.end))
    graded = Graded.by_second(scores, event_spans(pair.reference, rules.null), pair.end, pair.gaps)
    lacking = np.isnan(graded.scores)
    if len(whole := graded.starts[lacking & (graded.stops - graded.starts == 1)]):
        raise IctusError(
            f"{path}: has no score for {len(whole)} seconds, the first at {whole[0]:g} s; "
            "write one row for each second of the recording"
        )
    return graded._replace(
        starts=graded.starts[~lacking], stops=graded.stops[~lacking], scores=graded.scores[~lacking]
    )


def _from_confidences(match: Match, pair: Pair, rules: Rules) -> Graded:
    source, pieces = match.hypothesis, []
    for row in head_rows(source, pair.end, rules)[0]:
        members = [source.events[row.event]]
        if members[0].channel != WHOLE_HEAD and not rules.channel:  # made by joining channels
            within = (e for e in source.events if row.start <= round(e.start, 4) < row.stop)
            members = [e for e in within if rules.class_of(e.label) == row.kind]
        if row.kind != rules.null:
            pieces.append((row.start, row.stop, max(event.confidence for event in members)))
    starts, stops, scores = np.reshape(pieces, (-1, 3)).T
    seizures = event_spans(pair.reference, rules.null)
    return Graded(seizures, pair.end, pair.gaps, starts, stops, scores)


def _scores_path(match: Match) -> Path:
    return match.hypothesis.path.with_name(match.hypothesis.name + SCORES_ENDING)


def read_graded(
    matches: Sequence[Match], pairs: Sequence[Pair], rules: Rules
) -> tuple[list[Graded], str]:
    """Scores from the files beside the hypotheses or, if there are none, from confidences."""
    absent = [path for path in map(_scores_path, matches) if not path.is_file()]
    if 0 < len(absent) < len(matches):
        raise IctusError(f"{some(absent)}: missing, though other recordings have such scores")
    read = _from_confidences if absent else _from_scores_file
    graded = [read(match, pair, rules) for match, pair in zip(matches, pairs, strict=True)]
    return graded, "event confidences" if absent else "per-second scores"


def _seconds(recording: Graded, lowest: float) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Each monitored second's label and score. One that no piece covers scores `lowest`."""
    count = math.ceil(recording.end)
    starts = np.arange(count)
    midpoints = (starts + np.minimum(starts + 1, recording.end)) / 2
    piece = np.searchsorted(recording.stops, midpoints, "right")
    covered = np.append(recording.starts, np.inf)[piece] <= midpoints
    scores = np.where(covered, np.append(recording.scores, lowest)[piece], lowest)
    monitored = ~seconds_within(recording.gaps, count, recording.end)
    return seconds_within(recording.seizures, count, recording.end)[monitored], scores[monitored]


def graded_figures(
    recordings: Sequence[Graded],
    patients: Sequence[str],
    budgets: Sequence[float],
    guard: float = 0.0,
    chosen: Mapping[float, float | None] | None = None,
    resampled: bool = False,
) -> dict[str, Any]:
    """With `resampled`, the AUROC of each bootstrap resample is kept, for paired intervals."""
    lowest = min(each.scores.min(initial=0) for each in recordings) - 1
    seconds = [
        (who, *_seconds(each, lowest)) for who, each in zip(patients, recordings, strict=True)
    ]
    areas = aurocs(seconds)
    curve = roc(*(np.concatenate([each[side] for each in seconds]) for side in (1, 2)))
    thinned = curve and curve.thinned()
    draws, by_patient = resampled_aurocs(seconds), ratio_interval(mean_terms(areas.patients))
    more: dict[str, Any] = {
        "intervals": {"pooled": percentile_interval(draws), "patient_mean": by_patient}
    }
    if resampled:
        more["resampled"] = [None if math.isnan(one) else one for one in draws.round(4).tolist()]
    return {
        "auroc": areas._asdict() | more,
        "roc": thinned
        and {
            "false_positive_rate": thinned.false_positive_rate.tolist(),
            "true_positive_rate": thinned.true_positive_rate.tolist(),
        },
        "sweep": Sweep(recordings, guard).figures(budgets, chosen),
    }
