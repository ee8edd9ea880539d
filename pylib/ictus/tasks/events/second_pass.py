"""The second pass: an all-class autoencoder, two-way specialists, and the enhancer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.options import Conf
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.device import for_decoding
from ictus.nnet.sda import Sda, SdaOptions, train_sda
from ictus.nnet.sequences import FeatureSequence, StoredSequences
from ictus.nnet.weights import load_weights, save_weights
from ictus.tasks.events.options import EventOptions

_SETTINGS = "networks.json"


@dataclass(frozen=True, kw_only=True)
class AllClassOptions(SdaOptions):
    conf_name = "events_sda"


@dataclass(frozen=True, kw_only=True)
class SpecialistOptions(SdaOptions):
    conf_name = "events_specialist"


def network_settings(options: EventOptions, conf: Conf) -> list[SdaOptions]:
    """The all-class network's, then each specialist's."""
    epochs = options.specialist_epochs[: len(options.specialists)]
    return [conf.load(AllClassOptions), *(conf.load(SpecialistOptions, epochs=n) for n in epochs)]


def enhance(
    log_posteriors: NDArray[Any], specialists: Mapping[int, NDArray[Any]]
) -> NDArray[np.float64]:
    """Let a specialist overrule the all-class network where it finds its class and that does not.

    `specialists` gives (second, not or is) log-posteriors by class. The class takes the
    specialist's posterior, and the others share the rest as before. Of two, the surer wins.
    """
    enhanced, best = np.array(log_posteriors, np.float64), log_posteriors.argmax(axis=1)
    surest = np.zeros(len(best))
    for label, (against, towards) in ((k, pair.T) for k, pair in specialists.items()):
        wins = towards - against > surest
        surest[wins] = (towards - against)[wins]
        others = np.logaddexp.reduce(np.delete(log_posteriors, label, axis=1), axis=1)
        overruled = log_posteriors + (against - others)[:, None]
        overruled[:, label] = towards
        enhanced[wins] = np.where((best == label)[:, None], log_posteriors, overruled)[wins]
    return enhanced


@dataclass(frozen=True)
class SecondPass:
    all_classes: Sda
    specialists: dict[int, Sda]

    def log_posteriors(self, sequence: FeatureSequence) -> NDArray[np.float64]:
        two_way = {label: net.log_posteriors(sequence) for label, net in self.specialists.items()}
        return enhance(self.all_classes.log_posteriors(sequence), two_way)

    @classmethod
    def load(cls, directory: Path, inputs: int, num_classes: int) -> Self:
        networks = {}
        try:
            for number, (label, settings) in enumerate(read_json(directory / _SETTINGS)):
                outputs = 2 if number else num_classes
                options = SdaOptions.from_dict(settings)
                networks[label] = for_decoding(Sda(inputs, outputs, options), options.use_gpu)
                load_weights(directory / _weights(number), networks[label])
            return cls(networks.pop(None), networks)
        except (KeyError, TypeError, ValueError) as error:
            raise IctusError(f"{directory / _SETTINGS}: is damaged ({error!r})") from error


def _weights(number: int) -> str:
    return f"specialist{number}.npz" if number else "final.npz"


def train_second_pass(
    sequences: StoredSequences,
    classes: tuple[str, ...],
    specialists: tuple[str, ...],
    settings: list[SdaOptions],
    stage: Stage,
    runner: Runner,
) -> list[str]:
    """Write the networks into the stage's output, and return their files."""
    labels = [None, *map(classes.index, specialists)]
    for number, (label, options) in enumerate(zip(labels, settings, strict=True)):
        own, names, name = sequences, classes, "train"
        if label is not None:
            two_way = np.where(sequences.labels < 0, sequences.labels, sequences.labels == label)
            own, name = replace(sequences, labels=two_way), f"specialist{number}"
            names = (f"not {classes[label]}", classes[label])
        network = train_sda(own, names, options, stage, runner, name=name, oversample=True)
        save_weights(stage.output / _weights(number), network)
    stored = [[label, one.to_dict()] for label, one in zip(labels, settings, strict=True)]
    write_json(stage.output / _SETTINGS, stored)
    return [_SETTINGS, *map(_weights, range(len(labels)))]
