"""What every holder of signals offers, be it an EDF, an audio file or an array."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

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


class SignalSource(Protocol):
    name: str
    format: str
    signals: Sequence[Signal]
    runs: Sequence[Span]  # unbroken pieces, in seconds from the first sample
    warnings: list[str]

    def rails(self, index: int) -> Rails | None:
        """None if the signal cannot clip. Raises IctusError if it cannot be scaled."""

    def read(self, indices: Sequence[int], run: int, first: int, last: int) -> NDArray[np.float32]:
        """Samples first:last of one run, for signals of one rate, each in its own unit."""


class ArraySource:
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

    def rails(self, index: int) -> None:
        return None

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
