"""Teaching a window network to tell seizure from background."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.convolutions import Autoencoder
from ictus.nnet.loop import WATCHED
from ictus.nnet.objective import Arrays, Objective, to_tensors
from ictus.nnet.options import TrainOptions
from ictus.nnet.recurrent import RecurrentOptions
from ictus.nnet.trainer import train_network
from ictus.nnet.window_examples import WindowExamples
from ictus.nnet.window_net import WindowNet
from ictus.nnet.window_options import ConvOptions

SomeOptions = TypeVar("SomeOptions", bound=TrainOptions)


@dataclass
class WindowObjective(Objective):
    options: TrainOptions
    examples: WindowExamples
    start: nn.Module

    def build(self) -> nn.Module:
        return copy.deepcopy(self.start)

    def batches(self, epoch: int, rng: np.random.Generator) -> Iterable[Arrays]:
        return self.examples.plans(epoch, rng)

    def fetch(self, batch: Arrays) -> Arrays:
        return self.examples.read(batch)

    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        frames, labels = batch
        return model.losses(model(frames), labels)

    def validate(self, model: Any) -> dict[str, float]:
        losses = [self.loss(model, to_tensors(batch, model)) for batch in self.examples.held_out()]
        return {WATCHED: torch.stack(losses).mean().item()} if losses else {}


class AutoencoderObjective(WindowObjective):
    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        return model(batch[0])


def first_phase(options: SomeOptions, epochs: int) -> SomeOptions:
    """The settings for a training that only prepares the main one."""
    return replace(options, epochs=epochs, self_paced=0.0, average_epochs=0, patience=0)


def pretrained(network: Any, examples: WindowExamples, stage: Stage, runner: Runner) -> Any:
    """`network`, with its convolutions trained as an autoencoder if the options ask for it."""
    options = examples.options
    if not isinstance(options, ConvOptions) or not options.pretrain_epochs:
        return network
    phase = first_phase(options, options.pretrain_epochs)
    objective = AutoencoderObjective(phase, examples, Autoencoder(network, options))
    return train_network(objective, stage, runner, "autoencoder").network


def warmed_up(network: Any, examples: WindowExamples, stage: Stage, runner: Runner) -> Any:
    """A recurrent network takes windows of any length, so it may begin with short ones."""
    options = examples.options
    if not isinstance(options, RecurrentOptions) or not options.warm_up_epochs:
        return network
    phase = replace(
        first_phase(options, options.warm_up_epochs),
        window=options.warm_up_window,
        learning_rate=options.warm_up_rate,
        batch_size=options.batch_size * options.span,
        span=1,
    )
    short = type(network)(network.head, phase)
    short.load_state_dict(network.state_dict())
    objective = WindowObjective(phase, replace(examples, options=phase), short)
    network.load_state_dict(train_network(objective, stage, runner, "warm_up").state_dict())
    return network


def fit_windows(network: Any, examples: WindowExamples, stage: Stage, runner: Runner) -> WindowNet:
    start = warmed_up(pretrained(network, examples, stage, runner), examples, stage, runner)
    return train_network(WindowObjective(examples.options, examples, start), stage, runner)
