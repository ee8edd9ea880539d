"""Figures on people who have no seizure, and the intervals that any task's results carry."""

import numpy as np
import pytest
from scipy import stats

from ictus.scoring.confusion import Confusion
from ictus.scoring.resampling import confusion_interval, rate_interval
from ictus.scoring.seizure_free import found_within_budgets
from ictus.scoring.sweep import Graded

HOURS = 6  # so that a budget of 5 a day allows one alarm, and one of 25 six


def found(*alarms):
    """Of four seizures that peak at 0.3, 0.5, 0.7 and 0.9, given alarms of (seconds, score)."""
    quiet = np.full(3600 * HOURS, 0.1)
    for number, (seconds, score) in enumerate(alarms):
        quiet[1000 * number :][:seconds] = score
    patient = np.repeat([0.3, 0.99, 0.5, 0.99, 0.7, 0.99, 0.9], 10)  # their own alarms do not count
    recordings = [
        Graded.by_second(quiet, [], len(quiet)),
        Graded.by_second(patient, [(start, start + 10) for start in range(0, 70, 20)], 70),
    ]
    points = found_within_budgets(recordings, ["healthy", "patient"], 0)
    assert all(point["patients"]["healthy"] == [0, 0] for point in points)
    return [point["patients"]["patient"][0] for point in points]


def test_the_threshold_is_the_lowest_that_keeps_the_budget():
    assert found() == [4, 4]
    assert found((5, 0.95), (5, 0.8), (5, 0.6)) == [1, 4]


def test_one_long_alarm_does_not_pass_for_one_alarm():
    assert found((100, 0.6)) == [2, 4]
    assert found((900, 0.6)) == [2, 2]


@pytest.mark.parametrize("count", [0, 3])
def test_a_rates_interval_is_at_least_poissons(count):
    terms = np.array([(count, 0.1)] * 4)
    low, high = rate_interval(terms)
    assert stats.poisson.cdf(4 * count, 0.4 * high) == pytest.approx(0.025)
    assert stats.poisson.sf(4 * count - 1, 0.4 * low) == pytest.approx(0.025 if count else 1)


def test_a_confusions_interval_is_scipys_bootstrap_over_patients():
    right = np.random.default_rng(0).integers(10, size=30)
    patients = [Confusion(("a", "b"), np.array([[own, 10 - own], [0, 0]])) for own in right]
    theirs = stats.bootstrap((right / 10,), np.mean, method="percentile", random_state=0)
    ours = confusion_interval(patients, lambda one: one.accuracy)
    assert ours == pytest.approx(list(theirs.confidence_interval), abs=0.01)
    assert confusion_interval(patients[:1] * 5, lambda one: one.accuracy) is None
