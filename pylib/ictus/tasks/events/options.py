"""The settings of the three passes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import Options, option
from ictus.hmm.epoch_training import EpochHmmOptions

TASK = "events"


@dataclass(frozen=True, kw_only=True)
class EventHmmOptions(EpochHmmOptions):
    conf_name = "events_hmm"

    rounds: int = option("rounds of self-training, given --unlabelled", at_least=1)
    top_share: float = option("each round takes this much more of a class's epochs", at_least=0)
    min_posterior: float = option("and none whose posterior is below this", at_least=0)
    grown: tuple[str, ...] = option("classes that self-training adds to; empty for all")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.top_share > 1 or self.min_posterior >= 1:
            raise IctusError("--top-share must be at most 1, and --min-posterior under 1")


@dataclass(frozen=True, kw_only=True)
class EventOptions(Options):
    conf_name = "events"

    specialists: tuple[str, ...] = option("classes that have a two-way autoencoder of their own")
    specialist_epochs: tuple[int, ...] = option("epochs of fine-tuning for each", at_least=1)
    bigram: tuple[float, ...] = option("row by row; empty counts it in the labels", at_least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(set(self.specialists)) == len(self.specialists) <= len(self.specialist_epochs):
            raise IctusError("--specialists must differ, and each needs its --specialist-epochs")

    def bigram_table(self, size: int) -> NDArray[np.float64] | None:
        if not self.bigram:
            return None
        values = np.array(self.bigram)
        if len(values) != size**2 or not np.isfinite(values).all():
            raise IctusError(f"--bigram needs {size**2} numbers for {size} classes, or none")
        if not values.reshape(size, size).any(axis=1).all():
            raise IctusError("--bigram has a row of zeros; every class must lead somewhere")
        return values.reshape(size, size)
