"""cnn_lstm: 2-D and 1-D convolutions, and two bidirectional LSTMs."""

from dataclasses import dataclass
from pathlib import Path

from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.nnet.recurrent import ConvRecurrent, RecurrentOptions
from ictus.systems.whole_head import WindowDetector, load_windows, train_windows


@dataclass(frozen=True, kw_only=True)
class CnnLstmOptions(RecurrentOptions):
    conf_name = "cnn_lstm"


def train(data: Path, lang: Path, exp: Path, *, options: CnnLstmOptions, runner: Runner) -> None:
    """Train the convolutional LSTM on windows of all channels' features.

    e.g.: steps/train.sh cnn_lstm data/train data/lang exp/cnn_lstm
    """
    train_windows(ConvRecurrent, data, exp, options, runner)


def load(model: Model) -> WindowDetector:
    return load_windows(ConvRecurrent, CnnLstmOptions, model)
