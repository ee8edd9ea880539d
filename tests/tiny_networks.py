"""Settings with which each convolutional system trains in seconds."""

from typing import get_type_hints

from ictus.jobs.runner import Runner
from ictus.systems import system_module

_ALL = {"window": 2, "epochs": 2, "epoch_size": 640, "learning_rate": 0.005, "noise": 0.0}
_ALL |= {"batch_size": 16, "span": 1, "dropout": 0.0, "average_epochs": 1, "mirror": True}
_RECURRENT = {"filters": (4, 8), "recurrent": (8, 8), "time_filters": 8, "batch_size": 8, "span": 2}
TINY = {
    "cnn_lstm": _RECURRENT | {"row_bias": True},
    "cnn_gru": _RECURRENT | {"row_bias": True},
    "cnn_mlp": {"filters": (4, 8), "dense": 16, "dense_dropout": 0.0},
    "resnet": {"filters": (4, 8), "blocks": 1},
    "img_clstm": _RECURRENT | {"image_size": 8},
    "dcgan": {"filters": (16,), "rate": 50, "low_pass": 20.0, "latent": 8}
    | {"generator_filters": (8,), "discriminator_epochs": 1, "adversarial_epochs": 1},
}
HASTY = {"epochs": 1, "epoch_size": 32}


def options_of(system, **values):
    return get_type_hints(system_module(system).train)["options"].load(**values)


def train_tiny(system, data, exp, **values):
    options = options_of(system, **_ALL | TINY[system] | values)
    system_module(system).train(
        data / "train", data / "lang", exp, options=options, runner=Runner(nj=1)
    )
    return exp
