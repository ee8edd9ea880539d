"""A decision tree that divides each class into states, by what surrounds a frame.

With two phones, the neighbouring phones say next to nothing: they would only tell where in a clip
a frame lies. So the questions are about acoustic context: the seconds around a frame.
Splits are chosen as Kaldi's build-tree chooses them, by the gain of one diagonal Gaussian a leaf.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.features.feature_set import FeatureSet
from ictus.hmm.alignment import StoredAligner
from ictus.hmm.chunks import CLASS_NAMES, Chunk
from ictus.hmm.projection import Projection
from ictus.hmm.transitions import TransitionModel, ergodic_topology

_QUANTILES = (0.25, 0.5, 0.75)
_VARIANCE_FLOOR = 0.01  # as a share of the variance of all frames
_SMALLEST_LEAF = 0.25  # of an even share of the frames


class Split(NamedTuple):
    """Frames of `leaf` whose `topic` lies above `threshold` move to a new leaf."""

    gain: float
    leaf: int
    topic: int
    threshold: float


class Sample(NamedTuple):
    feats: NDArray[np.float32]
    topics: NDArray[np.float32]
    phones: NDArray[np.int32]


@dataclass(frozen=True)
class Context:
    """What the tree can ask of a frame: each feature's mean and spread around it."""

    earlier: StoredAligner
    window: int

    def read(
        self, features: FeatureSet, chunk: Chunk, every: int = 1
    ) -> tuple[Sample, NDArray[np.bool_]]:
        """Each `every`-th frame by channel, and whether it is usable."""
        feats, usable = Projection().read(features, chunk)
        ids, model = self.earlier(features, chunk, feats)[:, ::every], self.earlier.model
        frames = np.arange(0, feats.shape[1], every)
        firsts = (frames - self.window // 2).clip(0)
        lasts = (frames + self.window // 2 + 1).clip(max=feats.shape[1])

        def moving_mean(values: NDArray[Any]) -> NDArray[Any]:
            sums = np.pad(values, ((0, 0), (1, 0), (0, 0))).cumsum(axis=1, dtype=np.float64)
            return (sums[:, lasts] - sums[:, firsts]) / (lasts - firsts)[:, None]

        mean = moving_mean(feats)
        spread = np.sqrt((moving_mean(feats * feats) - mean * mean).clip(0))
        topics = np.concatenate([mean, spread], axis=2, dtype=np.float32)
        return Sample(feats[:, ::every], topics, model.id_to_phone[ids]), usable[:, ::every]

    def sample(self, chunks: list[Chunk], features: FeatureSet, every: int) -> Sample:
        found = (self.read(features, chunk, every) for chunk in chunks)
        return joined([Sample._make(part[usable] for part in one) for one, usable in found])


def joined(samples: list[Sample]) -> Sample:
    return Sample(*map(np.concatenate, zip(*samples, strict=True)))


def _loglikes(moments: NDArray[Any]) -> NDArray[Any]:
    """Of the frames behind each row of [sums, sums of squares, count], but for a constant."""
    counts = np.maximum(moments[..., -1:], 1)
    means, squares = np.split(moments[..., :-1] / counts, 2, axis=-1)
    return -0.5 * counts[..., 0] * np.log((squares - means**2).clip(_VARIANCE_FLOOR)).sum(axis=-1)


def _best_split(leaf: int, expanded: NDArray[Any], topics: NDArray[Any], fewest: float) -> Split:
    best, total = Split(0.0, leaf, 0, 0.0), expanded.sum(axis=0)
    if len(topics) < 2 * fewest:
        return best
    for thresholds in np.quantile(topics, _QUANTILES, axis=0, method="lower"):
        above = (topics > thresholds).T.astype(np.float64) @ expanded
        gains = _loglikes(above) + _loglikes(total - above) - _loglikes(total)
        gains[np.minimum(above[:, -1], len(topics) - above[:, -1]) < fewest] = 0
        # A question may be another's opposite, and the order of the frames must not choose.
        topic = int(np.argmax(gains >= gains.max() - 1e-6))
        if gains[topic] > best.gain + 1e-6:
            best = Split(float(gains[topic]), leaf, topic, float(thresholds[topic]))
    return best


@dataclass(frozen=True)
class StateTree:
    """Leaf p - 1 starts as all of phone p, and each split adds the next leaf."""

    splits: tuple[Split, ...]

    @classmethod
    def grow(cls, sample: Sample, num_leaves: int) -> "StateTree":
        """Make the best split until there are `num_leaves`, or none leaves frames enough."""
        feats = sample.feats.astype(np.float64)
        feats = (feats - feats.mean(axis=0)) / (feats.std(axis=0) + 1e-6)
        expanded = np.column_stack([feats, feats * feats, np.ones(len(feats))])
        leaves, splits = sample.phones - 1, list[Split]()
        class_frames = np.bincount(leaves, minlength=len(CLASS_NAMES))

        def candidate(leaf: int) -> Split:
            own, frames = leaves == leaf, class_frames[cls(tuple(splits)).phones[leaf] - 1]
            fewest = max(_SMALLEST_LEAF * frames * len(CLASS_NAMES) / num_leaves, 20)
            split = _best_split(leaf, expanded[own], sample.topics[own], fewest)
            # By the frame of its class, so that the rarer class gets its share of the states.
            return split._replace(gain=split.gain / max(frames, 1))

        candidates = list(map(candidate, range(len(CLASS_NAMES))))
        while len(candidates) < num_leaves and (split := max(candidates)).gain > 0:
            _apply(split, len(candidates), leaves, sample.topics)
            splits.append(split)
            candidates[split.leaf] = candidate(split.leaf)
            candidates.append(candidate(len(candidates)))
        return cls(tuple(splits))

    @property
    def phones(self) -> list[int]:
        """By leaf."""
        phones = list(CLASS_NAMES)
        for split in self.splits:
            phones.append(phones[split.leaf])
        return phones

    @property
    def states(self) -> list[int]:
        """By leaf: its number within its class."""
        phones = self.phones
        return [phones[:leaf].count(phone) for leaf, phone in enumerate(phones)]

    def transition_model(self) -> TransitionModel:
        sizes = [self.phones.count(phone) for phone in CLASS_NAMES]
        return TransitionModel.monophone(ergodic_topology(sizes))

    def states_of(self, sample: Sample) -> NDArray[np.int64]:
        leaves = sample.phones - 1
        for new, split in enumerate(self.splits, len(CLASS_NAMES)):
            _apply(split, new, leaves, sample.topics)
        return np.array(self.states)[leaves]

    def describe(self, dim: int) -> str:
        topic_names = [f"{kind} of feature {k}" for kind in ("mean", "spread") for k in range(dim)]
        phones, states = self.phones, self.states
        return "".join(
            f"{CLASS_NAMES[phones[new]]} {states[split.leaf]} -> {states[new]} if "
            f"{topic_names[split.topic]} > {split.threshold:.4g}; gains {split.gain:.4f} a frame\n"
            for new, split in enumerate(self.splits, len(CLASS_NAMES))
        )


def _apply(split: Split, new: int, leaves: NDArray[Any], topics: NDArray[Any]) -> None:
    leaves[(leaves == split.leaf) & (topics[..., split.topic] > split.threshold)] = new


@dataclass(frozen=True)
class TreeAligner:
    """An earlier model's alignments, converted to the tree's states as by Kaldi's convert-ali."""

    tree: StateTree
    context: Context
    model: TransitionModel

    def __call__(self, features: FeatureSet, chunk: Chunk, feats: Any) -> NDArray[np.int32]:
        frames = self.context.read(features, chunk)[0]
        states = self.tree.states_of(frames)
        states[:, 1:][np.diff(frames.phones) != 0] = 0  # where Kaldi enters every phone
        return self.model.ids_along(frames.phones, states)
