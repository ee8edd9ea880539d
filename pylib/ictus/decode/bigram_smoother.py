"""The third pass: each epoch's posteriors, weighed by what a class bigram expects of its context.

These are equations 13 to 16 of Golmohammadi et al. (2019), for any number of classes.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.options import Options, option

SMOOTHER_FILE = "smoother.json"
_TINY = 1e-300


@dataclass(frozen=True, kw_only=True)
class SmootherOptions(Options):
    conf_name = "smoother"

    epoch_prior: float = option("epsilon: each class's prior in the file's mean", at_least=0)
    prior_weight: float = option("M: how many epochs that prior counts as", at_least=0)
    decay: float = option("lambda: the i-th neighbour weighs exp(-i * decay)", at_least=0)
    mean_weight: float = option("alpha: weight of the file's mean in the context", at_least=0)
    grammar_weight: float = option("gamma: iteration n has the exponent gamma / n", at_least=0)
    context: int = option("N: neighbours on each side", at_least=1)
    iterations: int = option("the most iterations; 0 turns smoothing off", at_least=0)


def _normalised(log_values: NDArray[Any]) -> NDArray[np.float64]:
    return log_values - np.logaddexp.reduce(log_values, axis=1, keepdims=True)


@dataclass(frozen=True)
class Smoother:
    bigram: NDArray[np.float64]  # from, to; rows need not sum to 1
    options: SmootherOptions

    def save(self, directory: Path) -> str:
        stored = {"bigram": self.bigram.tolist(), "options": self.options.to_dict()}
        write_json(directory / SMOOTHER_FILE, stored)
        return SMOOTHER_FILE

    @classmethod
    def load(cls, directory: Path) -> Self:
        stored = read_json(path := directory / SMOOTHER_FILE)
        try:
            bigram = np.array(stored["bigram"], np.float64)
            return cls(bigram, SmootherOptions.from_dict(stored["options"]))
        except (KeyError, TypeError, ValueError) as error:
            raise IctusError(f"{path}: is damaged ({error!r}); train again") from error

    def smooth(self, log_posteriors: NDArray[Any], *, until_stable: bool) -> NDArray[np.float64]:
        """New log-posteriors (epoch, class).

        With `until_stable`, an iteration that changes no label is the last. Without, all files
        get as many, so that their scores are on one scale.
        """
        current = _normalised(log_posteriors.astype(np.float64))
        for iteration in range(1, self.options.iterations + 1):
            labels, exponent = current.argmax(axis=1), self.options.grammar_weight / iteration
            current = _normalised(current + exponent * np.log(self._expected(np.exp(current))))
            if until_stable and (current.argmax(axis=1) == labels).all():
                break
        return current

    def _expected(self, posteriors: NDArray[np.float64]) -> NDArray[np.float64]:
        """How well each class fits between the left and the right context, mirrored at the ends."""
        options, length = self.options, len(posteriors)
        mean = posteriors.sum(axis=0) + options.epoch_prior * options.prior_weight
        mean /= length + options.prior_weight
        reach, weights = options.context, np.exp(-options.decay * np.arange(options.context))
        weights /= weights.sum()
        padded = np.pad(posteriors, ((reach, reach), (0, 0)), "reflect")
        windows = np.lib.stride_tricks.sliding_window_view(padded, reach, axis=0)
        left, right = (
            (near + options.mean_weight * mean) / (1 + options.mean_weight)
            for near in (windows[:length] @ weights[::-1], windows[reach + 1 :] @ weights)
        )
        bigram = self.bigram / self.bigram.sum(axis=1, keepdims=True)
        return np.maximum((left @ bigram) * (right @ bigram.T), _TINY)


def estimate_bigram(sequences: Iterable[NDArray[Any]], num_classes: int) -> NDArray[np.float64]:
    """How often each class follows each, with one added to every count. Negative is unlabelled."""
    counts = np.ones((num_classes, num_classes))
    for labels in sequences:
        known = (labels[:-1] >= 0) & (labels[1:] >= 0)
        np.add.at(counts, (labels[:-1][known], labels[1:][known]), 1)
    return counts / counts.sum(axis=1, keepdims=True)
