"""Choosing whole-head windows: as much seizure as background, from a corpus of any size."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.sampling import Sampler
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.io.events import is_seizure
from ictus.nnet.montage_input import MontageInput

CLASS_NAMES = ("background", "seizure")
Seconds = Mapping[StretchInfo, NDArray[np.bool_]]  # one value for each second of a stretch


def seizure_frames(features: FeatureSet, info: StretchInfo) -> NDArray[np.int8]:
    """1 for each frame in a whole-head seizure, and 0 for the others."""
    one_channel = info._replace(channels=info.channels[:1])
    return features.frame_labels(one_channel, is_seizure, 0, per_channel=False)[0]


class WindowSampler:
    """Draws examples in pairs, one of each class, that differ in nothing but their EEG.

    Both are cut to the channels that both have, so that absent ones say nothing about the class.
    """

    def __init__(
        self,
        features: FeatureSet,
        stretches: Sequence[StretchInfo],
        patient_balance: float = 0.0,
        only: Seconds | None = None,
    ) -> None:
        self.stretches, head = stretches, MontageInput(features.front_end)
        self._channels = np.array([head.has(info.channels) for info in stretches])

        def labels_of(info: StretchInfo) -> NDArray[np.int8]:
            labels = seizure_frames(features, info)
            if only is not None:
                labels[~only[info].repeat(FRAMES_PER_SECOND)[: info.num_frames]] = -1
            return labels

        patients = [info.patient for info in stretches]
        self._sampler = Sampler(map(labels_of, stretches), 2, patients, patient_balance)
        for name, size in zip(CLASS_NAMES, self._sampler.sizes, strict=True):
            if not size:
                cure = "lower --curriculum-score" if only else "training needs both classes"
                raise IctusError(f"{features.path}: has no {name} to draw examples from; {cure}")
        self.rarer_seconds = -(-min(self._sampler.sizes) // FRAMES_PER_SECOND)

    def draw(
        self, count: int, span: int, rng: np.random.Generator
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Rows of (stretch, low, high, first, seed), and the channels that each may use.

        The example decides `span` seconds from frame `first` on, and sees only frames low:high.
        """
        pairs, length = -(-count // 2), span * FRAMES_PER_SECOND
        stretch, frame, before, after = self._sampler.sets(pairs, rng)
        # The drawn frame is the centre of one of the seconds, unless an end is in the way.
        lead = FRAMES_PER_SECOND * rng.integers(span, size=(pairs, 1)) + FRAMES_PER_SECOND // 2
        lead = np.minimum(np.maximum(lead, length - after), before)
        seeds = rng.integers(2**63, size=frame.shape)
        rows = np.stack([stretch, frame - before, frame + after, frame - lead, seeds], axis=2)
        allowed = np.logical_and(*self._channels[stretch.T])
        allowed[~allowed.any(axis=1)] = True  # nothing in common: each keeps its own
        kept = rng.permutation(2 * pairs)[:count] if count % 2 else slice(None)
        return rows.reshape(-1, 5)[kept], allowed.repeat(2, axis=0)[kept]
