"""A convolutional generator and discriminator of raw EEG.

A window is an image of seconds by channels, whose colours are the samples of each second.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.nnet.convolutions import ConvNet, as_images, convolution
from ictus.nnet.layers import activation, initialise
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.noise import Noise, draw
from ictus.nnet.options import require_fractions
from ictus.nnet.window_net import LIMIT, WindowNet
from ictus.nnet.window_options import ConvOptions


@dataclass(frozen=True, kw_only=True)
class GanOptions(ConvOptions):
    variant: Literal["plain", "conditional", "auxiliary", "semi_supervised"] = option(
        "plain, conditional, auxiliary or semi_supervised"
    )
    rate: int = option("samples a second, a multiple of 10", at_least=20)
    latent: int = option("random inputs of the generator", at_least=1)
    generator_filters: tuple[int, ...] = option("its colours before each convolution", at_least=1)
    generator_rate: float = option("its learning rate", at_least=0)
    low_pass: float = option("its output is cut off above this frequency in Hz", at_least=1)
    smoothing: float = option("real EEG has the target 1 - smoothing")
    unlabelled: float = option("share of the patients whose labels semi_supervised ignores")
    discriminator_epochs: int = option("epochs on the labels before the contest", at_least=0)
    adversarial_epochs: int = option("epochs of the contest; --epochs then follow", at_least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "smoothing", "unlabelled")
        if not self.generator_filters:
            raise IctusError("--generator-filters must hold at least one number")
        if self.span != 1:
            raise IctusError("--span must be 1: a GAN's examples are single windows")


class Discriminator(ConvNet):
    def __init__(self, head: MontageInput, options: GanOptions) -> None:
        super().__init__(head, options)
        colours, self.body = options.rate, nn.Sequential(Noise(deviation=options.noise))
        for filters in options.filters:
            for stride in (1, 2):
                self.body.append(convolution(colours, filters, stride))
                self.body.append(activation(options.activation))
                self.body.append(Noise(options.dropout, options.noise))
                colours = filters
        # Outputs: background, seizure, and real rather than generated.
        self.top = nn.Sequential(nn.Flatten(), nn.Linear(self.shapes()[-1].numel(), 3))
        self.finish(options)

    def images(self, windows: Tensor) -> Tensor:
        by_second = windows.unflatten(1, (-1, FRAMES_PER_SECOND)).transpose(2, 3).flatten(3)
        return as_images(by_second / LIMIT)

    def classify(self, windows: Tensor) -> Tensor:
        return self.judge(self.images(windows))[0]

    def judge(self, images: Tensor) -> tuple[Tensor, Tensor]:
        """Of images in -1..1: the logits of the two classes, and that of being real."""
        logits = self.top(self.body(images * LIMIT))  # unit deviation suits the initialisers
        return logits[:, :2], logits[:, 2]


class Generator(nn.Module):
    def __init__(self, head: MontageInput, options: GanOptions) -> None:
        super().__init__()
        self.is_conditional, self._latent = options.variant != "plain", options.latent
        self._first_shape = (options.window, len(head.channels), options.generator_filters[0])
        self._kept_bins = int(options.low_pass * options.window) + 1
        inputs = options.latent + 2 * self.is_conditional
        self.dense = nn.Linear(inputs, int(np.prod(self._first_shape)))
        self.body = nn.Sequential()
        for colours, filters in pairwise((*options.generator_filters, options.rate)):
            self.body.extend([nn.ReLU(), Noise(options.dropout)])
            self.body.append(nn.ConvTranspose2d(colours, filters, 3, padding=1))
        initialise(self, options.initialiser)

    def forward(self, labels: Tensor) -> Tensor:
        """One image for each label, from torch's random numbers. The plain variant ignores them."""
        inputs = 2 * draw(torch.rand, (len(labels), self._latent), labels.device) - 1
        if self.is_conditional:  # as strong as all the noise together, lest it be drowned
            inputs = torch.cat(
                [inputs, functional.one_hot(labels, 2) * (self._latent / 3) ** 0.5], 1
            )
        images = self.body(as_images(self.dense(inputs).unflatten(1, self._first_shape))).tanh()
        signals = as_signals(images)
        spectrum = torch.fft.rfft(signals)[..., : self._kept_bins]
        smooth = torch.fft.irfft(spectrum, signals.shape[-1])
        return as_images(smooth.unflatten(2, (images.shape[2], -1)).transpose(1, 2))


def as_signals(images: Tensor) -> Tensor:
    """(image, channel, sample)."""
    return images.permute(0, 3, 2, 1).flatten(2)


class Gan(nn.Module):
    def __init__(self, discriminator: WindowNet, generator: Generator) -> None:
        super().__init__()
        self.discriminator, self.generator = discriminator, generator


@torch.inference_mode()
def generate(gan: Gan, labels: Sequence[int], seed: int = 0) -> NDArray[np.float32]:
    """(window, channel, sample) in microvolts."""
    torch.default_generator.manual_seed(seed)
    signals = as_signals(gan.eval().generator(torch.tensor(labels)))
    return (signals * LIMIT * gan.discriminator.scale[0]).numpy()
