"""What `detect` finds in one recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.io.events import Annotation, Event
from ictus.io.formats import import_mne
from ictus.io.spans import Span, shared, total
from ictus.signal.quality import Fault


@dataclass(frozen=True, eq=False)
class Result:
    """Times are seconds from the first sample, with gaps at their true length."""

    name: str
    task: str
    end: float
    gaps: tuple[Span, ...]
    channels: tuple[str, ...]
    events: tuple[Event, ...]  # for the whole head
    channel_events: tuple[Event, ...] = field(repr=False)
    scores: NDArray[np.float32] | None = field(repr=False)  # [k] is second k; 0 means no signal
    summary: Mapping[str, Any]  # a task's verdict
    warnings: tuple[str, ...]
    start: datetime | None = None  # the date and time of day of the first sample
    unjudged: tuple[Span, ...] = ()  # signal in which no channel could be judged
    faults: tuple[Fault, ...] = field(default=(), repr=False)  # why, channel by channel

    @property
    def annotation(self) -> Annotation:
        return Annotation(self.name, self.end, self.events + self.channel_events, start=self.start)

    def to_mne(self, raw: Any = None) -> Any:
        """The whole-head events as `mne.Annotations`, for `raw.set_annotations`.

        Given the `raw`, they take its origin of time, so that they can be added to its own.
        """
        mne = import_mne("to_mne")

        def closed(time: float) -> float:
            """MNE reads a file with its gaps closed."""
            return time - total(shared(self.gaps, [(0, time)]))

        origin = None if raw is None else raw.info["meas_date"]
        shift = 0.0 if origin is None else raw.first_time
        return mne.Annotations(
            [closed(event.start) + shift for event in self.events],
            [closed(event.stop) - closed(event.start) for event in self.events],
            [event.label for event in self.events],
            orig_time=origin,
        )
