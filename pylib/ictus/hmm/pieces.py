"""The parts of a corpus that a per-channel model trains on, and their classes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.io.events import BACKGROUND, SEIZURE, is_seizure
from ictus.jobs.balance import balance
from ictus.jobs.runner import Runner

CLASS_NAMES = {1: BACKGROUND, 2: SEIZURE}
BACKGROUND_PHONE, SEIZURE_PHONE = CLASS_NAMES
_BLOCK = 60 * FRAMES_PER_SECOND


class Piece(NamedTuple):
    """Frames first:last of all channels of a stretch."""

    info: StretchInfo
    first: int
    last: int

    @property
    def size(self) -> int:
        return (self.last - self.first) * len(self.info.channels)

    def cut(self, frames: int) -> list["Piece"]:
        firsts = range(self.first, self.last, frames)
        return [Piece(self.info, first, min(first + frames, self.last)) for first in firsts]


def _phone_of(label: str) -> int:
    return SEIZURE_PHONE if is_seizure(label) else BACKGROUND_PHONE


def phones_of(features: FeatureSet, info: StretchInfo) -> NDArray[np.int8]:
    """(channel, frame): each channel's own labels if the corpus has them, else the head's."""
    return features.frame_labels(info, _phone_of, BACKGROUND_PHONE)


def runs(row: NDArray[Any]) -> Iterator[tuple[int, int]]:
    """The bounds of each run of equal values."""
    changes = (np.flatnonzero(row[1:] != row[:-1]) + 1).tolist()
    return zip([0, *changes], [*changes, len(row)], strict=True)


def choose_pieces(features: FeatureSet, background_ratio: float, seed: int) -> list[Piece]:
    """Every minute that has a seizure, and up to `background_ratio` times as much of the rest."""
    blocks, has_seizure, has_background = [], [], False
    for info in features.stretches:
        seizing = phones_of(features, info) == SEIZURE_PHONE
        has_background |= not seizing.all()
        for block in Piece(info, 0, info.num_frames).cut(_BLOCK):
            blocks.append(block)
            has_seizure.append(seizing[:, block.first : block.last].any())
    kept, sizes = np.array(has_seizure, bool), np.array([block.size for block in blocks])
    if not kept.any() or not has_background:
        lacking = "background" if kept.any() else "seizure"
        raise IctusError(f"{features.path}: has no {lacking} to train on; check its labels")
    spare = np.random.default_rng(seed).permutation(np.flatnonzero(~kept))
    budget = background_ratio * sizes[kept].sum() if background_ratio else np.inf
    kept[spare[np.cumsum(sizes[spare]) - sizes[spare] < budget]] = True
    pieces: list[Piece] = []
    for index in np.flatnonzero(kept):
        block = blocks[index]
        if pieces and pieces[-1].info is block.info and pieces[-1].last == block.first:
            block = block._replace(first=pieces.pop().first)
        pieces.append(block)
    return pieces


def shard_pieces(
    pieces: list[Piece], runner: Runner, by_patient: bool = False
) -> list[list[Piece]]:
    groups: dict[object, list[Piece]] = {}
    for index, piece in enumerate(pieces):
        groups.setdefault(piece.info.patient if by_patient else index, []).append(piece)
    work = {key: sum(piece.size for piece in group) for key, group in groups.items()}
    shares = balance(work, runner.num_jobs(len(groups)))
    return [[piece for key in keys for piece in groups[key]] for keys in shares]
