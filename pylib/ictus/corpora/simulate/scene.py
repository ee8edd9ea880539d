"""One recording: patterns placed in time, and rendered a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ictus.corpora.simulate.artifacts import EVERYDAY
from ictus.corpora.simulate.background import resting
from ictus.corpora.simulate.head import Patient, Signal, derive, seeded
from ictus.corpora.simulate.seizures import habitual_seizure
from ictus.corpora.simulate.waves import Pattern, Wave
from ictus.io.events import Event
from ictus.signal.montage import load_montage

_VISIBLE = 0.3  # a channel is labelled once it shows this share of the strongest channel


class _Placed(NamedTuple):
    start: float
    seconds: float
    pattern: Pattern
    labelled: bool


@dataclass
class Scene:
    """The same patient, name and placements always give the same samples."""

    patient: Patient
    name: str
    seconds: int
    rate: int = 256
    placed: list[_Placed] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.rng = self._seeded("placing")

    def place(self, pattern: Pattern, start: float, seconds: float, labelled: bool = True) -> None:
        if start < 0 or start + seconds > self.seconds:
            raise ValueError(f"{start} s + {seconds} s is outside the scene")
        self.placed.append(_Placed(start, seconds, pattern, labelled))

    def scatter(
        self, pattern: Pattern, per_minute: float, lengths: tuple[float, float], labelled: bool
    ) -> None:
        """Place `pattern` at random times, where it may overlap anything."""
        for _ in range(self.rng.poisson(per_minute * self.seconds / 60)):
            seconds = min(self.rng.uniform(*lengths), self.seconds / 2)
            self.place(pattern, self.rng.uniform(0, self.seconds - seconds), seconds, labelled)

    def add_artifacts(self, scale: float = 1.0, labelled: bool = False) -> None:
        for pattern, per_minute, lengths in EVERYDAY:
            self.scatter(pattern, scale * per_minute * self.patient.restlessness, lengths, labelled)

    def add_seizures(
        self,
        count: int,
        pattern: Pattern = habitual_seizure,
        lengths: tuple[float, float] = (20, 55),
    ) -> None:
        """One seizure in each of `count` equal slots, at whole seconds, taking at most half."""
        for index in range(count):
            slot = self.seconds // count
            seconds = max(1, min(round(self.rng.uniform(*lengths)), slot // 2))
            start = index * slot + round(self.rng.uniform(0.1, 0.9) * (slot - seconds))
            self.place(pattern, start, seconds)

    def blocks(self) -> Iterator[Signal]:
        """(electrode, sample) in uV, whole seconds at a time; memory does not grow with length."""
        waiting = sorted(range(len(self.placed)), key=lambda i: -self.placed[i].start)
        sounding: list[tuple[int, Signal]] = []
        gains = np.array(self.patient.gains, np.float32)[:, None]
        first, total = 0, self.seconds * self.rate
        for block in resting(self.patient, self.rate, self._seeded("background")):
            block = block[:, : total - first]
            last = first + block.shape[1]
            while waiting and (at := int(self.placed[waiting[-1]].start * self.rate)) < last:
                sounding.append((at, self._wave(waiting.pop()).signal))
            for at, signal in sounding:
                low, high = max(at, first), min(at + signal.shape[1], last)
                block[:, low - first : high - first] += signal[:, low - at : high - at]
            yield block * gains
            sounding = [(at, signal) for at, signal in sounding if at + signal.shape[1] > last]
            if (first := last) == total:
                return

    def signals(self) -> Signal:
        return np.concatenate(list(self.blocks()), axis=1)

    def events(self) -> list[Event]:
        """For each labelled pattern, a whole-head event and one for each TCP channel it reaches."""
        pairs = load_montage("tcp22").channels
        events = []
        for index, (start, seconds, _, labelled) in enumerate(self.placed):
            if labelled and (wave := self._wave(index)).label:
                events.append(Event(start, start + seconds, wave.label))
                edges = np.linspace(start, start + seconds, max(1, int(seconds)) + 1).tolist()
                pieces = np.array_split(derive(wave.signal, pairs), len(edges) - 1, axis=1)
                size = np.stack([np.linalg.norm(piece, axis=1) for piece in pieces], axis=1)
                for pair, visible in zip(pairs, size >= _VISIBLE * size.max(axis=0), strict=True):
                    if len(seen := np.flatnonzero(visible)) > 0.2 * len(visible):
                        events.append(Event(edges[seen[0]], edges[seen[-1] + 1], wave.label, pair))
        return sorted(events)

    def _seeded(self, purpose: object) -> np.random.Generator:
        return seeded(self.patient.seed, self.patient.name, self.name, purpose)

    def _wave(self, index: int) -> Wave:
        _, seconds, pattern, _ = self.placed[index]
        t = np.arange(int(seconds * self.rate)) / self.rate
        return pattern(self.patient, t, self._seeded(index))
