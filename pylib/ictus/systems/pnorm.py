"""The p-norm hybrid: layers added one at a time, trained by preconditioned SGD."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.decode.detector import Detector
from ictus.hmm.chunks import shard_chunks
from ictus.hmm.lda import estimate_lda
from ictus.hmm.training import gather_lda_stats
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.nnet.objective import Position
from ictus.nnet.preconditioned import PreconditionedLinear
from ictus.systems.chain.hybrid import FrameObjective, HybridOptions, load_hybrid, train_hybrid


@dataclass(frozen=True, kw_only=True)
class PnormOptions(HybridOptions):
    conf_name = "pnorm"

    pnorm_input_dim: int = option("units of a hidden layer before pooling", at_least=1)
    pnorm_output_dim: int = option("units after it", at_least=1)
    p: float = option("order of the norm", at_least=1)
    final_learning_rate: float = option("rate of the last epochs", at_least=1e-12)
    final_rate_epoch: int = option("epoch by whose end the rate has fallen to that", at_least=1)
    add_layers_period: int = option("iterations between the adding of layers", at_least=1)
    frames_per_iter: int = option("frames of an iteration, if an epoch has more", at_least=1)
    alpha: float = option("smoothing of the preconditioner", at_least=1e-3)
    max_change: float = option("bound on a layer's change in one minibatch", at_least=1e-6)
    within_class_factor: float = option(
        "variance that the fixed affine leaves to directions that separate no classes", at_least=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pnorm_input_dim % self.pnorm_output_dim:
            raise IctusError("--pnorm-input-dim must be a multiple of --pnorm-output-dim")


class PnormNetwork(nn.Module):
    """Only the first `depth` hidden layers are in use."""

    depth: Tensor

    def __init__(self, options: PnormOptions, inputs: int, outputs: int) -> None:
        super().__init__()
        self._p, self._pooled = options.p, options.pnorm_output_dim
        self.fixed = nn.Linear(inputs, inputs).requires_grad_(False)
        self.hidden = nn.ModuleList()
        for size in [inputs] + [self._pooled] * (options.num_layers - 1):
            layer = PreconditionedLinear(size, options.pnorm_input_dim, options.alpha)
            nn.init.normal_(layer.weight, std=size**-0.5)
            nn.init.normal_(layer.bias, std=0.5)
            self.hidden.append(layer)
        self.output = PreconditionedLinear(self._pooled, outputs, options.alpha)
        self.register_buffer("depth", torch.tensor(0))

    @torch.no_grad()
    def grow_to(self, depth: int) -> None:
        """A new layer changes what the output layer reads, so that starts again from zero."""
        if depth > self.depth:
            self.depth.fill_(depth)
            self.output.weight.zero_()
            self.output.bias.zero_()

    def forward(self, frames: Tensor) -> Tensor:
        values = self.fixed(frames)
        for layer in itertools.islice(self.hidden, int(self.depth)):
            groups = layer(values).view(len(frames), -1, self._pooled)
            powers = groups * groups if self._p == 2 else groups.abs() ** self._p
            values = (powers.sum(dim=1) + 1e-20) ** (1 / self._p)
            values = nn.functional.rms_norm(values, (self._pooled,), eps=1e-20)
        logits: Tensor = self.output(values)
        return logits


class PnormObjective(FrameObjective):
    options: PnormOptions
    make_body = PnormNetwork

    def prepare(self, stage: Stage, runner: Runner) -> None:
        """The fixed affine: LDA with no reduction, which decorrelates the spliced frames."""
        shards, sizes = shard_chunks(self.chunks, runner), (self.options.splice, self.dim)
        stats = gather_lda_stats(self.source, shards, *sizes, stage, runner)
        rows, between = estimate_lda(stats, None)
        between = between.clip(min=0)
        rows *= np.sqrt((self.options.within_class_factor + between) / (1 + between))[:, None]
        rows = np.pad(rows, ((0, rows.shape[1] - len(rows)), (0, 0)))
        self._fixed = {"weight": rows.astype("f4"), "bias": (-rows @ stats.mean).astype("f4")}

    def build(self) -> nn.Module:
        network: Any = super().build()
        network.body.fixed.load_state_dict({k: torch.from_numpy(v) for k, v in self._fixed.items()})
        return network

    def _frames_seen(self, at: Position) -> int:
        return at.step * self.options.batch_size

    def rate_factor(self, at: Position) -> float:
        """Kaldi's rates are for gradients summed over the minibatch; the trainer averages."""
        options = self.options
        done = min(self._frames_seen(at) / self.epoch_frames / options.final_rate_epoch, 1)
        fall = (options.final_learning_rate / max(options.learning_rate, 1e-12)) ** done
        return float(super().rate_factor(at) * options.batch_size * fall)

    def before_step(self, model: Any, at: Position) -> None:
        options = self.options
        period = options.add_layers_period * min(options.frames_per_iter, self.epoch_frames)
        # However short the training, every layer is in by its middle.
        period = min(period, options.epochs * self.epoch_frames // (2 * options.num_layers) or 1)
        model.body.grow_to(min(1 + self._frames_seen(at) // period, options.num_layers))
        rate = max(options.learning_rate * self.rate_factor(at), 1e-12)
        for layer in (*model.body.hidden, model.body.output):
            layer.largest_gradient = options.max_change / rate


def train(
    data: Path, lang: Path, ali: Path, exp: Path, *, options: PnormOptions, runner: Runner
) -> None:
    """Train the p-norm hybrid on the features and alignments of an earlier model.

    e.g.: steps/train_pnorm.sh --cmd "$cuda_cmd" data/train data/lang exp/lda_mllt_ali exp/pnorm
    """
    train_hybrid(PnormObjective, data, lang, ali, exp, options, runner)


def load(model: Model) -> Detector:
    return load_hybrid(model, PnormOptions.from_dict(model.options), PnormNetwork)
