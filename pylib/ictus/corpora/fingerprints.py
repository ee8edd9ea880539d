"""Recognising a signal again, whatever its file is called and whatever its header says.

A fingerprint is the signal's length and, at fixed moments, how much the electrodes differ in their
change over a tenth of a second. Their order, names, gain and reference do not enter, and rounding
to another converter step changes it too little to matter. A digest of the samples would miss all
of those. A filtered, resampled or shortened copy is another signal.
"""

import base64
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ictus.signal.names import is_electrode
from ictus.signal.recording import Recording

# Close together at first and then ever further apart, so a second gives 14 and a day 131.
_MOMENTS = 0.3 * (1.1 ** np.arange(1, 180) - 1)
_CHANGE_SECONDS = 0.113  # no multiple of a mains period or of a usual test signal's
_READ_SECONDS = 10  # moments this close are read in one piece
_FEWEST_LEVELS = 8  # flat signal and calibration pulses are alike in everybody's files
_TOLERANCE = 0.02
_SAME_LENGTH = 1.0  # seconds; a last record may have been padded or dropped


def _changes(recording: Recording) -> Iterator[NDArray[np.float32]]:
    """(electrode, moment), in pieces. Moments count the seconds of signal, so not the gaps."""
    source, leads = recording.source, recording.derivation.leads
    scalp = [index for index, lead in leads.items() if is_electrode(lead.electrode)]
    scalp = scalp or recording.derivation.used
    rate = Counter(source.signals[index].rate for index in scalp).most_common(1)[0][0]
    scalp = [index for index in scalp if source.signals[index].rate == rate]
    scalp = [index for index in scalp if index not in recording.derivation.copies]
    lag, passed = round(_CHANGE_SECONDS * rate), 0
    places = (_MOMENTS * float(rate)).astype(np.int64)
    for run, (start, stop) in enumerate(recording.runs):
        length = round((stop - start) * rate)
        own = places[(places >= passed) & (places < passed + length - lag)] - passed
        for _, near in groupby(own.tolist(), lambda place: place // (_READ_SECONDS * rate)):
            at = np.array(list(near))
            samples = source.read(scalp, run, int(at[0]), int(at[-1]) + lag + 1)
            yield np.nan_to_num(
                samples[:, at - at[0] + lag] - samples[:, at - at[0]], posinf=0, neginf=0
            )
        passed += length


def fingerprint(recording: Recording) -> str:
    """One word; or an empty string for signal too short or too plain to be anybody's."""
    if not (pieces := list(_changes(recording))):
        return ""
    changes = np.hstack(pieces).astype(np.float64)
    electrodes_differ = np.ptp(changes, axis=0).any()
    levels = changes.std(axis=0) if electrodes_differ else np.abs(changes[0])
    if len(np.unique(np.log(levels[levels > 0]) // _TOLERANCE)) < _FEWEST_LEVELS:
        return ""
    stored = (levels / np.median(levels[levels > 0])).clip(max=60_000).astype("<f2")
    return f"{recording.duration:.3f}:{base64.b64encode(stored.tobytes()).decode()}"


def parse_fingerprint(text: str) -> tuple[float, NDArray[np.float32]]:
    seconds, levels = text.split(":")
    return float(seconds), np.frombuffer(base64.b64decode(levels), "<f2").astype(np.float32)


def _alike(first: NDArray[np.float32], second: NDArray[np.float32]) -> bool:
    first, second = first[: len(second)], second[: len(first)]
    if not (first.any() and second.any()):
        return False
    first, second = first / first.sum(), second / second.sum()
    slack = _TOLERANCE * np.maximum(first, np.median(first))
    return bool((np.abs(first - second) <= slack).all())


def same_signals(first: Mapping[str, str], second: Mapping[str, str]) -> list[tuple[str, str]]:
    """Each pair of keys, one of either mapping, whose fingerprints are of the same signal."""
    others = sorted(
        ((*parse_fingerprint(text), key) for key, text in second.items() if text),
        key=lambda other: other[0],
    )
    lengths = [seconds for seconds, _, _ in others]
    openings = np.array([_opening(levels) for _, levels, _ in others])
    pairs = []
    for key, text in first.items():
        if not (text and others):
            continue
        seconds, levels = parse_fingerprint(text)
        low = bisect_right(lengths, seconds - _SAME_LENGTH)
        high = bisect_left(lengths, seconds + _SAME_LENGTH)
        # Whole corpora are cut to one length, so most are ruled out together.
        near = np.abs(openings[low:high] - _opening(levels)).max(axis=1) <= 2 * _TOLERANCE
        candidates = (others[low + at] for at in np.flatnonzero(near))
        pairs += [(key, name) for _, other, name in candidates if _alike(levels, other)]
    return pairs


def _opening(levels: NDArray[np.float32]) -> NDArray[np.float32]:
    opening = np.resize(levels, _FEWEST_LEVELS)
    return np.asarray(opening / (opening.max() + 1))
