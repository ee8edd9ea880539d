"""Activations and initialisers by name."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from torch import Tensor, nn

from ictus.nnet.options import Activation, Initialiser

_ACTIVATIONS: dict[Activation, Callable[[], nn.Module]] = {
    "linear": nn.Identity,
    "tanh": nn.Tanh,
    "sigmoid": nn.Sigmoid,
    "softsign": nn.Softsign,
    "relu": nn.ReLU,
    "elu": nn.ELU,
    "leaky_relu": partial(nn.LeakyReLU, 0.2),
}
_SMALL = 0.05  # the scale of the two initialisers that ignore a layer's size
_TRUNCATED_DEVIATION = 0.8796  # of a unit normal cut off at +-2


def activation(name: Activation) -> nn.Module:
    return _ACTIVATIONS[name]()


def _truncated(weight: Tensor, deviation: float) -> Tensor:
    return nn.init.trunc_normal_(weight, 0, deviation, -2 * deviation, 2 * deviation)


def _variance_scaling(weight: Tensor) -> Tensor:
    return _truncated(weight, 1 / math.sqrt(weight[0].numel()) / _TRUNCATED_DEVIATION)


_INITIALISERS: dict[Initialiser, Callable[[Tensor], Tensor]] = {
    "orthogonal": nn.init.orthogonal_,
    "lecun_uniform": partial(nn.init.kaiming_uniform_, nonlinearity="linear"),
    "lecun_normal": partial(nn.init.kaiming_normal_, nonlinearity="linear"),
    "glorot_uniform": nn.init.xavier_uniform_,
    "glorot_normal": nn.init.xavier_normal_,
    "he_uniform": nn.init.kaiming_uniform_,
    "he_normal": nn.init.kaiming_normal_,
    "variance_scaling": _variance_scaling,
    "random_uniform": partial(nn.init.uniform_, a=-_SMALL, b=_SMALL),
    "truncated_normal": partial(_truncated, deviation=_SMALL),
}


def weights_by_layer(model: nn.Module) -> Iterator[list[Tensor]]:
    """Each layer's matrices and kernels, in the order that the layers were declared."""
    for module in model.modules():
        if weights := [one for one in module.parameters(recurse=False) if one.ndim > 1]:
            yield list(weights)


def initialise(model: nn.Module, name: Initialiser) -> None:
    """Draw all matrices and kernels anew. Biases start at 0, but an LSTM's forget gate at 1."""
    for weights in weights_by_layer(model):
        for weight in weights:
            weight.data.copy_(_INITIALISERS[name](weight.new_empty(weight.shape)))
    for module in model.modules():
        for key, bias in module.named_parameters(recurse=False):
            if key.startswith("bias"):
                bias.data.zero_()
            if key.startswith("bias_ih") and isinstance(module, nn.LSTM):
                bias.data.chunk(4)[1].fill_(1)
