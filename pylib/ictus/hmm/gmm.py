"""The diagonal Gaussian mixtures of all states, held and scored together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.hmm import gmm_kernels

# A block of scores should stay in the cache between the GEMM and the log-sum.
_SCORES_IN_A_BLOCK = 128 * 1024


@dataclass(frozen=True)
class GmmSet:
    """Pdf p owns Gaussians offsets[p]:offsets[p + 1]. The fields are those that Kaldi stores."""

    offsets: NDArray[np.int64]
    weights: NDArray[np.float32]
    means_invvars: NDArray[np.float32]
    inv_vars: NDArray[np.float32]

    def __reduce__(self) -> tuple[Any, ...]:
        """Jobs get the fields alone, not what has been cached."""
        return GmmSet, (self.offsets, self.weights, self.means_invvars, self.inv_vars)

    @classmethod
    def from_moments(
        cls,
        sizes: Sequence[int],
        weights: NDArray[Any],
        means: NDArray[Any],
        variances: NDArray[Any],
    ) -> "GmmSet":
        """`sizes` gives the number of Gaussians of each pdf."""
        return cls(
            np.cumsum([0, *sizes], dtype=np.int64),
            weights.astype(np.float32),
            (means / variances).astype(np.float32),
            (1 / variances).astype(np.float32),
        )

    @classmethod
    def flat(cls, num_pdfs: int, mean: NDArray[Any], variance: NDArray[Any]) -> "GmmSet":
        """A flat start: the same single Gaussian for every pdf."""
        means, variances = (np.tile(moment, (num_pdfs, 1)) for moment in (mean, variance))
        return cls.from_moments([1] * num_pdfs, np.ones(num_pdfs), means, variances)

    @property
    def dim(self) -> int:
        return int(self.inv_vars.shape[1])

    @property
    def num_pdfs(self) -> int:
        return len(self.offsets) - 1

    @property
    def num_gaussians(self) -> int:
        return len(self.weights)

    @property
    def sizes(self) -> list[int]:
        return list(np.diff(self.offsets).tolist())

    @cached_property
    def variances(self) -> NDArray[np.float64]:
        return 1 / self.inv_vars.astype(np.float64)

    @cached_property
    def means(self) -> NDArray[np.float64]:
        return self.means_invvars * self.variances

    @cached_property
    def gconsts(self) -> NDArray[np.float32]:
        terms = np.log(2 * np.pi * self.variances) + self.means**2 / self.variances
        log_weights = np.log(np.maximum(self.weights, 1e-30, dtype=np.float64))
        return (log_weights - 0.5 * terms.sum(axis=1)).astype(np.float32)

    @cached_property
    def _coefficients(self) -> NDArray[np.float32]:
        return np.hstack([self.means_invvars, -0.5 * self.inv_vars, self.gconsts[:, None]])

    def gaussians_of(self, pdf: int) -> slice:
        return slice(int(self.offsets[pdf]), int(self.offsets[pdf + 1]))

    def score_blocks(
        self, feats: NDArray[Any], gaussians: slice
    ) -> Iterator[tuple[slice, NDArray[np.float32], NDArray[np.float32]]]:
        """(frames, their [x, x * x, 1], log-densities by Gaussian and frame), in reused buffers."""
        if feats.ndim != 2 or feats.shape[1] != self.dim:
            raise ValueError(f"features of shape {feats.shape} for a model of dim {self.dim}")
        feats = np.require(feats, np.float32, ["C", "W"])
        coefficients = self._coefficients[gaussians]
        rows = len(coefficients)
        step = int(np.clip(_SCORES_IN_A_BLOCK // rows // 64 * 64, 256, 1024))
        expanded = np.empty((step, 2 * self.dim + 1), np.float32)
        buffer = np.empty(rows * step, np.float32)
        for first in range(0, len(feats), step):
            count = min(step, len(feats) - first)
            frames = slice(first, first + count)
            gmm_kernels.expand(feats[frames], expanded[:count])
            block = buffer[: rows * count].reshape(rows, count)
            np.matmul(coefficients, expanded[:count].T, out=block)
            yield frames, expanded[:count], block

    def loglikes(self, feats: NDArray[Any], pdfs: range | None = None) -> NDArray[np.float32]:
        """Log-likelihoods (frame, pdf), of all pdfs or of a run of them."""
        offsets = self.offsets if pdfs is None else self.offsets[pdfs.start : pdfs.stop + 1]
        out = np.empty((len(feats), len(offsets) - 1), np.float32)
        within = offsets - offsets[0]
        for frames, _, block in self.score_blocks(feats, slice(offsets[0], offsets[-1])):
            gmm_kernels.log_sum_by_pdf(block, within, out[frames])
        return out

    def with_means(self, means: NDArray[Any]) -> "GmmSet":
        return GmmSet.from_moments(self.sizes, self.weights, means, self.variances)
