"""A random forest as plain arrays, since scikit-learn can store one only as a pickle."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.tasks.excerpts.windows import Windows

FOREST = "forest.npz"
_LEAST_PROBABILITY = 1e-6


@dataclass(frozen=True)
class Forest:
    """The nodes of all trees, each before its children. A leaf is its own child."""

    roots: NDArray[np.intp]
    feature: NDArray[np.intp]
    threshold: NDArray[np.float64]
    children: NDArray[np.intp]  # node, (at most the threshold, above it)
    probabilities: NDArray[np.float64]  # node, class

    def __post_init__(self) -> None:
        nodes = np.arange(len(self.feature))[:, None]
        if not ((nodes <= self.children) & (self.children < len(nodes))).all():
            raise ValueError("its nodes do not form trees")

    @classmethod
    def of(cls, fitted: Any) -> Self:
        """From a fitted RandomForestClassifier."""
        trees = [estimator.tree_ for estimator in fitted.estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = []
        for root, tree in zip(roots, trees, strict=True):
            own = np.column_stack([tree.children_left, tree.children_right])
            children.append(root + np.where(own < 0, np.arange(len(own))[:, None], own))
        counts = np.concatenate([tree.value[:, 0] for tree in trees])
        return cls(
            roots,
            np.concatenate([tree.feature.clip(0) for tree in trees]),
            np.concatenate([tree.threshold for tree in trees]),
            np.concatenate(children),
            counts / counts.sum(axis=1, keepdims=True),
        )

    def log_probabilities(self, windows: Windows) -> NDArray[np.float64]:
        rows, nodes = windows.reshape(len(windows), -1), np.tile(self.roots, (len(windows), 1))
        while True:
            above = np.take_along_axis(rows, self.feature[nodes], axis=1) > self.threshold[nodes]
            nodes, before = self.children[nodes, above.astype(np.intp)], nodes
            if (nodes == before).all():
                return np.log(self.probabilities[nodes].mean(axis=1).clip(_LEAST_PROBABILITY))
