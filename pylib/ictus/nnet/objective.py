"""What the trainer is given: a network, its examples and its loss."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ictus.nnet.layers import weights_by_layer
from ictus.nnet.options import TrainOptions

Arrays = Sequence[NDArray[Any]]  # a batch: the first axis of each array runs over its examples


class Position(NamedTuple):
    """Where training stands. All count from 0."""

    epoch: int
    batch: int  # within the epoch
    step: int  # over all epochs


class Update(NamedTuple):
    """One optimiser, and the loss that it lowers on each batch."""

    name: str
    optimiser: torch.optim.Optimizer
    loss: Callable[[Any, Sequence[Tensor]], Tensor]


def make_optimiser(
    parameters: Iterable[Tensor], options: TrainOptions, rate: float | None = None
) -> torch.optim.Optimizer:
    momentum, betas = {"momentum": options.momentum}, {"betas": (options.beta1, 0.999)}
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "sgd": (torch.optim.SGD, {**momentum, "fused": True}),
        "rmsprop": (torch.optim.RMSprop, {**momentum, "alpha": 0.9}),
        "adagrad": (torch.optim.Adagrad, {}),
        "adadelta": (torch.optim.Adadelta, {"rho": 0.95}),
        "adam": (torch.optim.Adam, {**betas, "fused": True}),
        "adamax": (torch.optim.Adamax, betas),
        "nadam": (torch.optim.NAdam, betas),
    }
    kind, settings = kinds[options.optimiser]
    return kind(parameters, lr=options.learning_rate if rate is None else rate, **settings)


class Objective(ABC):
    """Subclasses are pickled into jobs, so they hold paths and settings rather than a corpus.

    Training may resume at any step. What changes in training must therefore be in the model's
    or an optimiser's state_dict, or follow from the Position.
    """

    options: TrainOptions

    @abstractmethod
    def build(self) -> nn.Module:
        """The untrained network, with every layer that it will ever have. Torch is seeded."""

    @abstractmethod
    def batches(self, epoch: int, rng: np.random.Generator) -> Iterable[Arrays]:
        """An epoch's batches, drawn with `rng` alone."""

    @abstractmethod
    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        """The loss of each example, or their mean (self-paced learning needs the former)."""

    def fetch(self, batch: Arrays) -> Arrays:
        """Load this process's share of a batch, where `batches` only says what to read."""
        return batch

    def updates(self, model: Any) -> list[Update]:
        """The updates that each batch makes, in order. A GAN has two."""
        return [Update("loss", make_optimiser(model.parameters(), self.options), self.loss)]

    def before_step(self, model: Any, at: Position) -> None:  # noqa: B027
        """Switch on layers that join late. Those that the loss does not reach stay as they are."""

    def rate_factor(self, at: Position) -> float:
        """The learning rate, as a multiple of the one that each optimiser was made with."""
        return 1 / (1 + self.options.rate_decay * at.step)

    def penalised(self, model: Any) -> list[Tensor]:
        """The weights that L1 and L2 act on."""
        layers = list(weights_by_layer(model))[: self.options.penalised_layers or None]
        return [weight for weights in layers for weight in weights]

    def validate(self, model: Any) -> dict[str, float]:
        """Figures for the history after each epoch. Early stopping watches "held_out_loss"."""
        return {}


def to_tensors(arrays: Arrays, model: nn.Module) -> list[Tensor]:
    device = next(model.parameters()).device
    return [torch.from_numpy(np.ascontiguousarray(array)).to(device) for array in arrays]
