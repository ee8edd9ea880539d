"""Stacks of 2-D convolutions, and the autoencoder that pre-trains one."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ictus.nnet.layers import activation, initialise
from ictus.nnet.noise import Noise
from ictus.nnet.window_net import WindowNet
from ictus.nnet.window_options import ConvOptions


def convolution(inputs: int, outputs: int, stride: int = 1) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, 3, stride, padding=1)


def as_images(values: Tensor) -> Tensor:
    """(image, row, column, colour) in torch's order, still channels-last: faster on a CPU."""
    return values.contiguous().movedim(3, 1)


class Pool(nn.Module):
    """2x2 max pooling that leaves a side of 1 alone, so small montages and feature sets fit."""

    def forward(self, images: Tensor) -> Tensor:
        return functional.max_pool2d(images, [min(2, side) for side in images.shape[2:]])


def pooled_groups(colours: int, depth: int, options: ConvOptions) -> nn.Sequential:
    """For each of --filters, `depth` convolutions and a pool."""
    layers: list[nn.Module] = [Noise(deviation=options.noise)]
    for filters in options.filters:
        for _ in range(depth - 1):
            layers += [convolution(colours, filters), activation(options.activation)]
            colours = filters
        # Every activation is monotonic, so pooling first gives the same for a quarter of the work.
        layers += [convolution(colours, filters), Pool(), activation(options.activation)]
        layers.append(Noise(options.dropout, options.noise))
        colours = filters
    return nn.Sequential(*layers)


class ConvNet(WindowNet):
    """A window network that begins with `body`, a stack of 2-D convolutions."""

    body: nn.Sequential
    top: nn.Module

    def images(self, windows: Tensor) -> Tensor:
        """Normalised (window, frame, channel, dimension) as the input of `body`."""
        return as_images(windows)

    def classify(self, windows: Tensor) -> Tensor:
        return self.top(self.body(self.images(windows)))

    @torch.no_grad()
    def shapes(self) -> list[torch.Size]:
        """(colour, row, column) of the body's input, and after each of its layers."""
        values = self.images(torch.zeros(1, self.window_frames, *self.head.shape))[:1]
        shapes = [values.shape[1:]]
        for layer in self.body:
            values = layer(values)
            shapes.append(values.shape[1:])
        return shapes

    def finish(self, options: ConvOptions) -> None:
        """Call once all layers are declared."""
        initialise(self, options.initialiser)
        self.body.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


class Autoencoder(nn.Module):
    """Rebuilds the input of a network's body from its output, undoing each change of shape."""

    def __init__(self, network: ConvNet, options: ConvOptions) -> None:
        super().__init__()
        self.network = network
        colours_at = {tuple(size): colours for colours, *size in network.shapes()}
        layers: list[nn.Module] = []
        colours = network.shapes()[-1][0]
        for size in reversed(list(colours_at)[:-1]):
            layers += [convolution(colours, colours_at[size]), activation(options.activation)]
            layers.append(nn.Upsample(size))
            colours = colours_at[size]
        self.decoder = nn.Sequential(*layers, convolution(colours, network.shapes()[0][0]))
        initialise(self.decoder, options.initialiser)

    def forward(self, examples: Tensor) -> Tensor:
        """The mean squared error on the first window of each example."""
        windows = self.network.normalise(examples[:, : self.network.window_frames])
        images = self.network.images(windows)
        errors = (self.decoder(self.network.body(images)) - images).square().mean(dim=(1, 2, 3))
        return errors.unflatten(0, (len(examples), -1)).mean(dim=1)
