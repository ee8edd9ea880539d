"""Sharing work out so that jobs end at about the same time."""

import heapq
from collections.abc import Mapping
from typing import TypeVar

Key = TypeVar("Key")


def balance(weights: Mapping[Key, float], n: int) -> list[list[Key]]:
    """At most `n` groups of about equal weight, none empty, each in the order of `weights`."""
    if n < 1:
        raise ValueError(f"cannot make {n} groups")
    keys = list(weights)
    groups: list[list[int]] = [[] for _ in range(min(n, len(keys)))]
    loads = [(0.0, 0, group) for group in range(len(groups))]  # the count breaks ties at weight 0
    for index in sorted(range(len(keys)), key=lambda index: -weights[keys[index]]):
        load, count, group = loads[0]
        groups[group].append(index)
        heapq.heapreplace(loads, (load + weights[keys[index]], count + 1, group))
    return [[keys[index] for index in group] for group in sorted(map(sorted, groups))]
