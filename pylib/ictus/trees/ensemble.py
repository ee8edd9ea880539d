"""Trees as plain arrays, since scikit-learn can store them only as a pickle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.base.kernels import kernel

_BLOCK = 512  # rows that go down a tree together
_FEW_NODES = 64


@kernel()
def _ask_all(columns: Any, nodes: Any, root: int, feature: Any, limit: Any, children: Any) -> bool:
    """Puts a small tree's questions to all rows at once, which vectorises. False if it is big."""
    node = last = np.int64(root)
    while node <= last < root + _FEW_NODES:
        own, low, high = np.uint32(node), children[node, 0], children[node, 1]
        if low != own:
            column, threshold = columns[feature[node]], limit[node]
            for row in range(len(nodes)):  # by arithmetic, as a branch would not vectorise
                step = low - own + np.uint32(column[row] > threshold) * (high - low)
                nodes[row] += np.uint32(nodes[row] == own) * step
        node, last = node + 1, max(last, np.int64(max(low, high)))
    return bool(node > last)


@kernel("f8[::1](f4[:, ::1], u4[::1], u4[::1], f4[::1], u4[:, ::1], f8[::1])")
def _sum_leaves(rows: Any, roots: Any, feature: Any, limit: Any, children: Any, value: Any) -> Any:
    """Many rows descend a tree in step, so that none waits for its own last comparison."""
    totals, nodes = np.zeros(len(rows)), np.empty(_BLOCK, np.uint32)
    columns = np.zeros((rows.shape[1], _BLOCK), np.float32)
    for first in range(0, len(rows), _BLOCK):
        count = min(_BLOCK, len(rows) - first)
        for row in range(count):
            for column in range(len(columns)):
                columns[column, row] = rows[first + row, column]
        for root in roots:
            nodes[:] = root
            moved = not _ask_all(columns, nodes, root, feature, limit, children)
            while moved:
                moved = False
                for row in range(count):
                    node = nodes[row]
                    child = children[node, np.uint32(columns[feature[node], row] > limit[node])]
                    nodes[row] = child
                    moved |= children[child, 0] != child
            for row in range(count):
                totals[first + row] += value[nodes[row]]
    return totals


@dataclass(frozen=True)
class Trees:
    """The nodes of all trees, each before its children. A leaf is its own child."""

    roots: NDArray[np.integer]
    feature: NDArray[np.integer]
    threshold: NDArray[np.float64]
    children: NDArray[np.integer]  # node, (at most the threshold, above it)
    value: NDArray[np.float64]

    def __post_init__(self) -> None:
        # The compiled loop checks no index.
        nodes = np.arange(len(self.feature))
        shapes = {self.feature.shape, self.threshold.shape, self.value.shape}
        if shapes != {nodes.shape} or self.children.shape != (len(nodes), 2):
            raise ValueError("its arrays differ in length")
        steps = self.children - nodes[:, None]
        descends = (steps >= 1).all(axis=1) | (steps == 0).all(axis=1)
        places = np.concatenate([self.roots, self.children.ravel()])
        if not (descends.all() and np.isin(places, nodes).all() and self.feature.min() >= 0):
            raise ValueError("its nodes do not form trees")

    @classmethod
    def _tree(cls, feature: Any, threshold: Any, left: Any, right: Any, value: Any) -> Self:
        """A leaf has a left child of 0 or less."""
        leaves = (left <= 0)[:, None]
        children = np.where(leaves, np.arange(len(left))[:, None], np.column_stack([left, right]))
        return cls(np.zeros(1, int), feature.clip(0), threshold, children, value)

    @classmethod
    def joined(cls, parts: Sequence["Trees"], weight: float = 1.0) -> Self:
        """Trees whose total is `weight` times the sum of the parts' totals."""
        offsets = np.cumsum([0, *(len(part.feature) for part in parts[:-1])])
        placed = list(zip(offsets, parts, strict=True))
        return cls(
            np.concatenate([offset + part.roots for offset, part in placed]),
            np.concatenate([part.feature for part in parts]),
            np.concatenate([part.threshold for part in parts]),
            np.concatenate([offset + part.children for offset, part in placed]),
            np.concatenate([weight * part.value for part in parts]),
        )

    @classmethod
    def of_forest(cls, fitted: Any) -> Self:
        """The probability of the second class, from a RandomForestClassifier."""
        parts = []
        for tree in (estimator.tree_ for estimator in fitted.estimators_):
            shape = tree.feature, tree.threshold, tree.children_left, tree.children_right
            parts.append(cls._tree(*shape, tree.value[:, 0, 1] / tree.value[:, 0].sum(axis=1)))
        return cls.joined(parts, 1 / len(parts))

    @classmethod
    def of_boosting(cls, fitted: Any) -> Self:
        """The raw prediction of a HistGradientBoosting model, whose trees are not public."""
        fields, none = ("feature_idx", "num_threshold", "left", "right", "value"), np.zeros(1, int)
        start = cls._tree(none, np.zeros(1), none, none, np.ravel(fitted._baseline_prediction))
        trees = [cls._tree(*(one.nodes[name] for name in fields)) for (one,) in fitted._predictors]
        return cls.joined([start, *trees])

    def total(self, rows: NDArray[Any]) -> NDArray[np.float64]:
        """The sum of the leaves that each row reaches."""
        if self.feature.max() >= rows.shape[1]:
            raise ValueError(f"its trees read more than the {rows.shape[1]} inputs")
        roots, feature, children = (
            np.ascontiguousarray(one, np.uint32)
            for one in (self.roots, self.feature, self.children)
        )
        # Rounded down, a threshold parts float32 inputs exactly as before.
        limit, value = self.threshold.astype(np.float32), np.array(self.value, np.float64)
        limit = np.where(limit > self.threshold, np.nextafter(limit, -np.inf), limit)
        rows = np.require(rows, np.float32, ["C", "W"])
        totals: NDArray[np.float64] = _sum_leaves(rows, roots, feature, limit, children, value)
        return totals
