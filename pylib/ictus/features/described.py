"""From the samples of a stretch to the descriptors of its seconds."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.features import lines
from ictus.features.descriptors import FUTURE, PAST, RATE, Seconds

VERSION = 1  # of `channel_descriptors`, whose numbers stored models rely on
REACH = PAST + lines.PAST, FUTURE + lines.FUTURE
_SIDED = slice(1, 8)  # the band powers from 2 to 25 Hz
_BLOCK_SECONDS = 100  # described at once, to stay in the processor's cache

Mask = NDArray[np.bool_]  # channel, second
# Gives (row, second, input), with a row for each channel or one for the whole head.
Describe = Callable[[Seconds, Mask], NDArray[np.float32]]


def rhythm_descriptors(seconds: Seconds, usable: Mask) -> NDArray[np.float32]:
    parts = [seconds.band_powers(), seconds.shape(), seconds.peaks(), seconds.pulsing()]
    return np.dstack(
        [*parts, seconds.burstiness(), seconds.steadiness(), seconds.synchrony(usable)]
    )


def all_descriptors(seconds: Seconds, usable: Mask) -> NDArray[np.float32]:
    return np.dstack([rhythm_descriptors(seconds, usable), seconds.evolution()])


def with_head_mean(own: NDArray[np.float32], usable: Mask) -> NDArray[np.float32]:
    """Each channel's descriptors, averaged with their mean over the head."""
    weights = (usable / usable.sum(axis=0).clip(1)).astype(np.float32)
    return (own + np.einsum("cs,csd->sd", weights, own)) / 2


def with_asymmetry(
    inputs: NDArray[np.float32], usable: Mask, channels: Sequence[str]
) -> NDArray[np.float32]:
    """Adds each row's band powers less those across the head, and the mean size of that.

    The other side shows a focal seizure's background even if the recording opens in the seizure.
    """
    rows = {name: row for row, name in enumerate(channels)}
    across = [rows.get(_mirrored(name), row) for name, row in rows.items()]
    powers, both = inputs[..., _SIDED], usable & usable[across]
    excess = (powers - powers[across]) * both[..., None]
    typical = np.abs(excess).sum(axis=0) / both.sum(axis=0).clip(1).astype(np.float32)[:, None]
    return np.dstack([inputs, excess, np.broadcast_to(typical, excess.shape)])


def _mirrored(channel: str) -> str:
    """Odd electrodes are on the left, and the next even number lies across from each."""
    return re.sub(r"\d+", lambda number: str((int(number[0]) - 1 ^ 1) + 1), channel)


def with_regions(inputs: NDArray[np.float32], channels: Sequence[str]) -> NDArray[np.float32]:
    """Adds whether each row's channel is frontopolar, occipital, temporal or central."""
    marks = [[letters in name for letters in ("FP", "O", "T", "C")] for name in channels]
    regions = np.array(marks, np.float32)[: len(inputs), None]
    return np.dstack([inputs, regions.repeat(inputs.shape[1], axis=1)])


def described(
    describe: Describe, samples: NDArray[np.float32], usable: Mask, remove_lines: bool
) -> NDArray[np.float32]:
    """`samples` is (channel, sample) at RATE. Its ends are mirrored as far as descriptors reach."""
    if remove_lines:
        samples = lines.without_lines(samples, usable)
    after = (usable.shape[1] + FUTURE) * RATE - samples.shape[1]
    samples, parts = np.pad(samples, ((0, 0), (PAST * RATE, after)), mode="reflect"), []
    for first in range(0, usable.shape[1], _BLOCK_SECONDS):
        last = first + _BLOCK_SECONDS
        seconds = Seconds(samples[:, first * RATE : (last + PAST + FUTURE) * RATE])
        parts.append(describe(seconds, usable[:, first:last]))
    return np.hstack(parts)


def channel_descriptors(
    samples: NDArray[np.float32], usable: Mask, version: int = VERSION
) -> NDArray[np.float32]:
    """(channel, second, descriptor), after steady lines are removed.

    A second depends on REACH seconds around it, and the first seconds on the first eight.
    """
    if version != VERSION:
        raise IctusError(f"descriptors of version {version} are unknown; upgrade ictus")
    return described(all_descriptors, samples, usable, remove_lines=True)
