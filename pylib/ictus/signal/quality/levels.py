"""Signals that keep to a few levels: square waves, and EEG stored in steps that hide it."""

import numpy as np

from ictus.signal.doubts import COARSE_STEP_UV
from ictus.signal.quality.excerpt import Excerpt, Mask
from ictus.signal.quality.faults import Reason, Reasons

_SMALLEST_SQUARE_UV = 5.0  # from level to level
_PLATEAU_UV = 4.0  # nine samples in ten lie this near to their level
_FEWEST_STEPS = 4  # from which a step is measured
_JITTER = 2  # samples by which the period of a square wave may vary


def square_waves(excerpt: Excerpt) -> Mask:
    """(signal, window). Unfiltered, these alias, and so do not repeat sample for sample."""
    extent = excerpt.window_range
    # The range of a sine is 2.83 standard deviations, that of a square wave 2.
    found = (extent > _SMALLEST_SQUARE_UV) & (extent**2 < 2.7**2 * excerpt.window_power)
    if found.any():
        rows, windows = np.nonzero(found)
        samples = excerpt.windows(rows, windows)
        is_high = samples > 0
        highs = np.count_nonzero(is_high, axis=1, keepdims=True).clip(1, samples.shape[1] - 1)
        above = samples.clip(0).sum(axis=1, keepdims=True)
        levels = np.where(is_high, above / highs, -above / (samples.shape[1] - highs))
        near = np.minimum(_PLATEAU_UV, 0.1 * extent[found])[:, None]
        is_level = (np.abs(samples - levels) < near).mean(axis=1) > 0.9
        is_fine = excerpt.declared_steps[rows, 0] < COARSE_STEP_UV
        found[rows, windows] = is_level & is_fine & _is_regular(is_high)
    return found


def _is_regular(is_high: Mask) -> Mask:
    """Whether each row's edges keep to one period. Two edges or fewer show no period."""
    edges = is_high[:, 1:] != is_high[:, :-1]
    rows, places = np.nonzero(edges)
    whole = rows[2:] == rows[:-2]
    periods, rows = (places[2:] - places[:-2])[whole], rows[2:][whole]
    shortest, longest = np.full(len(is_high), is_high.shape[1]), np.zeros(len(is_high), int)
    np.minimum.at(shortest, rows, periods)
    np.maximum.at(longest, rows, periods)
    ends = is_high.shape[1] // 20  # a few samples of something else may lie there
    return (longest - shortest <= _JITTER) & (np.count_nonzero(edges[:, ends:-ends], axis=1) > 2)


def coarse_steps(excerpt: Excerpt) -> Reasons:
    """(signal, window) that vary by less than one large step. Larger activity is still judged.

    The step is measured, since a coarse signal may have been saved again in fine steps.
    """
    seconds = excerpt.seconds
    start = seconds[:, :, :32]
    held = np.count_nonzero(start[:, :, 1:] == start[:, :, :-1], axis=2) > start.shape[2] // 8
    found = (held[:, 1:] | held[:, :-1]) & (excerpt.window_range >= COARSE_STEP_UV)
    if found.any():
        rows, windows = np.nonzero(found)
        changes = np.abs(np.diff(excerpt.windows(rows, windows), axis=1))
        steps = np.where(changes > 0, changes, np.inf).min(axis=1)
        is_known = np.count_nonzero(changes, axis=1) >= _FEWEST_STEPS
        is_known |= excerpt.declared_steps[rows, 0] >= COARSE_STEP_UV
        is_coarse = (steps >= COARSE_STEP_UV) & (excerpt.window_power[found] < steps**2)
        found[rows, windows] = is_known & is_coarse
    return found * np.uint8(Reason.COARSE_STEPS)
