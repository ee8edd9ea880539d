"""Scores for each second from frames' likelihood ratios, since lattice posteriors saturate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.decode.calibration import probabilities
from ictus.decode.driver import mean_by_second

# One wild frame, such as an electrode pop, must not outvote its second.
_LARGEST_LOG_RATIO = 5.0


def _moving_sum(values: NDArray[Any], window: int) -> NDArray[np.float64]:
    sums = np.pad(values.cumsum(axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    firsts = np.arange(values.shape[1]) - window // 2
    return sums.take(firsts + window, axis=1, mode="clip") - sums.take(firsts, axis=1, mode="clip")


def graded_scores(
    log_ratios: NDArray[Any], usable: NDArray[np.bool_], window: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The whole head's scores, and each channel's, from arrays of (channel, frame)."""
    weights = mean_by_second(usable)
    sums = mean_by_second(log_ratios.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO) * usable)
    evidence = _moving_sum(sums, window) / np.maximum(_moving_sum(weights, window), 1e-6)
    present = weights >= 0.5
    whole_head = (evidence * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    return probabilities(whole_head), probabilities(evidence)
