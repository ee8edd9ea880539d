"""Preconditioned SGD, after Povey, Zhang and Khudanpur (2014): their "simple" natural gradient.

A layer's gradient is the product of its inputs and its output derivatives. Each of the two is
multiplied by the inverse of its smoothed covariance over the rest of the minibatch.
"""

from typing import Any

import torch
from torch import Tensor, nn


def precondition(rows: Tensor, alpha: float) -> Tensor:
    """Row i times inverse(smoothing * I + the other rows' covariance); the total norm is kept."""
    count, dim = rows.shape
    norm = rows.norm()
    if count < 2 or not 0 < norm < torch.inf:
        return rows
    unit = rows / norm  # the result does not depend on the scale, but rounding would
    small = unit @ unit.T if count < dim else unit.T @ unit
    small /= count - 1
    small.diagonal().add_(alpha / (count * dim))
    inverse = torch.cholesky_inverse(torch.linalg.cholesky(small))
    solved = inverse @ unit if count < dim else unit @ inverse
    # Sherman-Morrison takes each row's own share out of the covariance.
    own = torch.linalg.vecdot(solved, unit)
    solved *= ((count - 1) / (count - 1 - own))[:, None]
    return solved.mul_(norm / solved.norm())


class _Affine(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, inputs: Tensor, weight: Tensor, bias: Tensor, layer: Any) -> Tensor:
        context.save_for_backward(inputs, weight)
        context.layer = layer
        return nn.functional.linear(inputs, weight, bias)

    @staticmethod
    def backward(context: Any, *derivatives: Tensor) -> tuple[Tensor | None, ...]:
        (inputs, weight), layer = context.saved_tensors, context.layer
        passed_on = derivatives[0] @ weight if context.needs_input_grad[0] else None
        left = precondition(derivatives[0], layer.alpha)
        right = precondition(nn.functional.pad(inputs, (0, 1), value=1.0), layer.alpha)
        bound = left.norm(dim=1) @ right.norm(dim=1)
        if bound > layer.largest_gradient:
            right = right * (layer.largest_gradient / bound)
        return passed_on, left.T @ right[:, :-1], left.T @ right[:, -1], None


class PreconditionedLinear(nn.Linear):
    """A linear layer whose parameters' gradients come out preconditioned, for plain SGD to use.

    `largest_gradient` bounds the sum of the examples' gradient norms: Kaldi's max-change over
    the learning rate.
    """

    def __init__(self, inputs: int, outputs: int, alpha: float) -> None:
        super().__init__(inputs, outputs)
        self.alpha, self.largest_gradient = alpha, torch.inf

    def forward(self, input: Tensor) -> Tensor:
        if not self.training:
            return super().forward(input)
        return _Affine.apply(input, self.weight, self.bias, self)
