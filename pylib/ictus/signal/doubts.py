"""Warnings that need a look at the samples. They read a few short excerpts, never the whole."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ictus.base.errors import IctusError

if TYPE_CHECKING:
    from ictus.signal.recording import Recording

_PLAUSIBLE_UV = (0.5, 1500.0)  # a typical channel's standard deviation
_EXCERPT_SECONDS = 2.0


def _excerpts(recording: "Recording") -> Iterator[tuple[int, float, float]]:
    """(run, start, stop), with times from the start of the run."""
    for share in (0.1, 0.3, 0.5, 0.7, 0.9):
        run = int(share * len(recording.runs))
        length = recording.runs[run][1] - recording.runs[run][0]
        start = share * max(0, length - _EXCERPT_SECONDS)
        yield run, start, min(start + _EXCERPT_SECONDS, length)


def differing_copies(recording: "Recording") -> Iterator[str]:
    for copy, first in recording.derivation.copies.items():
        if first in recording.derivation.used and not _same_signal(recording, first, copy):
            label = recording.source.signals[first].label
            yield f"{label!r} occurs twice and the copies differ; the first is used"


def _same_signal(recording: "Recording", first: int, second: int) -> bool:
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


def odd_amplitudes(recording: "Recording") -> Iterator[str]:
    excerpts = (
        np.nan_to_num(recording.probe(run, np.linspace(start, stop, 128))).astype(float)
        for run, start, stop in _excerpts(recording)
    )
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
