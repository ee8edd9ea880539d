"""Small problems for the trainer's tests. Jobs import them from here."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn

from ictus.nnet import loop
from ictus.nnet.noise import Noise
from ictus.nnet.objective import Objective, Update, make_optimiser
from ictus.nnet.options import TrainOptions

INPUTS = np.random.default_rng(0).normal(size=(33, 4)).astype(np.float32)
TARGETS = INPUTS @ np.float32([1, -2, 0, 0.5])


def toy_options(**values):
    defaults = {"epochs": 3, "batch_size": 8, "optimiser": "sgd", "learning_rate": 0.05}
    return TrainOptions(**defaults | values)


@dataclass
class Linear(Objective):
    """Least squares from zero weights, in a fixed order, so that numpy can follow it."""

    options: TrainOptions

    def build(self):
        model = nn.Linear(4, 1, bias=False)
        nn.init.zeros_(model.weight)
        return model

    def batches(self, epoch, rng):
        size = self.options.batch_size
        return [(INPUTS[at : at + size], TARGETS[at : at + size]) for at in range(0, 33, size)]

    def loss(self, model, batch):
        return (model(batch[0])[:, 0] - batch[1]) ** 2


@dataclass
class Overshooting(Linear):
    """The held-out loss is lowest half-way to the solution."""

    def validate(self, model):
        return {"held_out_loss": (model.weight[0, 1].item() + 1) ** 2}


@dataclass
class Pausing(Linear):
    """Stops in epoch 2 the first time that it gets there, and makes the file `pause`."""

    pause: Path | None = None

    def before_step(self, model, at):
        loop.SECONDS_BETWEEN_CHECKPOINTS = 0
        if self.pause and at.step == 7 and not self.pause.with_suffix(".before").exists():
            self.pause.with_suffix(".before").touch()
            self.pause.touch()
            signal.pause()


@dataclass
class Everything(Linear):
    """Shuffling, noise, a late layer and an adversary. It dies once at each step of `kills`."""

    kills: Path | None = None

    def build(self):
        first = nn.Sequential(nn.Linear(4, 8), nn.Tanh(), Noise(0.2, 0.1))
        others = {"late": nn.Linear(8, 8), "last": nn.Linear(8, 1)}
        predictor = nn.ModuleDict({"first": first, **others})
        return nn.ModuleDict({"predictor": predictor, "critic": nn.Linear(1, 1)})

    def batches(self, epoch, rng):
        for rows in np.split(rng.permutation(33), [7, 15, 23, 32]):  # the last is one example
            yield INPUTS[rows], TARGETS[rows]

    def before_step(self, model, at):
        model.is_grown = at.step >= 4
        if self.kills and (marker := self.kills / str(at.step)).exists():
            marker.unlink()
            os.kill(os.getpid(), signal.SIGKILL)

    def _predict(self, model, inputs):
        hidden = model.predictor.first(inputs)
        return model.predictor.last(model.predictor.late(hidden) if model.is_grown else hidden)

    def loss(self, model, batch):
        guess = self._predict(model, batch[0])
        return ((guess - batch[1][:, None]) ** 2 - model.critic(guess).tanh())[:, 0]

    def critic_loss(self, model, batch):
        return model.critic(self._predict(model, batch[0])).tanh().mean()

    def updates(self, model):
        return [
            Update(name, make_optimiser(model[name].parameters(), self.options), loss)
            for name, loss in (("predictor", self.loss), ("critic", self.critic_loss))
        ]

    def validate(self, model):
        error = self._predict(model, torch.from_numpy(INPUTS))[:, 0].numpy() - TARGETS
        return {"held_out_loss": np.mean(error**2)}
