"""Flat and saturated signal, frame by frame."""

import numpy as np
from numpy.typing import NDArray

from ictus.signal.quality.faults import FRAMES_PER_SECOND, Reason, Reasons
from ictus.signal.recording import Recording

FLAT_UV = 0.5  # peak to peak within a frame
_PROBES = 7  # samples looked at in each frame; at 70 Hz they miss the period of either mains
_VOTE_FRAMES = 9  # most of these must be bad, so that the clipped peaks of a seizure are kept
_GUARD_FRAMES = 10  # around a fault, whose edges look like spikes
_CONTEXT_FRAMES = _VOTE_FRAMES // 2 + _GUARD_FRAMES


def flat_or_saturated(
    recording: Recording, run: int, first: int, last: int, length: int
) -> Reasons:
    """(channel, frame) for frames first:last of a run that has `length` frames."""
    frames = np.arange(max(0, first - _CONTEXT_FRAMES), min(last + _CONTEXT_FRAMES, length))
    places = frames + (np.arange(_PROBES)[:, None] + 0.5) / _PROBES
    probes = recording.probe(run, places.ravel() / FRAMES_PER_SECOND)
    badness, at_rail = _badness(recording, probes.reshape(-1, *places.shape))
    reasons = np.zeros(badness.shape, np.uint8)
    for row in np.flatnonzero(badness.max(axis=1) > 0.5):
        voters = _window_sum(np.ones(len(frames)), _VOTE_FRAMES)
        faulty = _window_sum(badness[row], _VOTE_FRAMES) > voters / 2
        for reason, found in ((Reason.FLAT, faulty), (Reason.SATURATED, faulty & at_rail[row])):
            reasons[row, _window_sum(found, 2 * _GUARD_FRAMES + 1) > 0] = reason
    return reasons[:, first - frames[0] : last - frames[0]]


def _badness(
    recording: Recording, probes: NDArray[np.float32]
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """From (signal, probe, frame): each frame's share of no EEG, and whether it meets a rail."""
    lost = ~np.isfinite(probes)
    probes[lost] = 0
    at_rail = np.zeros_like(lost[:, 0])
    low, high = probes.min(axis=1), probes.max(axis=1)
    steps = np.zeros((len(probes), 1), np.float32)
    for row, rails in enumerate(recording.rails):
        if rails is None:
            continue
        steps[row] = near = 1.5 * rails.step
        if low[row].min() <= rails.low + near or high[row].max() >= rails.high - near:
            # Not "beyond": some files hold good samples outside the range that they declare.
            lost[row] = (
                np.minimum(abs(probes[row] - rails.low), abs(probes[row] - rails.high)) <= near
            )
            at_rail[row] = lost[row].any(axis=0)
    by_signal = lost.sum(axis=1, dtype=np.float32) / _PROBES
    # A signal that stays at zero may be the reference electrode; at any other level it is stuck.
    by_signal[(low == high) & (np.abs(low) > np.maximum(steps, FLAT_UV))] = 1
    by_channel = np.abs(recording.signs) @ by_signal
    changes = (probes - probes[:, :1]).reshape(len(probes), -1)
    derived = (recording.weights @ changes).reshape(-1, *probes.shape[1:])
    by_channel[np.ptp(derived, axis=1) < FLAT_UV] = 1
    return np.minimum(by_channel, 1), np.abs(recording.signs) @ at_rail > 0


def _window_sum(values: NDArray, window: int) -> NDArray[np.float64]:
    return np.convolve(values, np.ones(window))[window // 2 :][: len(values)]
