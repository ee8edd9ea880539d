"""Linear discriminant analysis on pdf-ids."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError

# Spliced derivatives are exact sums of their neighbours, so some directions hold only rounding.
_SMALLEST_VARIANCE_SHARE = 1e-6


class LdaStats:
    def __init__(self, num_classes: int, dim: int) -> None:
        self.counts = np.zeros(num_classes)
        self.sums = np.zeros((num_classes, dim))
        self.scatter = np.zeros((dim, dim))

    def add(self, feats: NDArray[Any], classes: NDArray[Any]) -> None:
        """Frames whose class is negative are left out."""
        feats, classes = feats[classes >= 0].astype(np.float64), classes[classes >= 0]
        members = np.eye(len(self.counts))[classes]
        self.counts += members.sum(axis=0)
        self.sums += members.T @ feats
        self.scatter += feats.T @ feats

    def __iadd__(self, other: "LdaStats") -> Self:
        self.counts += other.counts
        self.sums += other.sums
        self.scatter += other.scatter
        return self

    @property
    def mean(self) -> NDArray[np.float64]:
        return self.sums.sum(axis=0) / self.counts.sum()

    def covariances(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Total and between-class."""
        seen, frames = self.counts > 0, self.counts.sum()
        centre = np.outer(self.mean, self.mean)
        between = (self.sums[seen].T / self.counts[seen]) @ self.sums[seen] / frames - centre
        return self.scatter / frames - centre, between


def _descending_eigen(matrix: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors.T[::-1]


def estimate_lda(stats: LdaStats, dim: int | None) -> tuple[NDArray[Any], NDArray[Any]]:
    """Rows that make the within-class covariance the identity, and their between-class variances.

    K classes give only K - 1 discriminants, and Kaldi leaves the other rows to rounding error.
    Here they are the principal components of what the discriminants leave. `dim` None keeps every
    direction that varies.
    """
    total, between = stats.covariances()
    spread = np.sqrt(np.maximum(np.diag(total), 1e-20))
    variances, axes = _descending_eigen((total - between) / np.outer(spread, spread))
    varies = variances > _SMALLEST_VARIANCE_SHARE * variances[0]
    if dim is not None and dim > varies.sum():
        raise IctusError(f"the features vary in {varies.sum()} directions; lower --dim from {dim}")
    whiten = axes[varies] / np.sqrt(variances[varies, None]) / spread
    _, rotation = _descending_eigen(whiten @ between @ whiten.T)
    rows = rotation @ whiten
    rank = np.count_nonzero(stats.counts) - 1
    explained = rows[rank:] @ total / spread
    rows[rank:] = _descending_eigen(explained @ explained.T)[1] @ rows[rank:]
    rows = rows[:dim]
    # An eigenvector's sign is arbitrary; fixing it keeps results the same for any --nj.
    rows *= np.where(rows @ np.linspace(1, 2, len(spread)) < 0, -1, 1)[:, None]
    return rows, np.einsum("ij,jk,ik->i", rows, between, rows)
