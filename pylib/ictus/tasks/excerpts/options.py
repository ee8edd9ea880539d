"""The settings that the tasks' networks share."""

from dataclasses import dataclass

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.nnet.options import TrainOptions, require_fractions

WEIGHTS = "final.npz"


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(TrainOptions):
    steps: int = option("batches in an epoch", at_least=1)
    max_windows: int = option("windows kept of each excerpt for training; 0: all", at_least=0)
    balance: bool = option("draw all classes equally often")
    held_out: float = option("share of the training patients kept for the curves and --patience")
    dropout: float = option("share of the hidden units dropped in training")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "held_out", "dropout")
        if self.patience and not self.held_out:
            raise IctusError("--patience stops by held-out patients; set --held-out, e.g. to 0.1")
