"""Statistics of Gaussian mixtures, their maximum-likelihood update, and mixing up."""

import heapq
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.hmm import gmm_kernels
from ictus.hmm.gmm import GmmSet

_MIN_WEIGHT = 1e-5
_MIN_FRAMES_A_GAUSSIAN_TO_SPLIT = 20.0


class GmmStats:
    """Sums over frames, weighted by each Gaussian's posterior. Jobs' statistics add with +=.

    With `scatter`, also what MLLT and fMLLR need: for each dimension i, the sum of [x, 1] [x, 1]'
    weighted by the posterior mean of 1 / variance[i].
    """

    def __init__(self, gmms: GmmSet, scatter: bool = False) -> None:
        self.dim = gmms.dim
        self.moments = np.zeros((gmms.num_gaussians, 2 * self.dim + 1))
        self.loglike = 0.0
        self._upper = np.zeros((self.dim, (self.dim + 1) * (self.dim + 2) // 2 if scatter else 0))

    @property
    def occupancy(self) -> NDArray[np.float64]:
        return self.moments[:, -1]

    @property
    def sums(self) -> NDArray[np.float64]:
        return self.moments[:, : self.dim]

    @property
    def squares(self) -> NDArray[np.float64]:
        return self.moments[:, self.dim : -1]

    @property
    def num_frames(self) -> float:
        return float(self.occupancy.sum())

    @property
    def scatter(self) -> NDArray[np.float64]:
        full = np.empty((self.dim, self.dim + 1, self.dim + 1))
        rows, columns = np.triu_indices(self.dim + 1)
        full[:, rows, columns] = full[:, columns, rows] = self._upper
        return full

    def __iadd__(self, other: "GmmStats") -> Self:
        self.moments += other.moments
        self._upper += other._upper
        self.loglike += other.loglike
        return self

    def add(
        self,
        gmms: GmmSet,
        pdf: int,
        feats: NDArray[Any],
        weights: NDArray[Any] | None = None,
        summed: NDArray[Any] | None = None,
    ) -> None:
        """Add frames of one pdf. Posteriors come from `feats`; `summed` is added in their place."""
        gaussians = gmms.gaussians_of(pdf)
        shares = np.ones(len(feats), np.float32) if weights is None else weights.astype(np.float32)
        for frames, expanded, block in gmms.score_blocks(feats, gaussians):
            self.loglike += gmm_kernels.to_posteriors(block, shares[frames])
            if summed is not None:
                gmm_kernels.expand(np.ascontiguousarray(summed[frames], np.float32), expanded)
            self.moments[gaussians] += block @ expanded
            if self._upper.size:
                self._add_scatter(gmms.inv_vars[gaussians].T @ block, expanded)

    def _add_scatter(self, precisions: NDArray[Any], expanded: NDArray[Any]) -> None:
        extended = np.ascontiguousarray(expanded[:, [*range(self.dim), -1]].T)
        products = np.empty((self._upper.shape[1], len(expanded)), np.float32)
        filled = 0
        for row in range(self.dim + 1):
            count = self.dim + 1 - row
            np.multiply(extended[row:], extended[row], out=products[filled : filled + count])
            filled += count
        self._upper += precisions @ products.T

    def add_aligned(
        self,
        gmms: GmmSet,
        feats: NDArray[Any],
        pdfs: NDArray[Any],
        summed: NDArray[Any] | None = None,
    ) -> None:
        """Add each frame to its pdf. Frames whose pdf is negative are left out."""
        for pdf in range(gmms.num_pdfs):
            rows = np.flatnonzero(pdfs == pdf)
            if len(rows):
                other = None if summed is None else summed.take(rows, axis=0)
                self.add(gmms, pdf, feats.take(rows, axis=0), summed=other)

    def pdf_occupancy(self, gmms: GmmSet) -> NDArray[np.float64]:
        return np.add.reduceat(self.occupancy, gmms.offsets[:-1])


def reestimate(
    gmms: GmmSet, stats: GmmStats, *, variance_floor: float = 1e-3, min_occupancy: float = 10.0
) -> GmmSet:
    """One update, as gmm-est makes it: starved Gaussians go, but a pdf always keeps one."""
    sizes, weights, means, variances = [], [], [], []
    for pdf in range(gmms.num_pdfs):
        own = gmms.gaussians_of(pdf)
        counts = stats.occupancy[own]
        fed = (counts > min_occupancy) & (counts > _MIN_WEIGHT * counts.sum())
        if fed.any():
            mean = stats.sums[own][fed] / counts[fed, None]
            variance = stats.squares[own][fed] / counts[fed, None] - mean**2
            weights.append(counts[fed] / counts[fed].sum())
        else:
            kept = [own.start + int(counts.argmax())]
            mean, variance = gmms.means[kept], gmms.variances[kept]
            weights.append(np.ones(1))
        sizes.append(len(mean))
        means.append(mean)
        variances.append(np.maximum(variance, variance_floor))
    return GmmSet.from_moments(sizes, *map(np.concatenate, (weights, means, variances)))


def share_gaussians(
    occupancy: NDArray[Any], total: int, power: float, present: list[int] | None = None
) -> list[int]:
    """Gaussians for each pdf, in proportion to occupancy ** power as far as its frames allow."""
    sizes = list(present or [1] * len(occupancy))
    queue = [(-(count**power) / sizes[pdf], pdf) for pdf, count in enumerate(occupancy)]
    heapq.heapify(queue)
    spare = total - sum(sizes)
    while spare > 0 and queue:
        _, pdf = heapq.heappop(queue)
        if (sizes[pdf] + 1) * _MIN_FRAMES_A_GAUSSIAN_TO_SPLIT < occupancy[pdf]:
            sizes[pdf] += 1
            spare -= 1
            heapq.heappush(queue, (-(occupancy[pdf] ** power) / sizes[pdf], pdf))
    return sizes


def mix_up(gmms: GmmSet, sizes: list[int], rng: np.random.Generator, perturb: float) -> GmmSet:
    """Split each pdf's heaviest Gaussians until it has `sizes[pdf]`, moving the halves apart."""
    all_weights, all_means, all_variances = [], [], []
    for pdf, size in enumerate(sizes):
        own = gmms.gaussians_of(pdf)
        weights, means = gmms.weights[own].tolist(), list(gmms.means[own])
        variances = list(gmms.variances[own])
        while len(weights) < size:
            heaviest = int(np.argmax(weights))
            shift = perturb * rng.standard_normal(gmms.dim) * np.sqrt(variances[heaviest])
            weights[heaviest] /= 2
            weights.append(weights[heaviest])
            means.append(means[heaviest] + shift)
            means[heaviest] = means[heaviest] - shift
            variances.append(variances[heaviest])
        all_weights.append(weights)
        all_means += means
        all_variances += variances
    grown = [len(weights) for weights in all_weights]
    return GmmSet.from_moments(
        grown, np.concatenate(all_weights), np.array(all_means), np.array(all_variances)
    )
