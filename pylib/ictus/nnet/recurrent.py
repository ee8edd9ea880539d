"""Convolutions on each frame's image, then along time, then bidirectional recurrent layers."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.nnet.convolutions import ConvNet, as_images, pooled_groups
from ictus.nnet.layers import activation
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.noise import Noise
from ictus.nnet.window_options import ConvOptions

_TAPS = 3


@dataclass(frozen=True, kw_only=True)
class RecurrentOptions(ConvOptions):
    time_filters: int = option("filters of the convolution along time", at_least=1)
    time_pool: int = option("steps in the max pool after it", at_least=1)
    recurrent: tuple[int, ...] = option("outputs of each bidirectional layer", at_least=2)
    row_bias: bool = option("the first convolution has a bias for each row of the image", False)
    warm_up_epochs: int = option("epochs on short windows, which are cheap, first", 0, at_least=0)
    warm_up_window: int = option("their length in seconds", 3, at_least=1)
    warm_up_rate: float = option("their learning rate", 0.003, at_least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.recurrent or any(size % 2 for size in self.recurrent):
            raise IctusError("--recurrent must be even numbers: each direction gives half")


class RowBias(nn.Module):
    """Lets a filter tell the rows apart: unlike pixels, each feature means something else."""

    def __init__(self, filters: int, rows: int) -> None:
        super().__init__()
        self.rows = rows
        self.offsets = nn.Parameter(torch.randn(rows * filters))

    def forward(self, images: Tensor) -> Tensor:
        return images.add_(self.offsets.view(1, self.rows, 1, -1).movedim(3, 1))


class ConvRecurrent(ConvNet):
    """Each frame is an image of features by channels."""

    cell: type[nn.LSTM | nn.GRU] = nn.LSTM
    colours = 1
    images_per_frame = 1

    def __init__(self, head: MontageInput, options: RecurrentOptions) -> None:
        super().__init__(head, options)
        self.prepare_images(options)
        if options.time_pool > self.window_frames * self.images_per_frame:
            raise IctusError("--time-pool is longer than the window; lower it or raise --window")
        self.body = pooled_groups(self.colours, 1, options)
        if options.row_bias:
            self.body.insert(2, RowBias(*self.shapes()[2][:2]))
        self.along_time = nn.Conv1d(self.shapes()[-1].numel(), options.time_filters, _TAPS)
        self.pool = nn.Sequential(nn.MaxPool1d(options.time_pool), activation(options.activation))
        sizes = (options.time_filters, *options.recurrent)
        self.recurrent = nn.ModuleList(
            self.cell(inputs, outputs // 2, batch_first=True, bidirectional=True)
            for inputs, outputs in pairwise(sizes)
        )
        self.noise = Noise(options.dropout, options.noise)
        self.output = nn.Linear(sizes[-1], 2)
        self.finish(options)

    def prepare_images(self, options: Any) -> None:
        """Set up what a subclass's `images` needs, before the layers are sized by it."""

    def images(self, windows: Tensor) -> Tensor:
        return as_images(windows.flatten(0, 1).transpose(1, 2)[..., None])

    def encode(self, frames: Tensor) -> Tensor:
        """Also applies each tap of the convolution along time, so `classify` need only add."""
        flat = self.body(self.images(frames[None])).movedim(1, 3).flatten(1)
        taps = functional.linear(flat, self.along_time.weight.movedim(2, 0).flatten(0, 1))
        return taps.view(len(frames), self.images_per_frame, _TAPS, -1)

    def classify(self, windows: Tensor) -> Tensor:
        earlier, own, later = windows.flatten(1, 2).unbind(2)
        values = own + self.along_time.get_parameter("bias")
        values[:, 1:] += earlier[:, :-1]
        values[:, :-1] += later[:, 1:]
        values = self.pool(values.transpose(1, 2)).transpose(1, 2)
        for layer in self.recurrent:
            values, _ = layer(self.noise(values))
        forwards, backwards = values.chunk(2, dim=2)
        return self.output(self.noise(torch.cat([forwards[:, -1], backwards[:, 0]], dim=1)))
