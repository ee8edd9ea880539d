"""What every seizure detector offers, and what it produces."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ictus.features.stretch import Stretch
from ictus.io.events import Event

if TYPE_CHECKING:
    from ictus.io.lattice import Lattice


@dataclass(frozen=True)
class StretchScores:
    """A detector's view of one stretch. Scores are graded, in 0..1, one a second."""

    scores: NDArray[np.float32]
    # The rest is for systems that decode each channel alone.
    channel_scores: NDArray[np.float32] | None = None  # channel, second
    events: list[Event] = field(default_factory=list)  # times from the stretch's start
    lattices: dict[str, "Lattice"] = field(default_factory=dict)  # by utterance


@dataclass(frozen=True)
class Detection:
    """A detector's view of one recording, before postprocessing. Index k is second [k, k + 1)."""

    recording: str
    duration: float  # the end of the recording, gaps included
    gaps: tuple[tuple[float, float], ...]
    channels: tuple[str, ...]
    scores: NDArray[np.float32]  # 0 in gaps
    channel_scores: NDArray[np.float32] | None  # None for whole-head systems
    events: tuple[Event, ...]  # per channel, with posteriors; none for whole-head systems


class Detector(ABC):
    """A trained system. `ictus.systems.<name>.load` returns one."""

    adapts_to_patient = False
    # Seconds before and after its own that a second's score depends on. A detector that names
    # them is shown them across the cuts between stretches, and can run live.
    reach: tuple[int, int] | None = None

    def adapted(self, stretches: Callable[[], Iterable[Stretch]]) -> "Detector":
        """This detector fitted to one patient's unlabelled EEG, which each call reads anew."""
        return self

    @abstractmethod
    def score(self, stretch: Stretch) -> StretchScores: ...
