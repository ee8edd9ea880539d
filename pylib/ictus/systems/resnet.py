"""resnet: cnn_mlp's input through residual blocks."""

from dataclasses import dataclass
from pathlib import Path

from torch import Tensor, nn
from torch.nn import functional

from ictus.base.options import option
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.nnet.convolutions import ConvNet, Pool, convolution
from ictus.nnet.layers import activation
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.noise import Noise
from ictus.nnet.window_options import ConvOptions
from ictus.systems.whole_head import WindowDetector, load_windows, train_windows


@dataclass(frozen=True, kw_only=True)
class ResnetOptions(ConvOptions):
    conf_name = "resnet"

    blocks: int = option("residual blocks for each of --filters", at_least=1)


class Block(nn.Module):
    """Two convolutions beside a shortcut, which is filled up with zeros when the filters grow."""

    def __init__(self, inputs: int, outputs: int, options: ResnetOptions) -> None:
        super().__init__()
        self.growth = outputs - inputs
        self.branch = nn.Sequential()
        for colours in (inputs, outputs):
            self.branch.append(activation(options.activation))
            self.branch.append(Noise(options.dropout, options.noise))
            self.branch.append(convolution(colours, outputs))

    def forward(self, images: Tensor) -> Tensor:
        shortcut = functional.pad(images, (0, 0, 0, 0, 0, self.growth)) if self.growth else images
        return self.branch(images) + shortcut


class Resnet(ConvNet):
    """14 layers: a convolution, 6 blocks and the output. A pool comes before each group."""

    def __init__(self, head: MontageInput, options: ResnetOptions) -> None:
        super().__init__(head, options)
        colours = options.filters[0]
        self.body = nn.Sequential(Noise(deviation=options.noise), convolution(head.dim, colours))
        for filters in options.filters:
            self.body.append(Pool())
            for _ in range(options.blocks):
                self.body.append(Block(colours, filters, options))
                colours = filters
        self.top = nn.Sequential(
            activation(options.activation),
            nn.AdaptiveAvgPool2d(1),
            nn.Flatten(),
            nn.Linear(colours, 2),
        )
        self.finish(options)
        for block in self.body:  # without batch norm, a deep stack learns only if it starts shallow
            if isinstance(block, Block):
                nn.init.zeros_(block.branch.get_parameter("5.weight"))


def train(data: Path, lang: Path, exp: Path, *, options: ResnetOptions, runner: Runner) -> None:
    """Train the residual network on windows of all channels' features.

    e.g.: steps/train.sh resnet data/train data/lang exp/resnet
    """
    train_windows(Resnet, data, exp, options, runner)


def load(model: Model) -> WindowDetector:
    return load_windows(Resnet, ResnetOptions, model)
