"""A patient's embedding: how each channel looks when the EEG is quiet. It needs no labels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.features.descriptor_stream import LOUDNESS

Floats = NDArray[np.float32]
_FEWEST_SECONDS = 50  # less may well be one seizure and nothing else, so it adapts nothing
_PRIOR_SECONDS = 5  # a channel with no more than these leans on the head, and the head on the prior


class Excerpt(NamedTuple):
    channels: tuple[str, ...]
    descriptors: Floats  # channel, second, descriptor
    usable: NDArray[np.bool_]  # channel, second

    def part(self, seconds: slice | NDArray[np.intp]) -> "Excerpt":
        return Excerpt(self.channels, self.descriptors[:, seconds], self.usable[:, seconds])

    def loudness(self) -> Floats:
        """By second; infinite where no channel is usable."""
        sums = (self.descriptors[..., LOUDNESS].mean(axis=2) * self.usable).sum(axis=0)
        counts = self.usable.sum(axis=0)
        return np.where(counts, sums / counts.clip(1), np.inf).astype(np.float32)


def _median_towards(prior: Floats, rows: Floats, seconds: int) -> Floats:
    if not seconds:
        return prior
    middle: Floats = np.sort(rows, axis=0)[len(rows) // 2]
    return prior + (middle - prior) * np.float32(seconds / (seconds + _PRIOR_SECONDS))


@dataclass(frozen=True)
class Embedding:
    head: Floats  # for a channel that was not seen
    channels: dict[str, Floats]

    @classmethod
    def estimate(cls, excerpts: Iterable[Excerpt], share: float, prior: Floats) -> "Embedding":
        """Medians over the quietest `share` of the seconds, which seizures seldom reach."""
        levels = [(excerpt, excerpt.loudness()) for excerpt in excerpts]
        heard = np.concatenate([np.zeros(0), *(own[np.isfinite(own)] for _, own in levels)])
        if not share or len(heard) < _FEWEST_SECONDS:
            return cls(prior, {})
        limit, parts = np.quantile(heard, share), dict[str, list[Floats]]()
        for excerpt, own in levels:
            for channel, rows, usable in zip(*excerpt, strict=True):
                parts.setdefault(channel, []).append(rows[usable & (own <= limit)])
        quiet = {channel: np.concatenate(rows) for channel, rows in parts.items()}
        medians = [np.sort(rows, axis=0)[len(rows) // 2] for rows in quiet.values() if len(rows)]
        head = _median_towards(prior, np.array(medians), int((heard <= limit).sum()))
        return cls(head, {name: _median_towards(head, v, len(v)) for name, v in quiet.items()})

    def of(self, channels: Sequence[str]) -> Floats:
        """(channel, 1, descriptor)."""
        return np.stack([self.channels.get(channel, self.head) for channel in channels])[:, None]
