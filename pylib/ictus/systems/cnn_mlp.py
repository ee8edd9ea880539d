"""cnn_mlp: convolutions over time and channels, with the features as colours."""

from dataclasses import dataclass
from pathlib import Path

from torch import nn

from ictus.base.options import option
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.nnet.convolutions import ConvNet, pooled_groups
from ictus.nnet.layers import activation
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.noise import Noise
from ictus.nnet.options import require_fractions
from ictus.nnet.window_options import ConvOptions
from ictus.systems.whole_head import WindowDetector, load_windows, train_windows


@dataclass(frozen=True, kw_only=True)
class CnnMlpOptions(ConvOptions):
    conf_name = "cnn_mlp"

    dense: int = option("units of the dense layer", at_least=1)
    dense_dropout: float = option("share of those dropped in training")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "dense_dropout")


class CnnMlp(ConvNet):
    def __init__(self, head: MontageInput, options: CnnMlpOptions) -> None:
        super().__init__(head, options)
        self.body = pooled_groups(head.dim, 2, options)
        self.top = nn.Sequential(
            nn.Flatten(),
            nn.Linear(self.shapes()[-1].numel(), options.dense),
            activation(options.activation),
            Noise(options.dense_dropout, options.noise),
            nn.Linear(options.dense, 2),
        )
        self.finish(options)


def train(data: Path, lang: Path, exp: Path, *, options: CnnMlpOptions, runner: Runner) -> None:
    """Train the convolutional network with a dense top on windows of all channels' features.

    e.g.: steps/train.sh cnn_mlp data/train data/lang exp/cnn_mlp
    """
    train_windows(CnnMlp, data, exp, options, runner)


def load(model: Model) -> WindowDetector:
    return load_windows(CnnMlp, CnnMlpOptions, model)
