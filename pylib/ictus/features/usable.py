"""Which frames hold EEG, and which are flat or saturated."""

import numpy as np
from numpy.typing import NDArray

from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.signal.recording import Recording

FLAT_UV = 0.5  # peak to peak within a frame
_PROBES = 7  # samples looked at in each frame; at 70 Hz they miss the period of either mains
_VOTE_FRAMES = 9  # most of these must be bad, so that the clipped peaks of a seizure are kept
_GUARD_FRAMES = 10  # around a fault, whose edges look like spikes
_BLOCK_FRAMES = 600
CONTEXT_FRAMES = _VOTE_FRAMES // 2 + _GUARD_FRAMES


def usable_frames(recording: Recording, run: int, offset: float, count: int) -> NDArray[np.bool_]:
    """(channel, frame) for `count` frames from `offset` seconds into a run."""
    badness = np.empty((len(recording.channels), count), np.float32)
    for first in range(0, count, _BLOCK_FRAMES):
        frames = np.arange(first, min(first + _BLOCK_FRAMES, count))
        places = frames + (np.arange(_PROBES)[:, None] + 0.5) / _PROBES
        probes = recording.probe(run, offset + places.ravel() / FRAMES_PER_SECOND)
        badness[:, frames] = _badness(recording, probes.reshape(-1, *places.shape))
    usable = np.ones(badness.shape, bool)
    for row in np.flatnonzero(badness.max(axis=1) > 0.5):
        voters = _window_sum(np.ones(count), _VOTE_FRAMES)
        faulty = _window_sum(badness[row], _VOTE_FRAMES) > voters / 2
        usable[row] = _window_sum(faulty, 2 * _GUARD_FRAMES + 1) == 0
    return usable


def _badness(recording: Recording, probes: NDArray[np.float32]) -> NDArray[np.float32]:
    """The share of each channel's frame that is no EEG, from (signal, probe, frame)."""
    lost = ~np.isfinite(probes)
    probes[lost] = 0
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
    by_signal = lost.sum(axis=1, dtype=np.float32) / _PROBES
    # A signal that stays at zero may be the reference electrode; at any other level it is stuck.
    by_signal[(low == high) & (np.abs(low) > np.maximum(steps, FLAT_UV))] = 1
    by_channel = np.abs(recording.signs) @ by_signal
    changes = (probes - probes[:, :1]).reshape(len(probes), -1)
    derived = (recording.weights @ changes).reshape(-1, *probes.shape[1:])
    by_channel[np.ptp(derived, axis=1) < FLAT_UV] = 1
    return np.minimum(by_channel, 1)


def _window_sum(values: NDArray, window: int) -> NDArray[np.float64]:
    return np.convolve(values, np.ones(window))[window // 2 :][: len(values)]
