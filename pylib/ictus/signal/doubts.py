"""Warnings that need a look at the samples. They read a few short excerpts, never the whole."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.source import Rails, SignalSource
from ictus.io.spans import Span
from ictus.signal.derivation import Derivation

COARSE_STEP_UV = 5.0  # clinical amplifiers store steps of 0.1 to 1 uV
_PLAUSIBLE_UV = (0.5, 1500.0)  # a typical channel's standard deviation
_EXCERPT_SECONDS = 2.0


class Sampled(Protocol):
    """What is needed of a Recording, which itself asks for these warnings."""

    source: SignalSource
    derivation: Derivation
    channels: tuple[str, ...]
    runs: list[Span]
    rails: list[Rails | None]
    weights: NDArray[np.float32]

    def probe(self, run: int, offsets: NDArray[np.float64]) -> NDArray[np.float32]: ...


def _excerpts(recording: Sampled) -> Iterator[tuple[int, float, float]]:
    """(run, start, stop), with times from the start of the run."""
    for share in (0.1, 0.3, 0.5, 0.7, 0.9):
        run = int(share * len(recording.runs))
        length = recording.runs[run][1] - recording.runs[run][0]
        start = share * max(0, length - _EXCERPT_SECONDS)
        yield run, start, min(start + _EXCERPT_SECONDS, length)


def differing_copies(recording: Sampled) -> Iterator[str]:
    for copy, first in recording.derivation.copies.items():
        if first in recording.derivation.used and not _same_signal(recording, first, copy):
            label = recording.source.signals[first].label
            yield f"{label!r} occurs twice and the copies differ; the first is used"


def _same_signal(recording: Sampled, first: int, second: int) -> bool:
    source = recording.source
    rate = source.signals[first].rate
    if rate != source.signals[second].rate:
        return False
    try:
        pairs = [
            source.read([first, second], run, int(start * rate), int(stop * rate))
            for run, start, stop in _excerpts(recording)
        ]
    except IctusError:  # the copy is a dummy with no scale
        return False
    return all(np.array_equal(one, other, equal_nan=True) for one, other in pairs)


def odd_amplitudes(recording: Sampled) -> Iterator[str]:
    excerpts = [
        np.nan_to_num(recording.probe(run, np.linspace(start, stop, 128))).astype(float)
        for run, start, stop in _excerpts(recording)
    ]
    yield from _coarse_steps(recording, np.hstack(excerpts))
    spreads = np.array([(recording.weights @ (one - one[:, :1])).std(axis=1) for one in excerpts])
    if flat := [c for c, row in zip(recording.channels, spreads.T, strict=True) if not row.any()]:
        yield f"channels that seem flat throughout: {' '.join(flat)}"
    if spreads.any():
        typical = np.median(spreads[spreads > 0])
        if not _PLAUSIBLE_UV[0] <= typical <= _PLAUSIBLE_UV[1]:
            yield (
                f"an amplitude of {typical:.3g} uV is implausible for scalp EEG; "
                "if the unit is wrong, give --unit"
            )


def _coarse_steps(recording: Sampled, samples: NDArray[np.float64]) -> Iterator[str]:
    steps = np.array(list(map(_step, recording.rails, samples)))
    if len(coarse := np.flatnonzero(steps >= COARSE_STEP_UV)):
        used = recording.derivation.used
        labels = ", ".join(repr(recording.source.signals[used[row]].label) for row in coarse)
        yield (
            f"{'every signal' if len(coarse) == len(steps) else labels}: stored in steps of "
            f"{steps.max():.4g} uV, too coarse for EEG; export it again in steps of 1 uV or less"
        )


def _step(rails: Rails | None, samples: NDArray[np.float64]) -> float:
    """The declared step, or a larger one that the samples show: they may have been saved twice."""
    declared = rails.step if rails else 0.0
    levels, counts = np.unique(samples, return_counts=True)
    gaps = np.diff(levels)
    # Levels that are evenly spaced and mostly near the middle: no sine or square wave has those.
    if len(gaps) < 2 or counts.max() < len(samples) / 20 or counts.argmax() in (0, len(gaps)):
        return declared
    multiples = gaps / gaps.min()
    is_even = np.abs(multiples - multiples.round()).max() < 0.1 and np.median(multiples) < 1.1
    return max(declared, float(gaps.min())) if is_even else declared
