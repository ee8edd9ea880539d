"""The classes of an event task, and the class of each labelled second."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import Options, flag, option
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.epoch_training import UNLABELLED, Labels
from ictus.io.events import SEIZURE, WHOLE_HEAD, Event, is_seizure

_MOST_CLASSES = 100
# Ranks after those of the classes; the lowest on a second decides it.
_NO_CLASS, _BACKGROUND, _NO_EVENT = range(_MOST_CLASSES, _MOST_CLASSES + 3)


@dataclass(frozen=True, kw_only=True)
class ClassOptions(Options):
    conf_name = "event_classes"

    classes: tuple[str, ...] = option("the labels; where two hold at once, the earlier counts")
    targets: tuple[str, ...] = option("those that the 2-way scoring sets against the others")
    background: str = option("the class that is not written as events")
    rest_is_background: bool = option("unlabelled time is background, rather than unknown")
    aliases: tuple[str, ...] = option("label:class pairs, for labels that join another class")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 2 <= len(set(self.classes)) == len(self.classes) <= _MOST_CLASSES:
            raise IctusError(f"--classes must be 2 to {_MOST_CLASSES} different labels")
        self.require("targets", self.targets)
        self.require("background", (self.background,))
        self.require("aliases", tuple(pair.partition(":")[2] for pair in self.aliases))
        if not self.targets or self.background in self.targets:
            raise IctusError("--targets must name at least one class, and not the background")

    def require(self, setting: str, names: tuple[str, ...]) -> None:
        for name in names:
            if name not in self.classes:
                raise IctusError(f"{flag(setting)}: {name!r} is not in {','.join(self.classes)}")

    @property
    def background_index(self) -> int:
        return self.classes.index(self.background)

    @property
    def target_indexes(self) -> list[int]:
        return [index for index, name in enumerate(self.classes) if name in self.targets]

    @cached_property
    def _ranks(self) -> dict[str, int]:
        ranks = {name: index for index, name in enumerate(self.classes)}
        ranks[self.background] = _BACKGROUND
        pairs = (pair.partition(":") for pair in self.aliases)
        return ranks | {label: ranks[name] for label, _, name in pairs}

    def _rank_of(self, label: str) -> int:
        if label in self._ranks:
            return self._ranks[label]
        parts = [SEIZURE] if is_seizure(label) else label.split("_")  # as in eyem_musc
        return min(self._ranks.get(part, _NO_CLASS) for part in parts)

    def channel_labels(self, features: FeatureSet, info: StretchInfo) -> Labels:
        """(channel, second). A whole-head label goes to all channels unless some has its own."""
        head, by_channel = self._painted(features, info)
        empty = np.full_like(head, _NO_EVENT)
        own = np.array([by_channel.get(channel, empty) for channel in info.channels])
        some = np.min([empty, *by_channel.values()], axis=0) != _NO_EVENT
        return self._finished(np.where(some, own, head))

    def head_labels(self, features: FeatureSet, info: StretchInfo) -> NDArray[np.int8]:
        """For each second, the earliest class that the head or any channel has."""
        head, by_channel = self._painted(features, info)
        return self._finished(np.min([head, *by_channel.values()], axis=0))

    def _painted(
        self, features: FeatureSet, info: StretchInfo
    ) -> tuple[NDArray[np.int8], dict[str, NDArray[np.int8]]]:
        entry = features.data.recordings[info.recording]
        if not entry.labelled:
            features.data.require_labels()
        rows = {WHOLE_HEAD: np.full(-(-info.num_frames // FRAMES_PER_SECOND), _NO_EVENT, np.int8)}
        for event in entry.annotation.events:
            if event.channel not in rows:
                rows[event.channel] = np.full_like(rows[WHOLE_HEAD], _NO_EVENT)
            seconds = rows[event.channel][_seconds_of(event, info.start)]
            np.minimum(seconds, self._rank_of(event.label), out=seconds)
        return rows.pop(WHOLE_HEAD), rows

    def _finished(self, labels: NDArray[np.int8]) -> NDArray[np.int8]:
        rest = self.background_index if self.rest_is_background else UNLABELLED
        choices = [labels == _NO_EVENT, labels == _BACKGROUND, labels == _NO_CLASS]
        return np.select(choices, [rest, self.background_index, UNLABELLED], labels).astype(np.int8)

    def unused_labels(self, features: FeatureSet) -> list[str]:
        """A remark for each label in the data that belongs to no class."""
        events = (e for entry in features.data.recordings.values() for e in entry.annotation.events)
        counts = Counter(event.label for event in events)
        return [
            f"{count} {label} labels are not in --classes, so their time is left out"
            for label, count in sorted(counts.items())
            if self._rank_of(label) == _NO_CLASS
        ]


def _seconds_of(event: Event, origin: float) -> slice:
    """Those whose middle the event covers or, if it is too brief, the one that holds its own."""
    start, stop = round(event.start - origin, 4), round(event.stop - origin, 4)
    first, last = math.ceil(start - 0.5), math.ceil(stop - 0.5)
    if first == last:
        first = math.floor((start + stop) / 2)
        last = first + 1
    return slice(max(first, 0), max(last, 0))
