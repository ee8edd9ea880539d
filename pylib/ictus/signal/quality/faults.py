"""Spans that cannot be judged, and the warnings that tell of them."""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.io.spans import joined, total

FRAMES_PER_SECOND = 10
_SPANS_NAMED = 3

Reasons = NDArray[np.uint8]  # a Reason for each place, or 0 where there is EEG


class Reason(IntEnum):
    """Where several hold, the highest is given: it explains the others."""

    ELECTRODE_POPS = 1
    FLAT = 2
    BRIDGED = 3
    DETACHED = 4
    COARSE_STEPS = 5
    MAINS_ONLY = 6
    TEST_SIGNAL = 7
    SATURATED = 8

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


_EXPLANATIONS = {
    Reason.ELECTRODE_POPS: "electrode pops",
    Reason.FLAT: "flat signal",
    Reason.BRIDGED: "bridged electrodes (both record the same)",
    Reason.DETACHED: "a detached electrode",
    Reason.COARSE_STEPS: "steps too coarse to show the EEG",
    Reason.MAINS_ONLY: "mains hum only, with no EEG",
    Reason.TEST_SIGNAL: "a test signal (calibration), with no EEG",
    Reason.SATURATED: "saturated signal",
}


class Fault(NamedTuple):
    """A span of one channel that is left out. Times are seconds of the recording."""

    start: float
    stop: float
    channel: str
    reason: str


def faults_in(
    reasons: Reasons, channels: Sequence[str], start: float, stop: float
) -> Iterator[Fault]:
    """The spans of (channel, frame), whose frames run from `start` to `stop`."""
    for row in np.flatnonzero(reasons.any(axis=1)).tolist():
        edges = [0, *(np.flatnonzero(np.diff(reasons[row])) + 1).tolist(), reasons.shape[1]]
        for first, last in pairwise(edges):
            if code := int(reasons[row, first]):
                times = (min(start + frame / FRAMES_PER_SECOND, stop) for frame in (first, last))
                begin, end = (round(time, 4) for time in times)
                yield Fault(begin, end, channels[row], Reason(code).words)


def joined_faults(faults: Iterable[Fault]) -> list[Fault]:
    """In order of time, with the pieces of one fault in neighbouring stretches made one."""
    alike: dict[tuple[str, str], list[Fault]] = {}
    for fault in faults:
        alike.setdefault((fault.channel, fault.reason), []).append(fault)
    return sorted(Fault(*span, *key) for key, pieces in alike.items() for span in joined(pieces))


def describe_faults(faults: Sequence[Fault], channels: Sequence[str]) -> list[str]:
    """One warning for each reason, with its channels and times."""
    warnings = []
    for reason in reversed(Reason):
        own = [fault for fault in faults if fault.reason == reason.words]
        if not own:
            continue
        affected, spans = {fault.channel for fault in own}, joined(own)
        where = " ".join(channel for channel in channels if channel in affected)
        when = ", ".join(f"{start:.10g}-{stop:.10g} s" for start, stop in spans[:_SPANS_NAMED])
        if len(spans) > _SPANS_NAMED:
            when += f" and {len(spans) - _SPANS_NAMED} more"
        warnings.append(
            f"{_EXPLANATIONS[reason]}: {round(total(spans), 1):.10g} s could not be judged on "
            f"{'all channels' if len(affected) == len(channels) > 1 else where} ({when})"
        )
    return warnings
