"""The alarm, and sensitivity by time before onset."""

import json

import numpy as np
import pytest

from ictus import IctusError
from ictus.io.ark import ArkWriter
from ictus.tasks.excerpts.decoded import Decoded
from ictus.tasks.excerpts.windows import Excerpt, Scored
from ictus.tasks.prediction.alarm import risk_before, risks, threshold_for
from ictus.tasks.prediction.options import CLASSES
from ictus.tasks.prediction.score import score


def scored(ends, probabilities):
    chances = np.array(probabilities, float)
    return Scored(np.array(ends, float), np.log([1 - chances, chances]).T)


def test_a_risk_is_the_mean_of_past_seconds_and_needs_enough_of_them():
    known = risks(scored([1, 2, 3, 6.5, 7.5], [0.1, 0.3, 0.9, 0.2, 0.6]), 8, smoothing=2)
    np.testing.assert_allclose(known, [np.nan, 0.2, 0.6, *[np.nan] * 4, 0.4])
    assert risk_before(7.9, 5, known) == known[1]
    assert risk_before(8.0, 5, known) == known[2]
    assert np.isnan(risk_before(4, 5, known))


@pytest.mark.parametrize(("levels", "least"), [(10**9, 0.198), (4, 0)])
def test_no_more_than_the_asked_share_exceeds_the_threshold(levels, least):
    values = np.random.default_rng(0).integers(levels, size=1000) / levels
    threshold = threshold_for(0.2, [values[:300], np.full(50, np.nan), values[300:]])
    assert least <= np.mean(values > threshold) <= 0.2
    with pytest.raises(IctusError, match="no threshold"):
        threshold_for(0.2, [np.full(5, np.nan)])


def test_sensitivity_counts_only_recordings_that_reach_back_far_enough(tmp_path):
    seconds = np.arange(1, 101)
    alarms = {  # when each recording alarms
        Excerpt("early", "a", 0, 100, 1, 80): seconds > 55,
        Excerpt("late", "b", 0, 100, 1, 20): seconds > 20,
        Excerpt("quiet", "a", 0, 100, 0): seconds > 70,
        Excerpt("quieter", "b", 0, 100, 0): seconds > 100,
    }
    with ArkWriter(tmp_path / "scores.ark") as ark:
        entries = {
            one.key: ark.write(one.key, np.column_stack(scored(seconds, 0.1 + 0.8 * sounding)))
            for one, sounding in alarms.items()
        }
    alarm = {"smoothing": 1, "threshold": 0.5, "false_alarms": 0.2}
    score(Decoded(tmp_path, CLASSES, [list(alarms)], [alarm], [], entries))
    figures = json.loads((tmp_path / "task_score.json").read_text())
    found = {int(k): (one["sensitivity"], one["recordings"]) for k, one in figures["leads"].items()}
    assert found == {60: (0, 1), 45: (0, 1), 30: (0, 1), 15: (50, 2), 5: (50, 2), -10: (100, 2)}
    assert figures["chance"] == 15
