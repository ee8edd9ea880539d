"""Referential EEG as a picture of the scalp."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.nnet.electrodes import projected

# Red, green and blue: neighbouring electrodes differ in colour.
COLOURS = (
    ("FP1", "F4", "C3", "P4", "O1"),
    ("FP2", "F3", "T3", "CZ", "T4", "P3", "O2"),
    ("F7", "F8", "C4", "T5", "T6"),
)
ELECTRODES = tuple(name for colour in COLOURS for name in colour)


def scalp_map(channels: Sequence[str], size: int) -> NDArray[np.float32]:
    """(row, column, colour, channel): the weights that turn a sample of each channel into an image.

    The nose is at the top. Each colour is the Clough-Tocher surface through its own electrodes,
    and 0 outside their hull. That surface is linear in the samples, so it is computed only once.
    """
    from scipy.interpolate import CloughTocher2DInterpolator

    if absent := [name for name in ELECTRODES if name not in channels]:
        raise IctusError(f"scalp images need a referential montage with {', '.join(absent)}")
    right, front = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    weights = np.zeros((size, size, len(COLOURS), len(channels)), np.float32)
    for colour, names in enumerate(COLOURS):
        surface = CloughTocher2DInterpolator(projected(names), np.eye(len(names)), 0, tol=1e-9)
        weights[:, :, colour, [channels.index(name) for name in names]] = surface(right, front)
    return weights
