"""A trained event model, and what each of its passes makes of a stretch."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.decode.bigram_smoother import Smoother
from ictus.features.stretch import Stretch
from ictus.models.manifest import Model
from ictus.systems.epochwise.second_pass import Supervectors
from ictus.systems.epochwise.seconds import usable_seconds
from ictus.tasks.events.classes import ClassOptions
from ictus.tasks.events.options import TASK, EventOptions

CLASSES_FILE = "classes.json"
_LOG_NOTHING = -1e4  # the log-posterior of an event where there is no signal


class Passes(NamedTuple):
    """Log-posteriors. Where there is no signal, the background is certain."""

    by_channel: NDArray[np.float32]  # channel, second, class
    whole_head: list[NDArray[np.float32]]  # second, class; pass 1 averages the channels
    has_signal: NDArray[np.bool_]  # second


def read_classes(model: Model) -> ClassOptions:
    if model.task != TASK:
        raise IctusError(f"{model.directory}: a model of the {model.task} task, not of events")
    return ClassOptions.from_dict(read_json(model.directory / CLASSES_FILE))


def _log_softmax(scores: NDArray[Any]) -> NDArray[Any]:
    return scores - np.logaddexp.reduce(scores, axis=-1, keepdims=True)


@dataclass
class Classifier:
    """All three passes, or only the first for a model that has no others."""

    model: Model

    def __post_init__(self) -> None:
        self.classes, self._first = read_classes(self.model), Supervectors.load(self.model)
        self._later = None
        if self.model.system == EventOptions.conf_name:
            from ictus.tasks.events.second_pass import SecondPass  # needs torch

            directory, count = self.model.directory, len(self.classes.classes)
            second = SecondPass.load(directory, self._first.dim, count)
            self._later = second, Smoother.load(directory)

    def classify(self, stretch: Stretch) -> Passes:
        by_channel = _log_softmax(self._first.hmms.score(stretch.feats))
        usable = usable_seconds(stretch)
        has_signal = np.logical_or.reduce(usable)
        totals = (by_channel * usable[..., None]).sum(axis=0)
        passes = [_log_softmax(totals / usable.sum(axis=0).clip(1)[:, None])]
        if self._later:
            second, smoother = self._later
            sequence = self._first.arrange(stretch, np.exp(by_channel))
            passes.append(self._silenced(second.log_posteriors(sequence), has_signal))
            passes.append(smoother.smooth(passes[-1], until_stable=True))
        whole_head = [self._silenced(one, has_signal) for one in passes]
        return Passes(self._silenced(by_channel, usable), whole_head, has_signal)

    def _silenced(self, scores: NDArray[Any], usable: NDArray[np.bool_]) -> NDArray[np.float32]:
        silence = np.full(scores.shape[-1], _LOG_NOTHING)
        silence[self.classes.background_index] = 0
        return np.where(usable[..., None], scores, silence).astype(np.float32)


def target_log_odds(log_posteriors: NDArray[Any], classes: ClassOptions) -> NDArray[Any]:
    """Of any target against all the other classes."""
    targets = classes.target_indexes
    groups = log_posteriors[..., targets], np.delete(log_posteriors, targets, axis=-1)
    return np.subtract(*(np.logaddexp.reduce(group, axis=-1) for group in groups))
