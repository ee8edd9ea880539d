"""What one job does in a pass over its chunks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.features.feature_set import FeatureSet
from ictus.hmm.adaptation import estimate_fmllr
from ictus.hmm.alignment import Aligner
from ictus.hmm.chunks import Chunk
from ictus.hmm.gmm import GmmSet
from ictus.hmm.gmm_update import GmmStats
from ictus.hmm.lda import LdaStats
from ictus.hmm.projection import Projection, apply_affine, splice
from ictus.hmm.transitions import TransitionModel


class Aligned(NamedTuple):
    """A chunk's frames, by channel. Unusable ones have the id 0 and the pdf -1."""

    feats: NDArray[np.float32]
    unadapted: NDArray[np.float32]
    ids: NDArray[np.int32]
    pdfs: NDArray[np.int32]


@dataclass(frozen=True)
class Iteration:
    features: FeatureSet
    transitions: TransitionModel
    projection: Projection
    aligner: Aligner
    patient_transforms: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def read(self, chunk: Chunk) -> Aligned:
        feats, usable = self.projection.read(self.features, chunk)
        transform = self.patient_transforms.get(chunk.info.patient)
        adapted = feats if transform is None else apply_affine(transform, feats)
        ids = self.aligner(self.features, chunk, adapted) * usable
        return Aligned(adapted, feats, ids, self.transitions.id_to_pdf[ids])

    def _flattened(self, chunks: list[Chunk]) -> Iterator[Aligned]:
        for chunk in chunks:
            parts: tuple[Any, ...] = self.read(chunk)
            yield Aligned(*(part.reshape(chunk.size, *part.shape[2:]) for part in parts))

    def gmm_stats(
        self, chunks: list[Chunk], gmms: GmmSet, scatter: bool = False, unadapted: bool = False
    ) -> tuple[GmmStats, NDArray[np.int64]]:
        """Statistics, and counts by transition-id. `unadapted` sums the frames before fMLLR."""
        stats = GmmStats(gmms, scatter)
        counts = np.zeros(len(self.transitions.id_to_pdf), np.int64)
        for one in self._flattened(chunks):
            stats.add_aligned(gmms, one.feats, one.pdfs, one.unadapted if unadapted else None)
            counts += np.bincount(one.ids, minlength=len(counts))
        return stats, counts

    def pdf_counts(self, chunks: list[Chunk]) -> NDArray[np.int64]:
        counts = np.zeros(self.transitions.num_pdfs, np.int64)
        for one in self._flattened(chunks):
            counts += np.bincount(one.pdfs[one.pdfs >= 0], minlength=len(counts))
        return counts

    def lda_stats(self, chunks: list[Chunk], context: int, dim: int) -> LdaStats:
        stats = LdaStats(self.transitions.num_pdfs, dim * (2 * context + 1))
        for chunk in chunks:
            one = self.read(chunk)
            for feats, pdfs in zip(one.feats, one.pdfs, strict=True):
                stats.add(splice(feats, context), pdfs)
        return stats

    def fmllr(self, chunks: list[Chunk], gmms: GmmSet) -> dict[str, NDArray[np.float32]]:
        """A transform for each patient, all of whose chunks must be here."""
        transforms = {}
        for patient in dict.fromkeys(chunk.info.patient for chunk in chunks):
            own = [chunk for chunk in chunks if chunk.info.patient == patient]
            stats, _ = self.gmm_stats(own, gmms, scatter=True, unadapted=True)
            transforms[patient] = estimate_fmllr(gmms, stats).astype(np.float32)
        return transforms
