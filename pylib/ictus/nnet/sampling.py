"""Choosing training examples: as much seizure as background, from a corpus of any size."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.features.feature_set import FeatureSet, StretchInfo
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

    Both are cut to the channels that both have, and to the time that both have before and after
    the drawn frame. So absent channels, and the place in a recording or its length, say nothing
    about the class.
    """

    def __init__(
        self,
        features: FeatureSet,
        stretches: Sequence[StretchInfo],
        patient_balance: float = 0.0,
        only: Seconds | None = None,
    ) -> None:
        self.stretches, head = stretches, MontageInput(features.front_end)
        self._lengths = np.array([info.num_frames for info in stretches])
        self._channels = np.array([head.has(info.channels) for info in stretches])
        runs: tuple[list[tuple[int, int, int]], ...] = ([], [])
        for index, info in enumerate(stretches):
            labels = seizure_frames(features, info)
            if only is not None:
                labels[~only[info].repeat(FRAMES_PER_SECOND)[: info.num_frames]] = -1
            for label, found in enumerate(runs):
                edges = np.flatnonzero(np.diff(labels == label, prepend=False, append=False))
                found += [(index, first, last) for first, last in edges.reshape(-1, 2)]
        for name, found in zip(CLASS_NAMES, runs, strict=True):
            if not found:
                cure = "lower --curriculum-score" if only else "training needs both classes"
                raise IctusError(f"{features.path}: has no {name} to draw examples from; {cure}")
        self._runs = [np.array(found) for found in runs]
        self._odds = [self._cumulative_odds(found, patient_balance) for found in self._runs]
        frames = min((found[:, 2] - found[:, 1]).sum() for found in self._runs)
        self.rarer_seconds = -(-int(frames) // FRAMES_PER_SECOND)

    def _cumulative_odds(self, runs: NDArray[np.int64], balance: float) -> NDArray[np.float64]:
        lengths, patients = runs[:, 2] - runs[:, 1], [self.stretches[k].patient for k in runs[:, 0]]
        totals: Counter[str] = Counter()
        for patient, length in zip(patients, lengths, strict=True):
            totals[patient] += length
        odds = np.cumsum(lengths / np.array([totals[one] for one in patients], float) ** balance)
        return odds / odds[-1]

    def draw(
        self, count: int, span: int, rng: np.random.Generator
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Rows of (stretch, low, high, first, seed), and the channels that each may use.

        The example decides `span` seconds from frame `first` on, and sees only frames low:high.
        """
        pairs, length = -(-count // 2), span * FRAMES_PER_SECOND
        classes = zip(self._runs, self._odds, strict=True)
        runs = np.stack([runs[odds.searchsorted(rng.random(pairs))] for runs, odds in classes], 1)
        stretch, frame = runs[..., 0], rng.integers(runs[..., 1], runs[..., 2])
        before = frame.min(axis=1, keepdims=True)
        after = (self._lengths[stretch] - frame).min(axis=1, keepdims=True)
        # The drawn frame is the centre of one of the seconds, unless an end is in the way.
        lead = FRAMES_PER_SECOND * rng.integers(span, size=(pairs, 1)) + FRAMES_PER_SECOND // 2
        lead = np.minimum(np.maximum(lead, length - after), before)
        seeds = rng.integers(2**63, size=frame.shape)
        rows = np.stack([stretch, frame - before, frame + after, frame - lead, seeds], axis=2)
        allowed = self._channels[stretch].all(axis=1)
        allowed[~allowed.any(axis=1)] = True  # nothing in common: each keeps its own
        kept = rng.permutation(2 * pairs)[:count] if count % 2 else slice(None)
        return rows.reshape(-1, 5)[kept], allowed.repeat(2, axis=0)[kept]
