"""Random numbers in a network that do not depend on how many processes share the batch.

Each process draws them for the whole batch and keeps its own examples' rows.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import Tensor, nn

_share = (0, 1, 1)  # this process holds examples first:last of so many


@contextmanager
def holding(first: int, last: int, total: int) -> Iterator[None]:
    global _share
    before, _share = _share, (first, last, total)
    try:
        yield
    finally:
        _share = before


def draw(sampler: Callable[..., Tensor], shape: Sequence[int], device: torch.device) -> Tensor:
    """`sampler` (torch.rand or torch.randn) for a tensor whose rows go example by example."""
    first, last, total = _share
    rows = shape[0] // (last - first)
    return sampler((rows * total, *shape[1:]), device=device)[rows * first : rows * last]


def draw_like(sampler: Callable[..., Tensor], values: Tensor) -> Tensor:
    if values.ndim == 4:  # images are kept channels-last, and mixing layouts is slow
        return draw(sampler, values.movedim(1, 3).shape, values.device).movedim(3, 1)
    return draw(sampler, values.shape, values.device)


class Noise(nn.Module):
    """In training, adds Gaussian noise of the given deviation and then drops units out."""

    def __init__(self, dropout: float = 0.0, deviation: float = 0.0) -> None:
        super().__init__()
        self.dropout, self.deviation = dropout, deviation

    def forward(self, values: Tensor) -> Tensor:
        if self.training and self.deviation:
            values = values.add(draw_like(torch.randn, values), alpha=self.deviation)
        if self.training and self.dropout:
            values = values * draw_like(torch.rand, values).ge_(self.dropout).div_(1 - self.dropout)
        return values
