"""Faults of single electrodes: they pop, come off, or are bridged to a neighbour."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ictus.signal.quality.excerpt import (
    BAND_RATE,
    Excerpt,
    Mask,
    line_shares,
    window_variance,
)
from ictus.signal.quality.faults import Reason, Reasons
from ictus.signal.resample import Samples

POP_MEMORY = 4  # seconds within which a pop counts as repeated
_POP_UV, _HUGE_POP_UV = 50, 500
_RISE_SECONDS, _HOLD_SECONDS = 0.01, 0.04
_FIELD = 0.25  # of a jump: a discharge shows at least this much at another electrode

_LOOSE_UV = 100  # root mean square
_SWING_UV = 1500  # peak to peak
_BRIDGED_UV = 0.7  # root mean square in the band


def pops(excerpt: Excerpt) -> Reasons:
    """(signal, second): jumps at one electrode that are repeated or huge.

    A lone small pop is kept. It resembles no seizure, and models are trained on such artefacts.
    """
    sizes = _pop_sizes(excerpt)
    around = sliding_window_view(np.pad(sizes > 0, ((0, 0), (POP_MEMORY, 1))), POP_MEMORY + 2, 1)
    found = (sizes > _HUGE_POP_UV) | ((sizes > 0) & (around.sum(axis=2) > 1))
    return found * np.uint8(Reason.ELECTRODE_POPS)


def _pop_sizes(excerpt: Excerpt) -> Samples:
    """(signal, second): the largest jump, if it is abrupt, is held, and has no field."""
    slopes = np.abs(np.diff(excerpt.band_by_place, axis=0))
    steepest, usual = slopes.max(axis=0), slopes.mean(axis=0)
    sizes = np.zeros_like(steepest)
    standing_out = np.maximum(4 * usual, 6 * np.median(usual, axis=0))
    rows, seconds = np.nonzero(steepest > np.maximum(standing_out, _POP_UV / 2))
    if not len(rows):
        return sizes

    def samples(places: NDArray[np.intp]) -> Samples:
        return excerpt.stored[rows[:, None], places.clip(0, excerpt.stored.shape[1] - 1)]

    rise, hold = (math.ceil(time * excerpt.rate) for time in (_RISE_SECONDS, _HOLD_SECONDS))
    times = slopes[:, rows, seconds].argmax(axis=0) / BAND_RATE
    near = excerpt.starts[seconds] + (times * excerpt.rate).astype(int)
    near = near[:, None] + np.arange(-3 * rise, 3 * rise + 1)
    feet = near[:, 0] + np.abs(samples(near + rise) - samples(near)).argmax(axis=1)
    shapes = samples(feet[:, None] + np.arange(-hold, rise + hold + 1))
    shapes -= shapes[:, [hold]]
    jumps = shapes[:, hold + rise].copy()
    shapes /= np.where(jumps == 0, np.inf, jumps)[:, None]
    before, after = shapes[:, :hold], shapes[:, hold + rise :]
    is_step = (np.abs(before).max(axis=1) < 0.3) & (np.abs(after - 0.8).max(axis=1) < 0.45)
    is_large = np.abs(jumps) > np.maximum(_POP_UV, 4 * excerpt.declared_steps[rows, 0])
    at_once = slopes[(times * BAND_RATE).astype(int), :, seconds].T
    moved = at_once > np.maximum(_FIELD * steepest[rows, seconds], 3 * usual[:, seconds])
    sizes[rows, seconds] = np.abs(jumps) * (is_step & is_large & _at_one_electrode(excerpt, moved))
    return sizes


def _at_one_electrode(excerpt: Excerpt, signals: Mask) -> Mask:
    """For each column of (signal, case), whether one electrode accounts for all its signals."""
    return np.logical_or.reduce(~(~excerpt.electrodes @ signals))


def detached(excerpt: Excerpt) -> Reasons:
    """(signal, window) far larger than the rest of the head, with hum or huge slow swings."""
    power = excerpt.band_power
    found = power > _LOOSE_UV**2
    if found.any():
        found &= power > 5**2 * np.median(power, axis=0)
    if found.any():
        rows, windows = np.nonzero(found)
        samples, whole = excerpt.windows(rows, windows), excerpt.window_power
        share = line_shares(samples, excerpt.rate)[0]
        hums = (share > 0.2) & (share * whole[found] > 5**2 * np.median(whole, axis=0)[windows])
        slow = np.linalg.qr(np.vander(np.linspace(-1, 1, samples.shape[1]), 6))[0]
        is_slow = ((samples @ slow) ** 2).sum(axis=1) > 0.9 * (samples**2).sum(axis=1)
        found[rows, windows] = hums | (is_slow & (excerpt.window_range[found] > _SWING_UV))
    return found * np.uint8(Reason.DETACHED)


def bridged(band: Samples, signs: NDArray[np.float32]) -> Reasons:
    """(channel, window) with next to nothing, while the rest of the head has EEG."""
    seconds = (signs @ band).reshape(len(signs), -1, BAND_RATE)
    power = window_variance(seconds)
    found = power < _BRIDGED_UV**2
    if found.any():
        found &= 6**2 * power < np.quantile(power, 0.3, axis=0)
        # A pair that was stored as nothing at all is just flat.
        found &= (power > 1e-4) | (np.count_nonzero(signs, axis=1) > 1)[:, None]
    return found * np.uint8(Reason.BRIDGED)
