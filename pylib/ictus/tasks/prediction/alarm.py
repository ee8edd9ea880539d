"""From each second's probability to an alarm, using the past alone."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.tasks.excerpts.windows import Scored

ALARM_FILE = "alarm.json"
_LEAST_JUDGED = 0.8  # of the smoothed seconds; a mean of few would stray, and alarm, more often

Risks = NDArray[np.float64]  # [k] is known when second k ends; NaN where there is no decision


class Alarm(NamedTuple):
    """It sounds while the risk is above the threshold."""

    smoothing: int
    threshold: float
    false_alarms: float  # the share asked of dev


def risks(scored: Scored, end: float, smoothing: int) -> Risks:
    """The mean probability of a seizure's recording, over the last `smoothing` seconds."""
    count = math.ceil(round(end, 4))
    seconds = (np.ceil(scored.ends.round(1)).astype(np.intp) - 1).clip(0, count - 1)
    totals, judged = (
        np.convolve(np.bincount(seconds, weights, count), np.ones(smoothing))[:count]
        for weights in (np.exp(scored.scores[:, 1], dtype=np.float64), None)
    )
    enough = judged >= _LEAST_JUDGED * smoothing
    return np.divide(totals, judged, out=np.full(count, np.nan), where=enough)


def risk_before(onset: float, lead: float, known: Risks) -> float:
    """The last decision that is made at least `lead` seconds before the onset, or NaN."""
    second = math.floor(onset - lead) - 1
    return float(known[second]) if 0 <= second < len(known) else math.nan


def threshold_for(share: float, seizure_free: Iterable[Risks]) -> float:
    """A risk that at most `share` of these seconds exceed."""
    values = np.concatenate([np.empty(0), *seizure_free])
    if np.isnan(values).all():
        raise IctusError(
            "dev has no usable seizure-free recording as long as --smoothing, "
            "so no threshold can be set; add some"
        )
    return float(np.nanquantile(values, 1 - share, method="higher"))
