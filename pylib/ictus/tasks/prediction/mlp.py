"""A perceptron on one second of all channels' features."""

import math
from itertools import pairwise

from torch import Tensor, nn

from ictus.nnet.layers import initialise
from ictus.nnet.noise import Noise
from ictus.tasks.excerpts.network import Standardise
from ictus.tasks.excerpts.windows import Windowing, Windows
from ictus.tasks.prediction.options import CLASSES, MlpOptions


class Mlp(nn.Module):
    def __init__(self, windowing: Windowing, options: MlpOptions) -> None:
        super().__init__()
        self.standardise = Standardise(windowing.shape[-1])
        sizes = [math.prod(windowing.shape), *options.hidden]
        self.layers = nn.Sequential(nn.Flatten())
        for inputs, outputs in pairwise(sizes):
            self.layers.extend([nn.Linear(inputs, outputs), nn.ReLU(), Noise(options.dropout)])
        self.layers.append(nn.Linear(sizes[-1], len(CLASSES)))
        initialise(self, "glorot_uniform")

    def fit_normalisation(self, windows: Windows) -> None:
        self.standardise.fit(windows)

    def forward(self, windows: Tensor) -> Tensor:
        return self.layers(self.standardise(windows))
