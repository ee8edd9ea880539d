"""Decoding a detection's graded scores anew, at another acoustic scale and class bias.

Tuning can then vary both, as Kaldi's scoring varies its weights, without the features or the model.
Each channel's seconds pass through an HMM with one state a class, and its posteriors are exact.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ictus.base.kernels import kernel
from ictus.decode.detector import Detection
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.io.events import SEIZURE, Event

_CHANGE = 0.01  # the chance, each second, of changing class
_LARGEST_ODDS = 30.0


@kernel("f8[:, ::1](f8[:, ::1])")
def _posteriors(ratios: Any) -> Any:
    """Forward-backward on the odds of seizure, from likelihood ratios by channel and second.

    Background is taken to lie beyond both edges, so that events are not drawn to them.
    """
    result, stay = np.empty_like(ratios), 1 - _CHANGE
    for channel in range(len(ratios)):
        row, out, odds = ratios[channel], result[channel], _CHANGE / stay
        for second in range(len(row)):
            out[second] = odds = odds * row[second]
            odds = (stay * odds + _CHANGE) / (_CHANGE * odds + stay)
        odds = _CHANGE / stay
        for second in range(len(row) - 1, -1, -1):
            out[second] = out[second] * odds / (1 + out[second] * odds)
            odds *= row[second]
            odds = (stay * odds + _CHANGE) / (_CHANGE * odds + stay)
    return result


def rescored(detection: Detection, acoustic_scale: float, class_bias: float) -> Detection:
    """The detection with new events for its channels; unchanged if the scale is 0.

    `class_bias` is added to each frame's log-likelihood ratio, and the scale weighs the sum.
    """
    if not acoustic_scale or detection.channel_scores is None:
        return detection
    scores = detection.channel_scores.astype(np.float64, order="C")
    with np.errstate(divide="ignore"):
        odds = FRAMES_PER_SECOND * acoustic_scale * (np.log(scores / (1 - scores)) + class_bias)
    posteriors = _posteriors(np.exp(odds.clip(-_LARGEST_ODDS, _LARGEST_ODDS)))
    rows, edges = np.nonzero(np.diff(posteriors > 0.5, prepend=False, append=False))
    rows, firsts, lasts = rows[::2], edges[::2], edges[1::2]
    sums = np.pad(posteriors, ((0, 0), (1, 0))).cumsum(axis=1)
    means = ((sums[rows, lasts] - sums[rows, firsts]) / (lasts - firsts)).round(4)
    columns = firsts.astype(float), np.minimum(lasts, detection.duration), rows, means
    events = (
        Event(start, stop, SEIZURE, detection.channels[row], mean)
        for start, stop, row, mean in zip(*(column.tolist() for column in columns), strict=True)
    )
    return replace(detection, events=tuple(sorted(events)))
