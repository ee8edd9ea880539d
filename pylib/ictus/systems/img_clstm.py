"""img_clstm: cnn_lstm's network on a picture of the scalp for each sample of raw EEG."""

from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor

from ictus.base.options import option
from ictus.features.extract import features_for
from ictus.features.front_end import FrontEnd
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.nnet.convolutions import as_images
from ictus.nnet.recurrent import ConvRecurrent, RecurrentOptions
from ictus.nnet.scalp import COLOURS, ELECTRODES, scalp_map
from ictus.signal.montage import Montage
from ictus.systems.whole_head import WindowDetector, load_windows, train_windows


@dataclass(frozen=True, kw_only=True)
class ImgClstmOptions(RecurrentOptions):
    conf_name = "img_clstm"

    rate: int = option("images a second, a multiple of 10", at_least=20)
    image_size: int = option("pixels along each side of an image", at_least=4)


class ImgClstm(ConvRecurrent):
    colours = len(COLOURS)
    scalp: Tensor

    def prepare_images(self, options: ImgClstmOptions) -> None:
        self.images_per_frame = self.head.dim
        weights = scalp_map(self.head.channels, options.image_size)
        self.register_buffer("scalp", torch.from_numpy(weights))

    def images(self, windows: Tensor) -> Tensor:
        samples = windows.transpose(2, 3).flatten(0, 2)
        pixels = samples @ self.scalp.flatten(0, 2).T
        return as_images(pixels.unflatten(1, self.scalp.shape[:3]))


def front_end(options: ImgClstmOptions) -> FrontEnd:
    return FrontEnd.raw(Montage("scalp", ELECTRODES), options.rate)


def train(data: Path, lang: Path, exp: Path, *, options: ImgClstmOptions, runner: Runner) -> None:
    """Train the convolutional LSTM on scalp images. Bipolar recordings are left out, and listed.

    e.g.: steps/train.sh img_clstm data/train data/lang exp/img_clstm
    """
    referential = features_for(data, front_end(options), runner)
    train_windows(ImgClstm, referential, exp, options, runner)


def load(model: Model) -> WindowDetector:
    return load_windows(ImgClstm, ImgClstmOptions, model)
