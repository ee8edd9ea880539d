"""The contest of generator and discriminator, in its four variants."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ictus.nnet.gan import Discriminator, GanOptions
from ictus.nnet.objective import Arrays, Update, make_optimiser
from ictus.nnet.window_objective import WindowObjective


def _cross_entropy(logits: Tensor, target: float) -> Tensor:
    return functional.softplus(logits) - target * logits


@dataclass
class GanObjective(WindowObjective):
    """Each batch updates the discriminator, and then the generator against it.

    plain            real or generated?
    conditional      real or generated, given the class?
    auxiliary        real or generated, and which class?
    semi_supervised  plain's question of all EEG, and conditional's of the labelled part
    """

    options: GanOptions

    def updates(self, model: Any) -> list[Update]:
        options = self.options
        judging = make_optimiser(model.discriminator.parameters(), options)
        forging = make_optimiser(model.generator.parameters(), options, options.generator_rate)
        return [
            Update("discriminator_loss", judging, self.loss),
            Update("generator_loss", forging, self._generator_loss),
        ]

    def batches(self, epoch: int, rng: np.random.Generator) -> Iterator[Arrays]:
        for plans in super().batches(epoch, rng):
            if self.options.variant == "semi_supervised":
                plans = (*plans, self.examples.unlabelled_plans(len(plans[0]), rng))
            yield plans

    def fetch(self, batch: Arrays) -> Arrays:
        unlabelled = [self.examples.read_unlabelled(plans) for plans in batch[2:]]
        return (*super().fetch(batch[:2]), *unlabelled)

    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        frames, labels, *unlabelled = batch
        judge, labels, target = model.discriminator, labels[:, 0], 1 - self.options.smoothing
        with torch.no_grad():
            generated = model.generator(labels)
        real, *more = (judge.images(judge.normalise(one)) for one in (frames, *unlabelled))
        losses = self._of_generated(judge, generated, labels, 0)
        losses = losses + self._of_labelled(judge, judge.judge(real), labels, target)
        return losses + sum(_cross_entropy(judge.judge(images)[1], target) for images in more)

    def _generator_loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        labels = batch[1][:, 0]
        return self._of_generated(model.discriminator, model.generator(labels), labels, 1)

    def _of_generated(
        self, judge: Discriminator, images: Tensor, labels: Tensor, target: float
    ) -> Tensor:
        verdict = judge.judge(images)
        losses = self._of_labelled(judge, verdict, labels, target)
        if self.options.variant == "semi_supervised":
            return losses + _cross_entropy(verdict[1], target)
        return losses

    def _of_labelled(
        self, judge: Discriminator, verdict: tuple[Tensor, Tensor], labels: Tensor, target: float
    ) -> Tensor:
        classes, source = verdict
        if self.options.variant == "plain":
            return _cross_entropy(source, target)
        if self.options.variant == "auxiliary":
            return _cross_entropy(source, target) + judge.losses(classes, labels)
        return _cross_entropy(source + classes.gather(1, labels[:, None])[:, 0], target)

    def validate(self, model: Any) -> dict[str, float]:
        return {}
