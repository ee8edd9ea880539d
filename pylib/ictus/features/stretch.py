"""The unit of work that training, decoding and `detect` share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ictus.signal.quality.faults import FRAMES_PER_SECOND, Fault

__all__ = ["FRAMES_PER_SECOND", "Stretch"]


@dataclass(frozen=True)
class Stretch:
    """All channels of an unbroken piece of one recording, short enough to hold in memory.

    Frame t is centred on the 0.1 s that begin at `start + t / 10`.
    """

    recording: str
    patient: str
    start: float
    channels: tuple[str, ...]
    utterances: tuple[str, ...]  # one id a channel
    feats: NDArray[np.float32]  # channel, frame, dimension
    usable: NDArray[np.bool_]  # channel, frame; False where there is no EEG to judge
    faults: tuple[Fault, ...] = ()  # why not; stored features do not keep this

    @property
    def num_frames(self) -> int:
        return int(self.feats.shape[1])

    @property
    def num_seconds(self) -> int:
        """Seconds to score; the last may be partial."""
        return -(-self.num_frames // FRAMES_PER_SECOND)
