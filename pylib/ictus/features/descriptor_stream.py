"""The seizure descriptors of each channel alone, as the chain takes them."""

import numpy as np
from numpy.typing import NDArray

from ictus.features.described import REACH, channel_descriptors
from ictus.features.front_end import NUM_DESCRIPTORS
from ictus.features.stretch import FRAMES_PER_SECOND

PAST, FUTURE = REACH
DIM = NUM_DESCRIPTORS
LOUDNESS = slice(2, 8)  # the log powers from 4 to 25 Hz
# What each descriptor gains when the signal is multiplied by e. The others ignore its size.
GROWTH_WITH_GAIN = np.zeros(DIM, np.float32)
GROWTH_WITH_GAIN[:10], GROWTH_WITH_GAIN[[20, 24]] = 2, 1
_VERSION = 1  # stored features and models rely on these numbers


def describe(frames: NDArray[np.float32], usable: NDArray[np.bool_]) -> NDArray[np.float32]:
    """(channel, second, DIM) from raw frames at 100 Hz, and the mask of (channel, second)."""
    return channel_descriptors(frames.reshape(len(frames), -1), usable, _VERSION)


def descriptor_frames(
    frames: NDArray[np.float32], usable: NDArray[np.bool_]
) -> NDArray[np.float32]:
    """(channel, frame, DIM) from raw frames at 100 Hz and their mask: each has its second's."""
    firsts = np.arange(0, usable.shape[1], FRAMES_PER_SECOND)
    counts = np.diff(firsts, append=usable.shape[1])
    by_second = 2 * np.add.reduceat(usable, firsts, axis=1, dtype=int) >= counts
    return describe(frames, by_second).repeat(counts, axis=1)
