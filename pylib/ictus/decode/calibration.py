"""What a model knows of its own scores from held-out patients: their prior and false alarms."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.progress import warn
from ictus.models.manifest import Model

CALIBRATION = "calibration.json"
SAME_ALARM_SECONDS = 10.0  # alarms this close together count as one
_LARGEST_ODDS = 16.0  # in logs; float32 has few values nearer to 1
_TRIED_ODDS = np.arange(-240, 321) / 20


def probabilities(odds: Any) -> NDArray[np.float32]:
    return (1 / (1 + np.exp(-np.clip(odds, -60, _LARGEST_ODDS)))).astype(np.float32)


def log_odds(chance: float) -> float:
    return math.log(chance / (1 - chance))


def _count_false_alarms(odds: NDArray[Any], seizing: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each threshold tried, the runs of seconds at or above it that touch no seizure."""
    before, counts = np.append(0, seizing.cumsum()), np.zeros(len(_TRIED_ODDS), np.int64)
    for place in np.flatnonzero((odds.min() - 1 <= _TRIED_ODDS) & (odds.max() >= _TRIED_ODDS)):
        edges = np.flatnonzero(np.diff(odds >= _TRIED_ODDS[place], prepend=False, append=False))
        apart = np.repeat(edges[2::2] - edges[1:-1:2] > SAME_ALARM_SECONDS, 2)
        edges = edges[np.pad(apart, 1, constant_values=True)]
        counts[place] = np.sum(before[edges[::2]] == before[edges[1::2]])
    return counts


@dataclass(frozen=True)
class Calibration:
    prior: float  # the share of seizure among the training seconds, which the scores assume
    background_hours: float
    # Falling thresholds, each with the most false alarms that it or any higher one raised.
    thresholds: list[float]
    false_alarms: list[int]

    @classmethod
    def measure(cls, tracks: Sequence[tuple[NDArray[Any], NDArray[Any]]], prior: float) -> Self:
        """From the log-odds and the label of each second of held-out stretches."""
        counts = np.sum([_count_false_alarms(*track) for track in tracks if len(track[0])], axis=0)
        most = np.maximum.accumulate(counts[::-1])
        lowest = np.flatnonzero(np.diff(most))  # below the last, alarms only merge
        lowest = lowest if len(lowest) else np.flatnonzero(_TRIED_ODDS[::-1] == 0)
        hours = sum(int((~labels).sum()) for _, labels in tracks) / 3600
        thresholds = probabilities(_TRIED_ODDS[::-1][lowest]).tolist()
        return cls(prior, hours, thresholds, most[lowest].tolist())

    def write(self, directory: Path) -> None:
        write_json(directory / CALIBRATION, asdict(self))

    @classmethod
    def of(cls, model: Model) -> Self:
        if CALIBRATION not in model.files:
            raise IctusError(
                f"{model.directory}: {model.system} has no calibration, which --false-alarms and "
                "--prior need; use duet, rhythm or boost, or steps/tune.sh --max-fa-24h"
            )
        return cls(**read_json(model.directory / CALIBRATION))

    def threshold_for(self, per_day: float) -> float:
        """The lowest threshold that kept the held-out false alarms within this many in 24 h."""
        if not per_day >= 0:
            raise IctusError(f"--false-alarms must be 0 or more, not {per_day}")
        allowed = per_day * self.background_hours / 24
        if allowed < 3:  # the rule of three: even a count of 0 does not bound the rate so low
            warn(
                f"the model's {self.background_hours:.1f} h of held-out background are too few "
                f"to vouch for {per_day:g} false alarms a day"
            )
        return self.thresholds[
            max(0, int(np.searchsorted(self.false_alarms, allowed, "right")) - 1)
        ]

    def odds_factor(self, prior: float) -> float:
        """What the odds are multiplied by where seizures take this share of the time."""
        if not 0 < prior < 1:
            raise IctusError(f"--prior is a share of the time, between 0 and 1, not {prior}")
        return math.exp(log_odds(prior) - log_odds(self.prior))
