"""Confusion matrices, for tasks that give each item one of several classes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictus.scoring.counts import ratio
from ictus.scoring.epoch import kappa
from ictus.scoring.markdown import number, table


@dataclass(frozen=True)
class Confusion:
    classes: tuple[str, ...]
    counts: NDArray[np.int64]  # true class, predicted class

    @classmethod
    def of(cls, classes: Sequence[str], true: ArrayLike, predicted: ArrayLike) -> "Confusion":
        """From the class number of each item."""
        shape = (len(classes), len(classes))
        items = (np.asarray(true, np.intp).ravel(), np.asarray(predicted, np.intp).ravel())
        counts = np.bincount(np.ravel_multi_index(items, shape), minlength=len(classes) ** 2)
        return cls(tuple(classes), counts.reshape(shape))

    def __add__(self, other: "Confusion") -> "Confusion":
        return Confusion(self.classes, self.counts + other.counts)

    def merged(self, groups: Mapping[str, Sequence[str]]) -> "Confusion":
        """The matrix of fewer classes, each a group of these."""
        members = np.array([[name in group for name in self.classes] for group in groups.values()])
        if (members.sum(axis=0) != 1).any():
            raise ValueError("each class must be in exactly one group")
        return Confusion(tuple(groups), members @ self.counts @ members.T)

    @property
    def row_percent(self) -> NDArray[np.float64]:
        return 100 * self.counts / self.counts.sum(axis=1, keepdims=True).clip(min=1)

    @property
    def accuracy(self) -> float:
        return ratio(int(self.counts.trace()), int(self.counts.sum()))

    @property
    def f1(self) -> dict[str, float]:
        sizes = (self.counts.sum(axis=0) + self.counts.sum(axis=1)).clip(min=1)
        return dict(zip(self.classes, (2 * self.counts.diagonal() / sizes).tolist(), strict=True))

    @property
    def weighted_f1(self) -> float:
        return ratio(
            float(self.counts.sum(axis=1) @ list(self.f1.values())), int(self.counts.sum())
        )

    @property
    def kappa(self) -> float:
        return kappa(self.counts.tolist())

    def markdown(self) -> str:
        """Each true class's row in per cent, with its size."""
        rows = [
            [name, *(number(share if size else None, 1) for share in shares), str(size)]
            for name, shares, size in zip(
                self.classes, self.row_percent, self.counts.sum(axis=1), strict=True
            )
        ]
        return table(["true, % as", *self.classes, "count"], rows)

    def to_dict(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("accuracy", "f1", "weighted_f1", "kappa")}
        return {"classes": list(self.classes), "counts": self.counts.tolist(), **figures}


def summed(confusions: Iterable[Confusion]) -> Confusion:
    return reduce(add, confusions)
