"""Drawing whichever pictures a trained network has."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import torch

from ictus.base.errors import IctusError
from ictus.base.progress import say
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model, read_model
from ictus.nnet.ascent import convolutions_of, preferred_inputs
from ictus.nnet.convolutions import ConvNet
from ictus.nnet.electrodes import projected
from ictus.nnet.gan import Discriminator, generate
from ictus.nnet.sampling import CLASS_NAMES
from ictus.nnet.scalp import ELECTRODES
from ictus.nnet.trainer import read_histories
from ictus.nnet.window_examples import WindowExamples
from ictus.report import network_pictures as pictures
from ictus.systems import dcgan, img_clstm, load_detector

_FILTERS_SHOWN = 8
_IMAGES_SHOWN, _SAMPLES_APART = 8, 2


def draw(
    exp: Path,
    data: Annotated[Path | None, "labelled EEG to make img_clstm's scalp images from"] = None,
    *,
    format: Annotated[Literal["png", "svg", "pdf"], "png, svg or pdf"] = "png",
    runner: Runner,
) -> None:
    """Draw a network's training curves, filters, scalp images and generated EEG in <exp>/pictures.

    e.g.: steps/draw.sh exp/img_clstm data/dev
    """
    model, histories = read_model(exp), read_histories(exp)
    if not histories:
        raise IctusError(f"{exp}: holds no history.*.json; only networks have pictures")

    def path(name: str) -> Path:
        say(f"drawing {(picture := exp / 'pictures' / f'{name}.{format}')}")
        return picture

    pictures.save_training_curves(path("training"), histories)
    network = getattr(load_detector(model), "network", None) if model.task == "seizure" else None
    if isinstance(network, ConvNet):
        network.cpu()
        layers = {
            f"layer {number}": preferred_inputs(network, layer, _FILTERS_SHOWN)
            for number, layer in enumerate(convolutions_of(network), 1)
        }
        pictures.save_filters(path("filters"), layers)
    if isinstance(network, Discriminator):
        _draw_generated(path("generated"), model)
    if isinstance(network, img_clstm.ImgClstm) and data:
        features = FeatureSet(features_for(data, FrontEnd.from_dict(model.front_end), runner))
        _draw_scalp(path("scalp"), network, model, features)
    elif isinstance(network, img_clstm.ImgClstm):
        say("name a data directory too, to get scalp images")


def _draw_generated(path: Path, model: Model) -> None:
    gan, labels = dcgan.load_gan(model), (0, 0, 1, 1)
    names = CLASS_NAMES if gan.generator.is_conditional else ("EEG", "EEG")
    titles = [f"{number}: generated {names[label]}" for number, label in enumerate(labels, 1)]
    windows = dict(zip(titles, generate(gan, labels), strict=True))
    pictures.save_generated(path, windows, gan.discriminator.head.channels, model.options["rate"])


def _draw_scalp(path: Path, network: ConvNet, model: Model, features: FeatureSet) -> None:
    options = img_clstm.ImgClstmOptions.from_dict({**model.options, "held_out": 0, "patience": 0})
    frames, labels = WindowExamples(features, options).sample()
    runs = {}
    for label, name in enumerate(CLASS_NAMES):
        windows = network.normalise(torch.from_numpy(frames[labels[:, 0] == label]))
        typical = windows.square().mean(dim=(1, 2, 3)).argsort()[len(windows) // 2]
        images = network.images(windows[typical][None])[::_SAMPLES_APART][:_IMAGES_SHOWN]
        runs[name] = np.asarray(images)
    electrodes = dict(zip(ELECTRODES, projected(ELECTRODES), strict=True))
    pictures.save_scalp_images(path, runs, electrodes, 1000 * _SAMPLES_APART / options.rate)
