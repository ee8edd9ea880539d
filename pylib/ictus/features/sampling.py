"""Drawing training examples from runs of labelled frames, seconds or windows."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int64]


class Draws(NamedTuple):
    """Each array is (set, class)."""

    sequence: Indexes
    place: Indexes
    before: Indexes  # places that every member of the set has before its own
    after: Indexes  # and from its own on


class Sampler:
    """Draws places from sequences of class numbers. A negative number is never drawn.

    With a `patient_balance` of 1 each patient of a class is drawn equally often; with 0, in
    proportion to their places.
    """

    def __init__(
        self,
        labels: Iterable[NDArray[Any]],
        num_classes: int,
        patients: Sequence[str] = (),
        patient_balance: float = 0.0,
    ) -> None:
        runs: list[list[tuple[int, int, int]]] = [[] for _ in range(num_classes)]
        lengths = []
        for index, row in enumerate(labels):
            lengths.append(len(row))
            for label, found in enumerate(runs):
                edges = np.flatnonzero(np.diff(row == label, prepend=False, append=False))
                found += [(index, first, last) for first, last in edges.reshape(-1, 2)]
        self._runs = [np.array(found, np.int64).reshape(-1, 3) for found in runs]
        self._lengths, self._patients, self._balance = np.array(lengths), patients, patient_balance
        self._ends = [np.cumsum(self._weights(own)) for own in self._runs]
        self.sizes = [int((own[:, 2] - own[:, 1]).sum()) for own in self._runs]

    def _weights(self, runs: Indexes) -> NDArray[Any]:
        lengths = runs[:, 2] - runs[:, 1]
        if not self._balance:
            return lengths
        owners, totals = [self._patients[index] for index in runs[:, 0]], Counter[str]()
        for owner, length in zip(owners, lengths, strict=True):
            totals[owner] += length
        return lengths / np.array([totals[owner] for owner in owners], float) ** self._balance

    def sets(self, count: int, rng: np.random.Generator) -> Draws:
        """`count` sets of one place a class, with the context that all members of a set have.

        An example cut to that tells nothing of its class by its length or where it lies.
        """
        classes = list(zip(self._runs, self._ends, strict=True))
        place: Indexes
        if self._balance:
            chosen = [runs[(e / e[-1]).searchsorted(rng.random(count))] for runs, e in classes]
            sequence, first, last = np.stack(chosen).T
            place = np.asarray(rng.integers(first, last))
        else:
            sequence, place = np.empty((2, count, len(classes)), np.int64)
            for label, (runs, ends) in enumerate(classes):
                drawn = rng.integers(ends[-1], size=count)
                run = ends.searchsorted(drawn, "right")
                sequence[:, label], place[:, label] = runs[run, 0], runs[run, 2] - ends[run] + drawn
        sides = (
            side.min(axis=1, keepdims=True) for side in (place, self._lengths[sequence] - place)
        )
        return Draws(sequence, place, *sides)

    def rounds(self, count: int, rng: np.random.Generator, balance: bool = False) -> Indexes:
        """Rows of (sequence, place), in rounds of one from each run: a long one weighs no more.

        With `balance`, a round repeats the runs of rarer classes until all are as many.
        """
        groups = [runs for runs in self._runs if len(runs)]
        sizes = [max(map(len, groups)) if balance else len(group) for group in groups]

        def one_round() -> Indexes:
            shuffled = map(rng.permutation, groups)
            repeated = map(np.resize, shuffled, ((size, 3) for size in sizes))
            return rng.permutation(np.concatenate(list(repeated)))

        rounds = [one_round() for _ in range(math.ceil(count / sum(sizes)))]
        sequence, first, last = np.concatenate(rounds)[:count].T
        return np.column_stack([sequence, rng.integers(first, last)])
