"""A time-delay network that judges each channel in the light of the others and of its patient."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ictus.nnet.noise import draw

_BYPASS = 0.66  # of a layer's input that joins its output, as in Kaldi's TDNN-F
_SOFT_LIMIT = 3.0  # in spreads from the median: an artefact cannot push an input further


def _head_mean(values: Tensor, usable: Tensor) -> Tensor:
    shares = usable / usable.sum(dim=1, keepdim=True).clamp(min=1)
    return (values * shares).sum(dim=1, keepdim=True)


class _Layer(nn.Module):
    """An affine map of a channel's values, plus one of their mean over the head."""

    def __init__(self, inputs: int, outputs: int, delay: int = 0) -> None:
        super().__init__()
        self.delay = delay
        self.own = nn.Linear(inputs * (3 if delay else 1), outputs)
        self.head = nn.Linear(inputs, outputs, bias=False)

    def forward(self, values: Tensor, usable: Tensor) -> Tensor:
        head = self.head(_head_mean(values, usable))
        if self.delay:
            values, length = values * usable, values.shape[2]
            padded = nn.functional.pad(values, (0, 0, self.delay, self.delay))
            values = torch.cat([padded[:, :, :length], values, padded[:, :, -length:]], dim=3)
        result: Tensor = self.own(values) + head
        return result


class Tdnn(nn.Module):
    """Tensors are (sequence, channel, frame, value). No weight depends on the channel's name."""

    centre: Tensor
    spread: Tensor

    def __init__(
        self,
        inputs: int,
        hidden: int,
        delays: Sequence[int],
        outputs: int,
        embedding_scale: float,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self._embedding_scale, self._dropout = embedding_scale, dropout
        self.register_buffer("centre", torch.zeros(inputs))
        self.register_buffer("spread", torch.ones(inputs))
        self.input, self.embedding = _Layer(inputs, hidden), _Layer(inputs, hidden)
        self.layers = nn.ModuleList(_Layer(hidden, hidden, delay) for delay in delays)
        self.output = nn.Linear(hidden, outputs)

    def standardise_as(self, rows: NDArray[np.float32]) -> None:
        low, middle, high = np.percentile(rows, (16, 50, 84), axis=0)
        self.centre.copy_(torch.from_numpy(middle))
        self.spread.copy_(torch.from_numpy((high - low) / 2 + 1e-3))

    def _standardised(self, values: Tensor) -> Tensor:
        values = (values - self.centre) / self.spread
        return values * (1 + (values / _SOFT_LIMIT).square()).rsqrt()

    def forward(self, frames: Tensor, usable: Tensor, baseline: Tensor, shown: Tensor) -> Tensor:
        """Each pdf's score, from how `frames` differ from `baseline`, and from `shown`.

        Both of those have one frame. They are the same but in training, which disguises patients.
        """
        usable = usable[..., None].float()
        change = self._standardised(frames) - self._standardised(baseline)
        shown = self._standardised(shown) * self._embedding_scale
        values = (self.input(change, usable) + self._embedded(shown, usable)).relu()
        for layer in self.layers:
            values = _BYPASS * values + layer(self._dropped(values), usable).relu()
        scores: Tensor = self.output(values)
        return scores

    def _embedded(self, shown: Tensor, usable: Tensor) -> Tensor:
        head = _head_mean(self.embedding.head(shown), usable)
        result: Tensor = self.embedding.own(shown) + head
        return result

    def _dropped(self, values: Tensor) -> Tensor:
        """A unit is dropped from a whole sequence, or its neighbours would stand in for it."""
        if not self.training or not self._dropout:
            return values
        kept = draw(torch.rand, (len(values), 1, 1, values.shape[3]), values.device)
        return values * kept.ge_(self._dropout).div_(1 - self._dropout)
