"""What every holder of signals offers, be it an EDF, an audio file or an array."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.spans import Span

MAX_DAYS = 60
MAX_SECONDS = MAX_DAYS * 86400
MAX_SIGNALS = 2048


class Signal(NamedTuple):
    label: str
    unit: str
    rate: Fraction


class Rails(NamedTuple):
    """The ends of a converter's range and the size of one step, in the signal's unit."""

    low: float
    high: float
    step: float


class Note(NamedTuple):
    onset: float  # seconds from the first sample
    duration: float | None
    text: str


def patient_key(identity: str) -> str:
    """Tells whether two headers name one patient, without keeping who it is."""
    words = [word for word in identity.upper().split() if word != "X"]  # EDF+ for "withheld"
    return hashlib.sha256(ascii(words).encode()).hexdigest()[:16]


def check_size(name: str, signals: int, seconds: float = 0) -> None:
    if signals > MAX_SIGNALS:
        raise IctusError(
            f"{name}: claims {signals} signals, over the limit of {MAX_SIGNALS}; export fewer"
        )
    if not seconds <= MAX_SECONDS:
        raise IctusError(
            f"{name}: spans {seconds / 86400:.0f} days, over the limit of {MAX_DAYS}; "
            "split the recording"
        )


class SignalSource(ABC):
    name: str
    format: str
    signals: Sequence[Signal]
    runs: Sequence[Span]  # unbroken pieces, in seconds from the first sample
    warnings: list[str]
    start: datetime | None = None  # the clock on the wall at the first sample
    patient: str = patient_key("")
    marked_bad: Collection[str] = ()  # labels

    def notes(self) -> list[Note]:
        """The annotations or markers, in order of time."""
        return []

    def rails(self, index: int) -> Rails | None:
        """None if the signal cannot clip. Raises IctusError if it cannot be scaled."""
        return None

    @abstractmethod
    def read(self, indices: Sequence[int], run: int, first: int, last: int) -> NDArray[np.float32]:
        """Samples first:last of one run, for signals of one rate, each in its own unit."""

    def read_railed(
        self, indices: Sequence[int], run: int, first: int, last: int
    ) -> NDArray[np.float32]:
        """As `read`, with each clipped sample at `rails` even if its own range was narrower."""
        return self.read(indices, run, first, last)


class ArraySource(SignalSource):
    """Signals already in memory, as (signal, sample)."""

    format = "array"

    def __init__(
        self, samples: object, labels: Sequence[str], rate: float, name: str = "array"
    ) -> None:
        try:
            self._samples = np.asarray(samples)
        except ValueError as error:
            raise IctusError(f"{name}: the rows differ in length") from error
        shape = self._samples.shape
        if len(shape) != 2 or shape[0] != len(labels) or self._samples.dtype.kind not in "fiu":
            raise IctusError(
                f"{name}: expected numbers as (signal, sample), one row for each of the "
                f"{len(labels)} labels, not {self._samples.dtype} of shape {shape}"
            )
        if not 0 < rate < np.inf:
            raise IctusError(f"{name}: the rate must be a positive number of Hz, not {rate}")
        exact = Fraction(float(rate)).limit_denominator(10**6)
        self.name = name
        self.signals: Sequence[Signal] = [Signal(str(label), "uV", exact) for label in labels]
        self.runs: Sequence[Span] = [(0.0, shape[1] / float(rate))] if shape[1] else []
        self.warnings: list[str] = []
        if lost := sum(int(np.count_nonzero(~np.isfinite(row))) for row in self._samples):
            self.warnings.append(f"{lost} samples are not finite; they count as no signal")

    def read(self, indices: Sequence[int], run: int, first: int, last: int) -> NDArray[np.float32]:
        return self._samples[list(indices), first:last].astype(np.float32, copy=False)


class GrowingSource(ArraySource):
    """Signals that arrive in chunks, of which only the latest are kept."""

    def __init__(self, labels: Sequence[str], rate: float) -> None:
        super().__init__(np.empty((len(labels), 0), np.float32), labels, rate, "stream")
        self._labels, self._rate, self._forgotten = labels, rate, 0

    def append(self, chunk: object) -> None:
        checked = ArraySource(chunk, self._labels, self._rate, self.name)._samples
        self._samples = np.hstack([self._samples, checked], dtype=np.float32, casting="unsafe")
        count = self._forgotten + self._samples.shape[1]
        self.runs = [(0.0, count / self._rate)] if count else []

    def forget_before(self, seconds: float) -> None:
        if (count := int(seconds * self._rate) - self._forgotten) > 0:
            self._samples, self._forgotten = (
                self._samples[:, count:].copy(),
                self._forgotten + count,
            )

    def read(self, indices: Sequence[int], run: int, first: int, last: int) -> NDArray[np.float32]:
        assert first >= self._forgotten
        return super().read(indices, run, first - self._forgotten, last - self._forgotten)
