"""cnn_gru: cnn_lstm with gated recurrent units."""

from dataclasses import dataclass
from pathlib import Path

from torch import nn

from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.nnet.recurrent import ConvRecurrent, RecurrentOptions
from ictus.systems.whole_head import WindowDetector, load_windows, train_windows


@dataclass(frozen=True, kw_only=True)
class CnnGruOptions(RecurrentOptions):
    conf_name = "cnn_gru"


class CnnGru(ConvRecurrent):
    cell = nn.GRU


def train(data: Path, lang: Path, exp: Path, *, options: CnnGruOptions, runner: Runner) -> None:
    """Train the convolutional GRU on windows of all channels' features.

    e.g.: steps/train.sh cnn_gru data/train data/lang exp/cnn_gru
    """
    train_windows(CnnGru, data, exp, options, runner)


def load(model: Model) -> WindowDetector:
    return load_windows(CnnGru, CnnGruOptions, model)
