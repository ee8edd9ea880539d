"""From stored features to what a model sees: splicing, LDA and MLLT, and a patient's fMLLR."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.features.feature_set import FeatureSet
from ictus.hmm.chunks import Chunk
from ictus.io.kaldi_stream import read_matrix, write_matrix

MATRIX = "final.mat"


def splice(feats: NDArray[Any], context: int) -> NDArray[Any]:
    """Each frame with `context` on either side; the first and last frames stand in beyond."""
    offsets = np.arange(len(feats))[:, None] + np.arange(-context, context + 1)
    return feats.take(offsets, axis=0, mode="clip").reshape(len(feats), -1)


def apply_affine(matrix: NDArray[Any], feats: NDArray[Any]) -> NDArray[np.float32]:
    """The matrix's last column is an offset."""
    matrix = matrix.astype(np.float32)
    result = feats @ matrix[:, :-1].T
    result += matrix[:, -1]
    return result


@dataclass(frozen=True)
class Projection:
    """Splice, then apply an affine matrix. Without a matrix, features pass unchanged."""

    context: int = 0
    matrix: NDArray[np.float32] | None = None

    def then(self, transform: NDArray[Any]) -> "Projection":
        """This followed by a square transform, or by one with an offset column."""
        dim = len(transform)
        own = np.eye(dim, dim + 1) if self.matrix is None else self.matrix
        matrix = transform[:, :dim] @ own
        matrix[:, -1] += transform[:, dim:].sum(axis=1)
        return replace(self, matrix=matrix.astype(np.float32))

    def apply(self, feats: NDArray[np.float32]) -> NDArray[np.float32]:
        """One channel's frames."""
        spliced = splice(feats, self.context) if self.context else feats
        return spliced if self.matrix is None else apply_affine(self.matrix, spliced)

    def read(self, features: FeatureSet, chunk: Chunk) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """A chunk's frames (channel, frame, dimension), as in its whole stretch, and their use."""
        before = min(self.context, chunk.first)
        last = min(chunk.last + self.context, chunk.info.num_frames)
        stretch = features.read(chunk.info, chunk.first - before, last)
        own = slice(before, before + chunk.last - chunk.first)
        if self.matrix is None and not self.context:
            return stretch.feats, stretch.usable
        return np.stack([self.apply(row)[own] for row in stretch.feats]), stretch.usable[:, own]

    def write(self, directory: Path) -> None:
        if self.matrix is not None:
            write_matrix(directory / MATRIX, self.matrix)
            sides = f"--left-context={self.context} --right-context={self.context}\n"
            write_text(directory / "splice_opts", sides)


def read_projection(directory: Path, feature_dim: int) -> Projection:
    """The context follows from the matrix's width."""
    if not (directory / MATRIX).is_file():
        return Projection()
    matrix = read_matrix(directory / MATRIX).astype(np.float32)
    frames, offset = divmod(matrix.shape[1], feature_dim)
    if frames % 2 == 0 or offset > 1:
        raise IctusError(
            f"{directory / MATRIX}: {matrix.shape[1]} columns do not fit evenly spliced "
            f"features of dimension {feature_dim}"
        )
    return Projection(frames // 2, np.pad(matrix, ((0, 0), (0, 1 - offset))))
