"""The settings of the two predictors, their blend and their alarm."""

from dataclasses import dataclass

from ictus.base.errors import IctusError
from ictus.base.options import Options, option
from ictus.nnet.options import require_fractions
from ictus.tasks.excerpts.options import NetworkOptions

TASK = "prediction"
CLASSES = ("seizure_free", "seizure")


@dataclass(frozen=True, kw_only=True)
class PredictionOptions(Options):
    conf_name = "prediction"

    before_onset: bool = option("learn only from the time before a recording's first seizure")
    smoothing: int = option("a score is the mean over the last so many seconds", at_least=1)
    false_alarms: float = option("share of dev's seizure-free seconds that raise the alarm")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "false_alarms")


@dataclass(frozen=True, kw_only=True)
class ForestOptions(Options):
    conf_name = "prediction_forest"

    trees: int = option("trees in the forest", at_least=1)
    depth: int = option("the most questions that a tree asks", at_least=1)
    draws: int = option("seconds drawn to train on, half of each class; all in memory", at_least=2)
    max_windows: int = option("seconds kept of each recording to draw from; 0: all", at_least=0)
    seed: int = option("seed of the draws and the trees", 0, at_least=0)


@dataclass(frozen=True, kw_only=True)
class MlpOptions(NetworkOptions):
    conf_name = "prediction_mlp"

    hidden: tuple[int, ...] = option("units in each hidden layer", at_least=1)


@dataclass(frozen=True, kw_only=True)
class BlendOptions(Options):
    conf_name = "prediction_blend"

    forest_weight: float = option("the forest's share of the blended probability", at_least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.forest_weight > 1:
            raise IctusError(f"--forest-weight must be from 0 to 1, not {self.forest_weight}")
