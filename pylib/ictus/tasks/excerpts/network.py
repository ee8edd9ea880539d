"""Training and running a network that classifies windows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from ictus.base.progress import say
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.device import device_of, for_decoding
from ictus.nnet.objective import Arrays, Objective, to_tensors
from ictus.nnet.trainer import train_network
from ictus.nnet.weights import load_weights, save_weights
from ictus.nnet.window_net import LIMIT
from ictus.tasks.excerpts.examples import Examples
from ictus.tasks.excerpts.options import WEIGHTS, NetworkOptions
from ictus.tasks.excerpts.patients import held_out_patients
from ictus.tasks.excerpts.windows import Scorer, Windows

_WINDOWS_FOR_SCALE = 256
_HELD_OUT_ROUNDS = 8
_WINDOWS_AT_ONCE = 64


class Standardise(nn.Module):
    """Takes out the median and a robust deviation of each place on the last axis."""

    centre: Tensor
    scale: Tensor

    def __init__(self, size: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(size))
        self.register_buffer("scale", torch.ones(size))

    def fit(self, values: NDArray[Any]) -> None:
        quantiles = np.percentile(values.reshape(-1, len(self.centre)), [16, 50, 84], axis=0)
        low, self.centre[:], high = torch.from_numpy(quantiles)
        self.scale[:] = torch.where(high > low, (high - low) / 2, 1)

    def forward(self, values: Tensor) -> Tensor:
        return ((values - self.centre) / self.scale).clamp(-LIMIT, LIMIT)


@dataclass
class _Rounds(Objective):
    options: NetworkOptions
    make_network: Callable[[], Any]
    examples: Examples
    held_out: Examples

    def build(self) -> nn.Module:
        network = self.make_network()
        picks = self.examples.sampler.rounds(
            _WINDOWS_FOR_SCALE, np.random.default_rng(self.options.seed)
        )
        network.fit_normalisation(self.examples.read(picks)[0])
        return network

    def batches(self, epoch: int, rng: np.random.Generator) -> Iterator[Arrays]:
        steps, size = self.options.steps, self.options.batch_size
        for picks in np.split(
            self.examples.sampler.rounds(steps * size, rng, self.options.balance), steps
        ):
            yield [picks]

    def fetch(self, batch: Arrays) -> Arrays:
        return self.examples.read(batch[0])

    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        return functional.cross_entropy(model(batch[0]).flatten(1), batch[1], reduction="none")

    def validate(self, model: Any) -> dict[str, float]:
        if not (count := _HELD_OUT_ROUNDS * len(self.held_out.stored)):
            return {}
        rng = np.random.default_rng(self.options.seed)  # the same windows after every epoch
        picks = self.held_out.sampler.rounds(count, rng, self.options.balance)
        batches = map(self.held_out.read, np.array_split(picks, -(-count // _WINDOWS_AT_ONCE)))
        total = sum(self.loss(model, to_tensors(batch, model)).sum() for batch in batches)
        return {"held_out_loss": float(total) / count}


def fit_network(
    make_network: Callable[[], nn.Module],
    examples: Examples,
    options: NetworkOptions,
    stage: Stage,
    runner: Runner,
) -> None:
    """Train a network, which has `fit_normalisation(windows)`, into the stage's output."""
    excerpts = (one.excerpt for one in examples.stored)
    if patients := held_out_patients(excerpts, options.held_out, options.seed):
        say(f"holding out {' '.join(sorted(patients))}, as --held-out asks")
    objective = _Rounds(options, make_network, *examples.split(patients))
    save_weights(stage.output / WEIGHTS, train_network(objective, stage, runner))


def load_scorer(network: nn.Module, directory: Path, use_gpu: str) -> Scorer:
    load_weights(directory / WEIGHTS, network)
    return partial(_log_probabilities, for_decoding(network, use_gpu))


@torch.inference_mode()
def _log_probabilities(network: nn.Module, windows: Windows) -> NDArray[np.float32]:
    batches = torch.from_numpy(windows).to(device_of(network)).split(_WINDOWS_AT_ONCE)
    return torch.cat([network(batch).flatten(1) for batch in batches]).log_softmax(1).cpu().numpy()
