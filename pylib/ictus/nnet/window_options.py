"""The settings of systems that decide each second from a window of the whole head."""

from dataclasses import dataclass
from typing import Literal

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.nnet.options import Activation, Initialiser, TrainOptions, require_fractions


@dataclass(frozen=True, kw_only=True)
class WindowOptions(TrainOptions):
    window: int = option("seconds of EEG around the second to decide", at_least=1)
    loss: Literal["mse", "cross_entropy"] = option("mse of two sigmoids, or cross_entropy")
    span: int = option("neighbouring windows, a second apart, in one example", 1, at_least=1)
    epoch_size: int = option("windows in an epoch; 0: twice the rarer class", 0, at_least=0)
    patient_balance: float = option("0 draws all seconds alike, 1 all patients", 0.0, at_least=0)
    held_out: float = option("share of the patients kept for the curves and --patience", 0.0)
    mirror: bool = option("swap left and right in half of the examples", False)
    channel_dropout: float = option("chance that an example loses each channel", 0.0)
    gain: float = option("deviation in dB of each example's random gain", 0.0, at_least=0)
    curriculum: str = option("experiment, e.g. hmm_sda, whose sure seconds come first", "")
    curriculum_epochs: int = option("epochs on those seconds alone", 1, at_least=1)
    curriculum_score: float = option("its least score for the true class on such a second", 0.8)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "held_out", "channel_dropout", "curriculum_score")
        if self.patience and not self.held_out:
            raise IctusError("--patience needs patients to judge by; set --held-out, e.g. to 0.2")


@dataclass(frozen=True, kw_only=True)
class ConvOptions(WindowOptions):
    filters: tuple[int, ...] = option("filters in each group of 2-D convolutions", at_least=1)
    activation: Activation = option("linear, tanh, sigmoid, softsign, relu, elu or leaky_relu")
    initialiser: Initialiser = option("orthogonal, glorot_uniform, ...: see docs/networks.md")
    dropout: float = option("share of the hidden units dropped in training")
    noise: float = option("deviation of Gaussian noise on input and hidden units", 0.0, at_least=0)
    pretrain_epochs: int = option("epochs of pre-training the convolutions", 0, at_least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "dropout")
        if not self.filters:
            raise IctusError("--filters must hold at least one number")
