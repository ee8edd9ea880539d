"""Principal components, estimated a batch at a time."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError


@dataclass(frozen=True)
class Pca:
    mean: NDArray[np.float32]
    components: NDArray[np.float32]  # output, input
    deviations: NDArray[np.float32]  # along each component

    @property
    def overall_deviation(self) -> float:
        """One scale for all components: whitening would bury the first under the last's noise."""
        return max(float(np.sqrt(np.mean(self.deviations**2))), 1e-6)


def incremental_pca(rows: Iterable[NDArray[Any]], dim: int, batch_size: int) -> Pca:
    """Memory is that of one batch. A batch is at least `dim` rows, as the first must be."""
    from sklearn.decomposition import IncrementalPCA

    pca, batch, seen = IncrementalPCA(dim, copy=False), [], 0
    for row in rows:
        seen += 1
        if len(row) < dim:
            raise IctusError(f"the input has {len(row)} values; lower --pca-dim from {dim}")
        batch.append(row)
        if len(batch) == max(dim, batch_size):
            pca.partial_fit(np.array(batch), check_input=False)
            batch.clear()
    if seen < max(dim, 2):
        raise IctusError(f"{seen} usable examples are too few for PCA; lower --pca-dim from {dim}")
    if batch:
        pca.partial_fit(np.array(batch), check_input=False)
    arrays = pca.mean_, pca.components_, np.sqrt(pca.explained_variance_)
    return Pca(*(np.ascontiguousarray(array, np.float32) for array in arrays))
