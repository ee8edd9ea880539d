"""The stacked denoising autoencoder: layer-wise pre-training, then fine-tuning as a classifier."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.noise import draw_like
from ictus.nnet.options import require_fractions
from ictus.nnet.sequence_net import Reduction, SequenceNet, SequenceObjective, SequenceOptions
from ictus.nnet.sequences import StoredSequences
from ictus.nnet.trainer import train_network

_SIGMOID_GAIN = 4.0  # a sigmoid's slope is a quarter of tanh's


@dataclass(frozen=True, kw_only=True)
class SdaOptions(SequenceOptions):
    average: int = option("each input is the mean of this many neighbouring seconds", at_least=1)
    layers: tuple[int, ...] = option("units of each hidden layer", at_least=1)
    corruption: float = option("share of a layer's inputs masked in pre-training")
    pretrain_epochs: int = option("epochs of pre-training, for each layer", at_least=0)
    pretrain_rate: float = option("learning rate of pre-training", at_least=0)
    pretrain_batch_size: int = option("examples in one update of pre-training", at_least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "corruption")
        if not self.layers:
            raise IctusError("--layers must hold at least one number")


class Denoiser(nn.Module):
    """One autoencoder. It decodes with the transpose of the weights that it encodes with.

    Values pass between layers less 0.5. That only shifts the biases, but without it the mean
    dominates every gradient, and at the published rates all units die in the first updates.
    """

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.empty(outputs, inputs))
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.input_bias = nn.Parameter(torch.zeros(inputs))
        nn.init.xavier_uniform_(self.weight, _SIGMOID_GAIN)

    def forward(self, values: Tensor) -> Tensor:
        return functional.linear(values, self.weight, self.bias).sigmoid() - 0.5

    def reconstruction_loss(self, values: Tensor, corruption: float) -> Tensor:
        """Each example's cross-entropy, summed over its values."""
        code = self(values * (draw_like(torch.rand, values) >= corruption))
        logits = functional.linear(code, self.weight.T, self.input_bias)
        losses = functional.binary_cross_entropy_with_logits(logits, values + 0.5, reduction="none")
        return losses.sum(dim=1)


class Sda(SequenceNet):
    def __init__(self, inputs: int, num_classes: int, options: SdaOptions) -> None:
        super().__init__()
        torch.default_generator.manual_seed(options.seed)
        self.seconds, self._average = options.window + options.average - 1, options.average
        self.front = Reduction(inputs, options.pca_dim)
        sizes = (options.window * options.pca_dim, *options.layers)
        self.stack = nn.Sequential(*(Denoiser(*pair) for pair in pairwise(sizes)))
        self.output = nn.Linear(sizes[-1], num_classes)
        nn.init.zeros_(self.output.weight)

    def visible(self, steps: Tensor) -> Tensor:
        """The first layer's input, squashed like a hidden layer's as cross-entropy needs."""
        return self.front(steps).unfold(1, self._average, 1).mean(dim=3).flatten(1).sigmoid() - 0.5

    def forward(self, steps: Tensor) -> Tensor:
        return self.output(self.stack(self.visible(steps)))


@dataclass
class _Pretraining(SequenceObjective):
    options: SdaOptions
    depth: int = 0

    def build(self) -> nn.Module:
        model: Any = super().build().requires_grad_(False)
        model.stack[self.depth].requires_grad_(True)
        return model

    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        below = model.stack[: self.depth](model.visible(batch[0]))
        return model.stack[self.depth].reconstruction_loss(below, self.options.corruption)


def train_sda(
    sequences: StoredSequences,
    classes: Sequence[str],
    options: SdaOptions,
    stage: Stage,
    runner: Runner,
    *,
    name: str = "train",
    oversample: bool = False,
) -> Sda:
    model = Sda(sequences.shape[-1], len(classes), options)
    model.front.fit(sequences)
    for depth in range(len(options.layers) if options.pretrain_epochs else 0):
        settings = replace(
            options,
            epochs=options.pretrain_epochs,
            learning_rate=options.pretrain_rate,
            batch_size=options.pretrain_batch_size,
            self_paced=0.0,  # its limit is one of the classifier's loss
        )
        objective = _Pretraining(settings, model, sequences, classes, oversample, depth)
        model = train_network(objective, stage, runner, f"{name}_layer{depth + 1}")
    tuning = SequenceObjective(options, model.requires_grad_(True), sequences, classes, oversample)
    trained: Sda = train_network(tuning, stage, runner, name)
    return trained
