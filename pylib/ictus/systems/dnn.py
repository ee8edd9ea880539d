"""The DNN hybrid: rectified layers on spliced LDA-MLLT features."""

import itertools
from dataclasses import dataclass
from pathlib import Path

from torch import nn

from ictus.base.options import option
from ictus.decode.detector import Detector
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.nnet.layers import activation, initialise
from ictus.nnet.noise import Noise
from ictus.nnet.objective import Position
from ictus.nnet.options import Activation, Initialiser, require_fractions
from ictus.systems.chain.hybrid import FrameObjective, HybridOptions, load_hybrid, train_hybrid


@dataclass(frozen=True, kw_only=True)
class DnnOptions(HybridOptions):
    conf_name = "dnn"

    hidden_dim: int = option("units of each hidden layer", at_least=1)
    activation: Activation = option("of the hidden layers")
    constant_epochs: int = option("epochs before the rate starts to halve", at_least=0)
    initialiser: Initialiser = option("of the weights", "glorot_uniform")
    dropout: float = option("share of hidden units dropped in training", 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "dropout")


class DnnObjective(FrameObjective):
    options: DnnOptions

    @staticmethod
    def make_body(options: DnnOptions, inputs: int, outputs: int) -> nn.Module:
        body = nn.Sequential()
        for sizes in itertools.pairwise([inputs] + [options.hidden_dim] * options.num_layers):
            body.extend(
                [nn.Linear(*sizes), activation(options.activation), Noise(options.dropout, 0)]
            )
        body.append(nn.Linear(options.hidden_dim, outputs))
        initialise(body, options.initialiser)
        return body

    def rate_factor(self, at: Position) -> float:
        return super().rate_factor(at) * 0.5 ** max(0, at.epoch + 1 - self.options.constant_epochs)


def train(
    data: Path, lang: Path, ali: Path, exp: Path, *, options: DnnOptions, runner: Runner
) -> None:
    """Train the DNN hybrid on the features and alignments of an earlier model.

    e.g.: steps/train_dnn.sh --cmd "$cuda_cmd" data/train data/lang exp/lda_mllt_ali exp/dnn
    """
    train_hybrid(DnnObjective, data, lang, ali, exp, options, runner)


def load(model: Model) -> Detector:
    return load_hybrid(model, DnnOptions.from_dict(model.options), DnnObjective.make_body)
