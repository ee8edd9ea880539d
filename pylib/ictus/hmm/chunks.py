"""The parts of a corpus that a per-channel model trains on, and their classes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import Options, option
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.io.events import BACKGROUND, SEIZURE, is_seizure
from ictus.jobs.balance import balance
from ictus.jobs.runner import Runner

CLASS_NAMES = {1: BACKGROUND, 2: SEIZURE}
BACKGROUND_PHONE, SEIZURE_PHONE = CLASS_NAMES
_BLOCK = 60 * FRAMES_PER_SECOND


@dataclass(frozen=True, kw_only=True)
class ChunkOptions(Options):
    background_ratio: float = option(
        "seizure-free minutes kept for each minute with a seizure; 0 keeps all", 3.0, at_least=0
    )
    patient_minutes: float = option(
        "most minutes of either kind from one patient; 0 for any number", 0.0, at_least=0
    )
    seed: int = option("seed of every random choice", 0, at_least=0)


class Chunk(NamedTuple):
    """Frames first:last of all channels of a stretch."""

    info: StretchInfo
    first: int
    last: int

    @property
    def size(self) -> int:
        return (self.last - self.first) * len(self.info.channels)

    def cut(self, frames: int) -> list["Chunk"]:
        firsts = range(self.first, self.last, frames)
        return [Chunk(self.info, first, min(first + frames, self.last)) for first in firsts]


def _phone_of(label: str) -> int:
    return SEIZURE_PHONE if is_seizure(label) else BACKGROUND_PHONE


def phones_of(features: FeatureSet, info: StretchInfo) -> NDArray[np.int8]:
    """(channel, frame): each channel's own labels if the corpus has them, else the head's."""
    return features.frame_labels(info, _phone_of, BACKGROUND_PHONE)


def runs(row: NDArray[Any]) -> Iterator[tuple[int, int]]:
    """The bounds of each run of equal values."""
    changes = (np.flatnonzero(row[1:] != row[:-1]) + 1).tolist()
    return zip([0, *changes], [*changes, len(row)], strict=True)


def _within_quota(
    blocks: list[Chunk], has_seizure: list[bool], options: ChunkOptions
) -> NDArray[np.bool_]:
    within, taken = np.ones(len(blocks), bool), Counter[tuple[str, bool]]()
    if options.patient_minutes:
        for index in np.random.default_rng([options.seed, 1]).permutation(len(blocks)):
            block, kind = blocks[index], (blocks[index].info.patient, has_seizure[index])
            within[index] = taken[kind] < options.patient_minutes * _BLOCK
            taken[kind] += block.last - block.first
    return within


def choose_chunks(features: FeatureSet, options: ChunkOptions) -> list[Chunk]:
    """The minutes that have a seizure, and up to `background_ratio` times as much of the rest."""
    blocks, has_seizure, has_background = [], [], False
    for info in features.stretches:
        seizing = phones_of(features, info) == SEIZURE_PHONE
        has_background |= not seizing.all()
        for block in Chunk(info, 0, info.num_frames).cut(_BLOCK):
            blocks.append(block)
            has_seizure.append(seizing[:, block.first : block.last].any())
    kept, sizes = np.array(has_seizure, bool), np.array([block.size for block in blocks])
    if not kept.any() or not has_background:
        lacking = "background" if kept.any() else "seizure"
        raise IctusError(f"{features.path}: has no {lacking} to train on; check its labels")
    allowed = _within_quota(blocks, has_seizure, options)
    spare = np.random.default_rng(options.seed).permutation(np.flatnonzero(allowed & ~kept))
    kept &= allowed
    budget = options.background_ratio * sizes[kept].sum() or np.inf
    kept[spare[np.cumsum(sizes[spare]) - sizes[spare] < budget]] = True
    chunks: list[Chunk] = []
    for index in np.flatnonzero(kept):
        block = blocks[index]
        if chunks and chunks[-1].info is block.info and chunks[-1].last == block.first:
            block = block._replace(first=chunks.pop().first)
        chunks.append(block)
    return chunks


def shard_chunks(
    chunks: list[Chunk], runner: Runner, by_patient: bool = False
) -> list[list[Chunk]]:
    groups: dict[object, list[Chunk]] = {}
    for index, chunk in enumerate(chunks):
        groups.setdefault(chunk.info.patient if by_patient else index, []).append(chunk)
    work = {key: sum(chunk.size for chunk in group) for key, group in groups.items()}
    shares = balance(work, runner.num_jobs(len(groups)))
    return [[chunk for key in keys for chunk in groups[key]] for keys in shares]
