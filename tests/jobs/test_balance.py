import random

import pytest

from ictus.jobs.balance import balance


@pytest.mark.parametrize("seed", range(20))
def test_groups_hold_every_key_once_and_differ_by_at_most_one_item(seed):
    chance = random.Random(seed)
    weights = {key: chance.expovariate(1) for key in range(chance.randint(1, 60))}
    count = chance.randint(1, 12)
    groups = balance(weights, count)
    assert len(groups) == min(count, len(weights))
    assert sorted(key for group in groups for key in group) == list(weights)
    assert all(group == sorted(group) for group in groups)
    loads = [sum(weights[key] for key in group) for group in groups]
    for group, load in zip(groups, loads, strict=True):
        assert load - min(weights[key] for key in group) <= min(loads) + 1e-9


def test_one_long_recording_gets_a_job_to_itself():
    assert balance({"a": 1, "long": 9, "b": 2, "c": 3}, 2) == [["a", "b", "c"], ["long"]]


def test_weightless_keys_leave_no_group_empty():
    assert balance(dict.fromkeys("abc", 0), 3) == [["a"], ["b"], ["c"]]
    assert balance({}, 3) == []
