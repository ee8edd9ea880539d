"""The training loop of one process, and its checkpoints."""

import copy
import io
import itertools
import math
import operator
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
import torch.distributed as dist
from torch import Tensor, nn

from ictus.base.errors import IctusError
from ictus.base.files import write_bytes
from ictus.base.progress import Meter, progress, say
from ictus.nnet.noise import holding
from ictus.nnet.objective import Arrays, Objective, Position, to_tensors
from ictus.nnet.stepper import Stepper

History = list[dict[str, float]]  # one row an epoch
WATCHED = "held_out_loss"
SECONDS_BETWEEN_CHECKPOINTS = 15.0


@dataclass
class _State:
    """All that a checkpoint holds beside the model and the optimisers."""

    epoch: int = 0
    batch: int = 0
    step: int = 0
    loss_sums: dict[str, float] = field(default_factory=dict)
    history: History = field(default_factory=list)
    average: dict[str, Tensor] = field(default_factory=dict)
    num_averaged: int = 0
    best: dict[str, Tensor] = field(default_factory=dict)
    best_loss: float = math.inf
    epochs_since_best: int = 0


def build_seeded(objective: Objective) -> nn.Module:
    torch.default_generator.manual_seed(objective.options.seed)
    return objective.build()


class Loop:
    def __init__(
        self, objective: Objective, checkpoint: Path, device: torch.device, rank: int
    ) -> None:
        self.model = build_seeded(objective).to(device)
        self._objective, self._options, self._rank = objective, objective.options, rank
        self._steppers = [
            Stepper(objective, self.model, one) for one in objective.updates(self.model)
        ]
        self._checkpoint, self._saved_at, self._state = checkpoint, time.monotonic(), _State()
        if checkpoint.exists():
            self._restore(device)

    def run(self) -> History:
        """Train to the end, and leave the weights to keep in `self.model`."""
        state, options = self._state, self._options
        patience = options.patience or math.inf
        with Meter("epoch", options.epochs, state.epoch) as epochs:
            while state.epoch < options.epochs and state.epochs_since_best < patience:
                self._run_epoch(epochs)
        if kept := state.best or state.average:
            self.model.load_state_dict(kept)
        if not all(parameter.isfinite().all() for parameter in self.model.parameters()):
            raise IctusError("training diverged in its last update; lower --learning-rate")
        return state.history

    def _run_epoch(self, epochs: Meter) -> None:
        state = self._state
        self.model.train()
        rng = np.random.default_rng([self._options.seed, state.epoch])
        batches = self._objective.batches(state.epoch, rng)
        # A generator does not say how many batches it has, but the earlier epochs do.
        expected = operator.length_hint(batches, (state.step - state.batch) // max(state.epoch, 1))
        rest = itertools.islice(batches, state.batch, None)
        for batch in progress(rest, f"epoch {state.epoch + 1}, batch"):
            if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_CHECKPOINTS:
                self._save()
            self._step(batch)
            epochs.reach(state.epoch + (min(1, state.batch / expected) if expected else 0))
        self._end_epoch()
        epochs.reach(state.epoch)

    def _step(self, batch: Arrays) -> None:
        state, processes, total = self._state, self._options.processes, len(batch[0])
        at = Position(state.epoch, state.batch, state.step)
        first, last = total * self._rank // processes, total * (self._rank + 1) // processes
        weight = (last - first) * processes / total
        last = max(last, first + 1)  # a process with no share still has to join the exchange
        tensors = to_tensors(
            self._objective.fetch([part[first:last] for part in batch]), self.model
        )
        self._objective.before_step(self.model, at)
        with holding(first, last, total):
            for index, stepper in enumerate(self._steppers):
                seed = hash((self._options.seed, at.step, index)) & 0xFFFFFFFF
                loss = stepper.step(tensors, weight, at, seed)
                state.loss_sums[stepper.name] = state.loss_sums.get(stepper.name, 0.0) + loss
        state.batch += 1
        state.step += 1
        if state.epoch >= self._options.epochs - self._options.average_epochs:
            self._add_to_average()

    def _add_to_average(self) -> None:
        state = self._state
        state.num_averaged += 1
        for name, values in self.model.state_dict().items():
            if name in state.average and values.is_floating_point():
                state.average[name].lerp_(values, 1 / state.num_averaged)
            else:
                state.average[name] = values.clone()

    def _end_epoch(self) -> None:
        state = self._state
        if not state.batch:
            raise IctusError(f"there are no training examples in epoch {state.epoch + 1}")
        row = {name: total / state.batch for name, total in state.loss_sums.items()}
        row |= self._validate()
        row["rate"] = float(self._steppers[0].optimiser.param_groups[0]["lr"])
        state.epoch, state.batch, state.loss_sums = state.epoch + 1, 0, {}
        state.history.append({"epoch": state.epoch, **row})
        figures = ", ".join(f"{name} {value:.4g}" for name, value in row.items())
        say(f"epoch {state.epoch} of {self._options.epochs}: {figures}")

    @torch.no_grad()
    def _validate(self) -> dict[str, float]:
        """Judge the weights that would be kept if training ended now."""
        state, model = self._state, self.model
        current = copy.deepcopy(model.state_dict()) if state.average else None
        if current:
            model.load_state_dict(state.average)
        figures = [self._objective.validate(model.eval()) if self._rank == 0 else {}]
        if self._options.processes > 1:
            dist.broadcast_object_list(figures)
        if self._options.patience:
            if WATCHED not in figures[0]:
                raise IctusError("--patience needs held-out data, and this training has none")
            state.epochs_since_best += 1
            if figures[0][WATCHED] < state.best_loss:
                state.best = copy.deepcopy(model.state_dict())
                state.best_loss, state.epochs_since_best = float(figures[0][WATCHED]), 0
        if current:
            model.load_state_dict(current)
        return {name: float(value) for name, value in figures[0].items()}

    def _save(self) -> None:
        if self._rank == 0:
            content = io.BytesIO()
            optimisers = [stepper.optimiser.state_dict() for stepper in self._steppers]
            torch.save((vars(self._state), self.model.state_dict(), optimisers), content)
            write_bytes(self._checkpoint, content.getvalue())
        self._saved_at = time.monotonic()

    def _restore(self, device: torch.device) -> None:
        try:
            state, weights, optimisers = torch.load(self._checkpoint, device, weights_only=True)
        except Exception as error:  # torch has no one error for a damaged file
            raise IctusError(f"{self._checkpoint}: damaged; remove it to train afresh") from error
        self._state = _State(**state)
        self.model.load_state_dict(weights)
        for stepper, saved in zip(self._steppers, optimisers, strict=True):
            stepper.optimiser.load_state_dict(saved)
        say(f"resuming in epoch {state['epoch'] + 1}, after batch {state['batch']}")
