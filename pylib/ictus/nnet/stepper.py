"""One update of the weights, alone or in step with other processes."""

import math
from collections.abc import Sequence

import torch
import torch.distributed as dist
from torch import Tensor, nn

from ictus.base.errors import IctusError
from ictus.nnet.objective import Objective, Position, Update


class _Loss(nn.Module):
    """An update's loss as a module that owns just that update's parameters, as DDP expects."""

    def __init__(self, model: nn.Module, update: Update, parameters: list[Tensor]) -> None:
        super().__init__()
        self.trained = nn.ParameterList(parameters)
        self._loss = lambda batch: update.loss(model, batch)

    def forward(self, batch: Sequence[Tensor]) -> Tensor:
        return self._loss(batch)


class Stepper:
    def __init__(self, objective: Objective, model: nn.Module, update: Update) -> None:
        self.name, self.optimiser = update.name, update.optimiser
        self._objective, self._options = objective, objective.options
        groups = self.optimiser.param_groups
        self._first_rates = [group["lr"] for group in groups]
        self._parameters = [one for group in groups for one in group["params"] if one.requires_grad]
        own = set(self._parameters)
        self._penalised = [weight for weight in objective.penalised(model) if weight in own]
        self._loss: nn.Module = _Loss(model, update, self._parameters)
        self._shared = self._options.processes > 1
        if self._shared:
            self._loss = nn.parallel.DistributedDataParallel(
                self._loss, find_unused_parameters=True
            )

    def step(self, batch: Sequence[Tensor], weight: float, at: Position, seed: int) -> float:
        """Update on this process's share of a batch, which counts `weight`; return the loss."""
        factor = self._objective.rate_factor(at)
        for group, rate in zip(self.optimiser.param_groups, self._first_rates, strict=True):
            group["lr"] = float(rate * factor)
        loss = self._gradients(batch, weight, at, seed)
        if alpha := self._options.backstitch:
            self._move(-alpha)
            self._gradients(batch, weight, at, seed)
            self._move(1 + alpha)
        else:
            self.optimiser.step()
        return loss

    def _gradients(self, batch: Sequence[Tensor], weight: float, at: Position, seed: int) -> float:
        options = self._options
        # Seeding each step leaves no generator state for checkpoints to keep.
        (torch.manual_seed if batch[0].is_cuda else torch.default_generator.manual_seed)(seed)
        for parameter in self._parameters:
            parameter.grad = None
        losses = self._loss(batch)
        loss = losses.detach().mean() * weight
        if options.self_paced:
            log_limit = math.log(options.self_paced)
            log_limit += at.epoch * math.log1p(options.self_paced_growth)
            losses = losses * (losses.detach().log() < log_limit)
        (losses.mean() * weight).backward(inputs=self._parameters)
        if self._shared:
            dist.all_reduce(loss)
        value = loss.item() / options.processes
        if not math.isfinite(value):
            raise IctusError(
                f"training diverged: {self.name} is {value} in epoch {at.epoch + 1}, batch "
                f"{at.batch + 1}; lower --learning-rate, set --clip-norm, or check the features"
            )
        if options.l1 or options.l2:
            self._penalise()
        if options.clip_norm:
            nn.utils.clip_grad_norm_(self._parameters, options.clip_norm)
        return value

    @torch.no_grad()
    def _penalise(self) -> None:
        for weight in self._penalised:
            if weight.grad is not None:
                weight.grad.add_(weight.sign(), alpha=self._options.l1)
                weight.grad.add_(weight, alpha=2 * self._options.l2)

    @torch.no_grad()
    def _move(self, multiple: float) -> None:
        """Take `multiple` times the optimiser's step. Some optimisers refuse a negative rate."""
        before = [parameter.clone() for parameter in self._parameters]
        self.optimiser.step()
        for parameter, start in zip(self._parameters, before, strict=True):
            parameter.lerp_(start, 1 - multiple)
