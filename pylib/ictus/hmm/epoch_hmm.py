"""A left-to-right HMM for each class, which scores each 1 s epoch alone.

An epoch starts in the first state and may end in any, so a last, partial epoch needs no padding.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.base.kernels import kernel
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.gmm import GmmSet
from ictus.hmm.gmm_update import GmmStats, reestimate

_LEAST_TRANSITION = 1e-3
_LEAST_SHARE = 1e-6  # a frame with less of a state's posterior is not worth a GEMM


@kernel("f8(f4[:, :], f8[::1], f8[::1], f8[::1], f8[:, ::1])")
def _forward(loglikes: Any, log_stay: Any, log_move: Any, alpha: Any, stayed: Any) -> float:
    """One epoch's log-likelihood. `alpha` becomes the posterior of the last frame's state.

    stayed[t, s] is the share of the paths into state s at frame t that were there already. With
    it the backward pass needs no logarithms, and cannot underflow.
    """
    states = len(alpha)
    alpha[:] = -np.inf
    alpha[0] = loglikes[0, 0]
    for frame in range(1, len(loglikes)):
        for state in range(min(frame, states - 1), 0, -1):
            old, new = alpha[state] + log_stay[state], alpha[state - 1] + log_move[state - 1]
            ratio = np.exp(-abs(old - new))
            stayed[frame, state] = (1.0 if old > new else ratio) / (1 + ratio)
            alpha[state] = max(old, new) + np.log(1 + ratio) + loglikes[frame, state]
        alpha[0] += log_stay[0] + loglikes[frame, 0]
    peak, total = alpha.max(), 0.0
    for state in range(states):
        alpha[state] = np.exp(alpha[state] - peak)
        total += alpha[state]
    alpha /= total
    return peak + np.log(total)


@kernel("void(f4[:, ::1], f8[:, ::1], f8[:, ::1], f4[:, ::1])")
def _score_epochs(loglikes: Any, log_stay: Any, log_move: Any, out: Any) -> None:
    classes, states = log_stay.shape
    alpha, stayed = np.empty(states), np.ones((FRAMES_PER_SECOND, states))
    for epoch in range(len(out)):
        frames = loglikes[epoch * FRAMES_PER_SECOND : (epoch + 1) * FRAMES_PER_SECOND]
        for label in range(classes):
            own = frames[:, label * states : (label + 1) * states]
            total = _forward(own, log_stay[label], log_move[label], alpha, stayed)
            out[epoch, label] = total / len(frames)


@kernel("f8(f4[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def _expect_epochs(loglikes: Any, log_stay: Any, log_move: Any, stays: Any, visits: Any) -> float:
    """Replace whole epochs' log-likelihoods by state posteriors, and count the transitions."""
    states, total = len(log_stay), 0.0
    posterior, stayed = np.empty(states), np.ones((FRAMES_PER_SECOND, states))
    for first in range(0, len(loglikes), FRAMES_PER_SECOND):
        frames = loglikes[first : first + FRAMES_PER_SECOND]
        total += _forward(frames, log_stay, log_move, posterior, stayed)
        for frame in range(FRAMES_PER_SECOND - 1, 0, -1):
            for state in range(states):
                frames[frame, state] = posterior[state]
                posterior[state] *= stayed[frame, state]
                stays[state] += posterior[state]
                if state + 1 < states:
                    posterior[state] += posterior[state + 1] * (1 - stayed[frame, state + 1])
                visits[state] += posterior[state]
        for state in range(states):
            frames[0, state] = posterior[state]
    return total


@dataclass(frozen=True)
class EpochHmms:
    """State s of class c has pdf c * states + s."""

    gmms: GmmSet
    stay: NDArray[np.float64]  # class, state: the self-loop's probability; 1 in the last state

    @classmethod
    def flat(cls, num_classes: int, num_states: int, dim: int) -> Self:
        """Equal states, so that the first pass shares out frames by the transitions alone."""
        stay = np.full((num_classes, num_states), max(0.1, 1 - num_states / FRAMES_PER_SECOND))
        stay[:, -1] = 1
        return cls(GmmSet.flat(stay.size, np.zeros(dim), np.full(dim, 1e4)), stay)

    @classmethod
    def from_arrays(cls, stay: NDArray[Any], **gmms: NDArray[Any]) -> Self:
        model = cls(GmmSet(**gmms), stay)
        if model.gmms.num_pdfs != stay.size or model.gmms.offsets[-1] != model.gmms.num_gaussians:
            raise ValueError("states and Gaussians do not match")
        return model

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        names = ("offsets", "weights", "means_invvars", "inv_vars")
        return {"stay": self.stay} | {name: getattr(self.gmms, name) for name in names}

    @property
    def num_classes(self) -> int:
        return len(self.stay)

    def pdfs_of(self, label: int) -> range:
        return range(label * self.stay.shape[1], (label + 1) * self.stay.shape[1])

    def log_transitions(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        with np.errstate(divide="ignore"):
            return np.log(self.stay), np.log(1 - self.stay)

    def score(self, feats: NDArray[Any]) -> NDArray[np.float32]:
        """(channel, frame, dimension) to (channel, epoch, class): log-likelihoods a frame."""
        epochs = -(-feats.shape[1] // FRAMES_PER_SECOND)
        scores = np.empty((len(feats), epochs, self.num_classes), np.float32)
        transitions = self.log_transitions()
        for frames, out in zip(feats, scores, strict=True):
            _score_epochs(self.gmms.loglikes(frames), *transitions, out)
        return scores


class EpochStats:
    """Baum-Welch's accumulators. Jobs' statistics add with +=."""

    def __init__(self, model: EpochHmms) -> None:
        self.gaussians = GmmStats(model.gmms)
        self.stays, self.visits = np.zeros(model.stay.shape), np.zeros(model.stay.shape)
        self.loglike = 0.0

    def __iadd__(self, other: "EpochStats") -> Self:
        self.gaussians += other.gaussians
        self.stays += other.stays
        self.visits += other.visits
        self.loglike += other.loglike
        return self

    def add(self, model: EpochHmms, label: int, frames: NDArray[Any]) -> None:
        """Add whole epochs of one class, laid end to end as (frame, dimension)."""
        if len(frames) % FRAMES_PER_SECOND:
            raise ValueError(f"{len(frames)} frames are not whole epochs")
        pdfs = model.pdfs_of(label)
        shares = model.gmms.loglikes(frames, pdfs)
        log_stay, log_move = model.log_transitions()
        self.loglike += _expect_epochs(
            shares, log_stay[label], log_move[label], self.stays[label], self.visits[label]
        )
        for pdf, weights in zip(pdfs, shares.T, strict=True):
            rows = np.flatnonzero(weights > _LEAST_SHARE)
            self.gaussians.add(model.gmms, pdf, frames.take(rows, axis=0), weights[rows])

    def updated(self, model: EpochHmms) -> EpochHmms:
        stay = np.divide(self.stays, self.visits, out=model.stay.copy(), where=self.visits > 0)
        stay = stay.clip(_LEAST_TRANSITION, 1 - _LEAST_TRANSITION)
        stay[:, -1] = 1
        return EpochHmms(reestimate(model.gmms, self.gaussians), stay)


def posteriors(scores: NDArray[Any]) -> NDArray[np.float32]:
    """Class posteriors under equal priors, from log-likelihoods a frame.

    An epoch's frames overlap, so counting them as ten observations would leave only 0 and 1.
    """
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return (odds / odds.sum(axis=-1, keepdims=True)).astype(np.float32)
