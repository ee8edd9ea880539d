"""A small network that judges each channel in the light of the others. Scoring needs no torch."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from types import ModuleType
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ictus.base.options import Options, option

_BATCH = 96
_BLOCK_SECONDS = 40  # scored at once, to stay in the processor's cache
_LEARNING_RATE, _WEIGHT_DECAY = 5e-3, 0.05
_LARGEST_INPUT = 5  # in standard deviations
_DOUBT = 0.05  # of the labels, which do not say when each channel joins in
_SOFTNESS = 4.0  # of the maximum over the channels' log-odds, which is the head's

Array = NDArray[np.float32]


@dataclass(frozen=True, kw_only=True)
class ChannelNetOptions(Options):
    units: int = option("units in each of the network's two layers; 0 for none", 0, at_least=0)
    steps: int = option("batches that the network is trained on", 500, at_least=1)
    input_noise: float = option("noise on its inputs, in standard deviations", 0.15, at_least=0)


def _forward(library: ModuleType, inputs: Any, usable: Any, weights: Sequence[Any]) -> Any:
    """(second, channel) from (second, channel, input), in numpy or torch."""
    first, first_bias, own, head, second_bias, last, last_bias = weights
    hidden = (inputs.reshape(-1, len(first)) @ first + first_bias).clip(0)
    shown = hidden.reshape(*usable.shape, -1) * usable[..., None]
    mean = shown.sum(1) / usable.sum(1).clip(1)[:, None]
    context = library.hstack([mean, library.amax(shown, 1)]) @ head + second_bias
    return ((hidden @ own).reshape(shown.shape) + context[:, None]).clip(0) @ last + last_bias


@dataclass(frozen=True)
class ChannelNets:
    """Networks whose log-odds are averaged. Each array has a row for each network."""

    centre: Array
    scale: Array
    first: Array
    first_bias: Array
    own: Array
    head: Array
    second_bias: Array
    last: Array
    last_bias: Array

    def __post_init__(self) -> None:
        count, inputs, units = self.first.shape
        layers = (inputs, units), (units,), (units, units), (2 * units, units), (units,), (units,)
        wanted = [(count, *shape) for shape in ((inputs,), (inputs,), *layers, (1,))]
        if not count or [one.shape for one in vars(self).values()] != wanted:
            raise ValueError("its layers do not fit each other")

    @classmethod
    def joined(cls, parts: Sequence["ChannelNets"]) -> Self:
        return cls(*(np.concatenate([getattr(p, one.name) for p in parts]) for one in fields(cls)))

    def odds(self, inputs: Array, usable: NDArray[np.bool_]) -> Array:
        """(channel, second) from (channel, second, input)."""
        total = np.zeros(usable.shape, np.float32)
        for first in range(0, usable.shape[1], _BLOCK_SECONDS):
            block = np.s_[:, first : first + _BLOCK_SECONDS]
            rows, shown = inputs[block].transpose(1, 0, 2).copy(), usable[block].T.astype("f4")
            for centre, scale, *weights in zip(*vars(self).values(), strict=True):
                scaled = ((rows - centre) * scale).clip(-_LARGEST_INPUT, _LARGEST_INPUT)
                total[block] += _forward(np, scaled, shown, weights).T / len(self.first)
        return total

    @classmethod
    def trained(
        cls,
        inputs: NDArray[Any],
        usable: NDArray[np.bool_],
        labels: NDArray[np.bool_],
        options: ChannelNetOptions,
        seed: int,
    ) -> Self:
        """From (example, channel, input). A few channels may carry an example's seizure alone."""
        import torch

        rng, size, units = np.random.default_rng(seed), inputs.shape[2], options.units
        rows = inputs[:: 1 + len(inputs) // 1000][usable[:: 1 + len(inputs) // 1000]].astype("f4")
        centre, scale = rows.mean(axis=0), 1 / rows.std(axis=0).clip(1e-3)
        shapes = (
            (size, units),
            (units,),
            (units, units),
            (2 * units, units),
            (units,),
            (units,),
            (1,),
        )
        weights = [
            torch.tensor(
                (rng.uniform(-1, 1, shape) / shape[0] ** 0.5).astype("f4")
            ).requires_grad_()
            for shape in shapes
        ]
        optimiser = torch.optim.AdamW(weights, _LEARNING_RATE, weight_decay=_WEIGHT_DECAY)
        for step in range(options.steps):
            done = (step + 0.5) / options.steps
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(10 * done, (1 - done) / 0.9)
            chosen = rng.integers(len(labels), size=_BATCH)
            batch = ((inputs[chosen] - centre) * scale).clip(-_LARGEST_INPUT, _LARGEST_INPUT)
            batch += options.input_noise * rng.standard_normal((_BATCH, 1, size), np.float32)
            shown = torch.tensor(usable[chosen], dtype=torch.float32)
            odds = _forward(torch, torch.from_numpy(batch), shown, weights) / _SOFTNESS
            head = _SOFTNESS * (torch.logsumexp(odds + shown.log(), 1) - shown.sum(1).log())
            wanted = torch.tensor(labels[chosen] * (1 - _DOUBT) + _DOUBT / 2, dtype=torch.float32)
            optimiser.zero_grad()
            torch.nn.functional.binary_cross_entropy_with_logits(head, wanted).backward()
            optimiser.step()
        return cls(centre[None], scale[None], *(one.detach().numpy()[None] for one in weights))
