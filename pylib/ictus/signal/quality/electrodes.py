"""Faults of single electrodes: they pop, come off, or are bridged to a neighbour."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ictus.signal.quality.excerpt import (
    BAND_RATE,
    Excerpt,
    Mask,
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
_FAINT_UV, _NOTHING_UV = 0.7, 0.1  # root mean square in the band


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
    """(signal, window) that are unlike the rest of the head.

    Either far larger, with hum, hiss or huge slow swings, or else an amplifier's faint noise.
    """
    power, whole = excerpt.band_power, excerpt.window_power
    found = power > _LOOSE_UV**2
    if found.any():
        found &= power > 5**2 * np.median(power, axis=0)
    if found.any():
        rows, windows = np.nonzero(found)
        fast, samples = (whole - power)[found], excerpt.windows(rows, windows)
        hums = fast > np.maximum(0.3 * whole[found], 5**2 * np.median(whole, axis=0)[windows])
        slow = np.linalg.qr(np.vander(np.linspace(-1, 1, samples.shape[1]), 6))[0]
        is_slow = ((samples @ slow) ** 2).sum(axis=1) > 0.9 * (samples**2).sum(axis=1)
        found[rows, windows] = hums | (is_slow & (np.ptp(samples, axis=1) > _SWING_UV))
    # A faint pair is bridged instead, and an electrode with nothing at all may be the reference.
    is_pair = excerpt.electrodes[excerpt.electrodes.sum(axis=1) > 1].any(axis=0)
    found |= _faint(power) & ~is_pair[:, None] & (whole > 1.2 * power + _NOTHING_UV**2)
    return found * np.uint8(Reason.DETACHED)


def bridged(band: Samples, signs: NDArray[np.float32]) -> Reasons:
    """(channel, window), from the band of every signal in use."""
    power = window_variance((signs @ band).reshape(len(signs), -1, BAND_RATE))
    # A pair that was stored as nothing at all is just flat.
    is_derived = np.count_nonzero(signs, axis=1)[:, None] > 1
    return (_faint(power) & (is_derived | (power > _NOTHING_UV**2))) * np.uint8(Reason.BRIDGED)


def _faint(power: Samples) -> Mask:
    """(row, window) with next to nothing, while most of the other rows have EEG."""
    found = power < _FAINT_UV**2
    return found & (6**2 * power < np.quantile(power, 0.3, axis=0)) if found.any() else found
