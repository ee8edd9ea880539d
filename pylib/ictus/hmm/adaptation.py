"""MLLT and fMLLR: linear maps of the features, estimated row by row (Gales 1998, 1999)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.hmm.gmm import GmmSet
from ictus.hmm.gmm_update import GmmStats

MLLT_ITERATIONS = 200
FMLLR_ITERATIONS = 40
FEWEST_FRAMES_FOR_FMLLR = 500


@dataclass(frozen=True)
class Auxiliary:
    """frames * log |det A| + sum over rows w of (w . linear[i] - w' quadratic[i] w / 2).

    A is the square part of the transform; a further column is an offset.
    """

    frames: float
    linear: NDArray[np.float64]
    quadratic: NDArray[np.float64]

    def per_frame(self, transform: NDArray[Any]) -> float:
        fit = np.sum(transform * self.linear)
        fit -= 0.5 * np.einsum("ij,ijk,ik->", transform, self.quadratic, transform)
        return float(np.linalg.slogdet(transform[:, : len(transform)])[1] + fit / self.frames)

    def maximise(self, iterations: int) -> NDArray[np.float64]:
        """Start from the identity, and give each row in turn its exact best value."""
        dim, width = self.linear.shape
        transform = np.eye(dim, width)
        inverse: NDArray[Any] = np.eye(dim)
        inverses = np.linalg.inv(self.quadratic)
        anchors = np.einsum("ijk,ik->ij", inverses, self.linear)
        for _ in range(iterations):
            for row in range(dim):
                cofactors = inverse[:, row].copy()
                direction = inverses[row, :, :dim] @ cofactors
                a, b = direction[:dim] @ cofactors, anchors[row, :dim] @ cofactors
                # Of the two roots, the one that agrees in sign with b has the larger value.
                root = np.sqrt(b * b + 4 * a * self.frames)
                best = anchors[row] + direction * ((root if b >= 0 else -root) - b) / (2 * a)
                change = (best - transform[row])[:dim] @ inverse
                inverse -= np.outer(cofactors, change / (1 + change[row]))
                transform[row] = best
            inverse = np.linalg.inv(transform[:, :dim])  # so that rounding does not build up
        return transform


def mllt_auxiliary(gmms: GmmSet, stats: GmmStats) -> Auxiliary:
    """The scatter about each Gaussian's mean, expanded into sums that need no pass of their own."""
    means, dim = gmms.means, gmms.dim
    halfway = stats.sums - 0.5 * stats.occupancy[:, None] * means
    cross = np.stack([(means.T * gmms.inv_vars[:, row]) @ halfway for row in range(dim)])
    quadratic = stats.scatter[:, :dim, :dim] - cross - cross.transpose(0, 2, 1)
    return Auxiliary(stats.num_frames, np.zeros((dim, dim)), quadratic)


def fmllr_auxiliary(gmms: GmmSet, stats: GmmStats) -> Auxiliary:
    linear = gmms.means_invvars.T.astype(float) @ np.column_stack([stats.sums, stats.occupancy])
    return Auxiliary(stats.num_frames, linear, stats.scatter)


def estimate_mllt(gmms: GmmSet, stats: GmmStats) -> NDArray[np.float64]:
    return mllt_auxiliary(gmms, stats).maximise(MLLT_ITERATIONS)


def estimate_fmllr(gmms: GmmSet, stats: GmmStats) -> NDArray[np.float64]:
    """One patient's transform, offset last; the identity if there are too few frames to tell."""
    identity = np.eye(gmms.dim, gmms.dim + 1)
    auxiliary = fmllr_auxiliary(gmms, stats)
    if stats.num_frames < FEWEST_FRAMES_FOR_FMLLR or np.linalg.cond(stats.scatter[0]) > 1e8:
        return identity
    return auxiliary.maximise(FMLLR_ITERATIONS)
