"""A fixed-size input from whatever channels and length a stretch has.

Frames here are (frame, channel, dimension), with every channel of the montage.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.features.front_end import COMBINATIONS, FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.nnet.electrodes import mirrored_channels, nearest_channels

Frames = NDArray[np.float32]


def context_frames(window: int) -> int:
    """Frames on each side of the second that a window of `window` seconds decides."""
    return (window - 1) * FRAMES_PER_SECOND // 2


def bounce(places: NDArray[Any], count: int) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Fold `places` into 0..count-1 by reflection at both ends; and which run backwards."""
    folded = places % (2 * count)
    backwards = folded >= count
    return np.where(backwards, 2 * count - 1 - folded, folded), backwards


class MontageInput:
    def __init__(self, front_end: FrontEnd) -> None:
        self.channels, self.dim = front_end.montage.channels, front_end.dim
        self.shape = (len(self.channels), self.dim)
        self.is_raw = front_end.options.kind == "raw"
        self._nearest = nearest_channels(self.channels)
        self._counterparts, self._polarities = mirrored_channels(self.channels)
        energies, order, _ = COMBINATIONS[front_end.options.combination]
        num_ceps = front_end.options.num_ceps
        num_static = num_ceps + len(energies)
        self._slopes = slice(num_static, 2 * num_static if order else 0)
        self._log_energies = [num_ceps + k for k, name in enumerate(energies) if name != "ed"]

    def has(self, channels: tuple[str, ...]) -> NDArray[np.bool_]:
        return np.array([name in channels for name in self.channels])

    def arrange(self, stretch: Stretch, allowed: NDArray[np.bool_] | None = None) -> Frames:
        """Where a channel is absent, unusable or not `allowed`, the nearest good one stands in.

        A frame with no good channel is NaN, which networks read as the training data's centre.
        """
        rows = np.zeros(len(self.channels), np.intp)
        good = np.zeros((len(self.channels), stretch.num_frames), bool)
        for row, name in enumerate(stretch.channels):
            place = self.channels.index(name)
            rows[place], good[place] = row, stretch.usable[row]
        if allowed is not None:
            good[~allowed] = False
        sources = np.take_along_axis(self._nearest, good[self._nearest].argmax(axis=1), axis=1)
        frames = stretch.feats[rows[sources.T], np.arange(stretch.num_frames)[:, None]]
        frames[~good.any(axis=0)] = np.nan
        return frames

    def cut(self, frames: Frames, first: int, last: int) -> Frames:
        """Frames first:last. Beyond either end, the EEG plays backwards."""
        places, backwards = bounce(np.arange(first, last), len(frames))
        result = frames[places]
        if self.is_raw:
            result[backwards] = result[backwards, :, ::-1]
        else:
            result[backwards, :, self._slopes] *= -1
        return result

    def mirrored(self, frames: Frames) -> Frames:
        """Left and right swapped."""
        swapped = frames[:, self._counterparts]
        return swapped * np.array(self._polarities, np.float32)[:, None] if self.is_raw else swapped

    def amplified(self, frames: Frames, decibels: float) -> Frames:
        if self.is_raw:
            return frames * np.float32(10 ** (decibels / 20))
        change = np.zeros(self.dim, np.float32)
        change[self._log_energies] = decibels / 10 * np.log(10)
        return frames + change
