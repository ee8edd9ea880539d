"""What a convolution's filters respond to, found by gradient ascent on the input."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from ictus.nnet.convolutions import ConvNet

_STEPS, _RATE = 30, 0.3


def convolutions_of(network: ConvNet) -> list[nn.Conv2d]:
    return [layer for layer in network.body.modules() if isinstance(layer, nn.Conv2d)]


def preferred_inputs(network: ConvNet, layer: nn.Conv2d, count: int) -> NDArray[np.float32]:
    """(filter, colour, row, column): for each of the layer's first filters, the image of unit
    power that gives it the highest mean rectified output."""
    count, outputs = min(count, layer.out_channels), []
    own = torch.arange(count)
    images = torch.randn(count, *network.shapes()[0], generator=torch.Generator().manual_seed(0))
    with layer.register_forward_hook(lambda _, __, output: outputs.append(output[own, own])):
        for _ in range(_STEPS):
            network.body(images.requires_grad_())
            response = nn.functional.softplus(outputs.pop(), beta=4).sum()
            (slope,) = torch.autograd.grad(response, images)
            images = _unit_power(images.detach() + _RATE * _unit_power(slope))
    return images.numpy()


def _unit_power(images: torch.Tensor) -> torch.Tensor:
    return images / images.square().mean(dim=(1, 2, 3), keepdim=True).sqrt().clamp(min=1e-12)
