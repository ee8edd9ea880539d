"""The settings that every network shares. A system's options derive from these."""

from dataclasses import dataclass
from typing import Literal

from ictus.base.errors import IctusError
from ictus.base.options import Options, flag, option

Optimiser = Literal["sgd", "rmsprop", "adagrad", "adadelta", "adam", "adamax", "nadam"]
Activation = Literal["linear", "tanh", "sigmoid", "softsign", "relu", "elu", "leaky_relu"]
Initialiser = Literal[
    "orthogonal",
    "lecun_uniform",
    "lecun_normal",
    "glorot_uniform",
    "glorot_normal",
    "he_uniform",
    "he_normal",
    "variance_scaling",
    "random_uniform",
    "truncated_normal",
]


def require_fractions(options: Options, *names: str) -> None:
    for name in names:
        if not 0 <= getattr(options, name) < 1:
            raise IctusError(f"{flag(name)} must be from 0 to under 1: {getattr(options, name)}")


@dataclass(frozen=True, kw_only=True)
class TrainOptions(Options):
    """What the trainer reads. The defaults leave each technique off."""

    epochs: int = option("passes over the training examples", at_least=1)
    batch_size: int = option("examples in one update, over all processes", at_least=1)
    optimiser: Optimiser = option("sgd, rmsprop, adagrad, adadelta, adam, adamax or nadam")
    learning_rate: float = option("rate of the first update", at_least=0)
    rate_decay: float = option("the rate is divided by 1 + decay * updates", 0.0, at_least=0)
    momentum: float = option("momentum of sgd and rmsprop", 0.0)
    beta1: float = option("decay of the mean gradient in adam, adamax and nadam", 0.9)
    clip_norm: float = option("largest norm of a gradient; 0 for any", 0.0, at_least=0)
    l1: float = option("weight of the L1 penalty", 0.0, at_least=0)
    l2: float = option("weight of the L2 penalty", 0.0, at_least=0)
    penalised_layers: int = option("L1 and L2 act on the first N layers; 0: all", 0, at_least=0)
    backstitch: float = option("backstitch's alpha; 0 for plain updates", 0.0, at_least=0)
    self_paced: float = option("learn only from losses under this; 0 for all", 0.0, at_least=0)
    self_paced_growth: float = option("that limit's growth in each epoch", 0.2, at_least=0)
    average_epochs: int = option("average the weights over the last N epochs", 0, at_least=0)
    patience: int = option("stop after N epochs with no better held-out loss", 0, at_least=0)
    seed: int = option("seed of weights, examples and noise", 0, at_least=0)
    processes: int = option("jobs that share each batch", 1, at_least=1)
    threads: int = option("threads of each job", 1, at_least=1)
    use_gpu: Literal["auto", "true", "false"] = option(
        "true asks the scheduler for a GPU; auto uses one if the job has it", "auto"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "momentum", "beta1")
