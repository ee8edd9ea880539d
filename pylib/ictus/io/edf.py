"""Reading EDF, EDF+ and BDF files in true time, a piece at a time."""

import math
import mmap
from collections.abc import Iterator, Sequence
from datetime import timedelta
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.edf_header import SignalHeader, read_header
from ictus.io.edf_notes import parse_notes, record_onset
from ictus.io.source import MAX_DAYS, MAX_SECONDS, Note, Rails, Signal, SignalSource
from ictus.io.spans import Span

SHORTEST_GAP = 0.01  # seconds; less is a rounded time stamp
_MAPPED_BYTES = 32 << 20  # mapped pages count as the process's memory until they are unmapped


class EdfFile(SignalSource):
    """One file. It holds no descriptor, so it needs no closing. Times start at the first sample."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        self.header = header = read_header(path)
        self.format = header.format
        self.warnings = list(header.warnings)
        self._note_signals = [s for s in header.signals if s.holds_notes and s.samples]
        self._stored = [s for s in header.signals if not s.holds_notes and s.samples]
        self.signals: Sequence[Signal] = [
            Signal(s.label, s.unit, s.samples / header.record_seconds) for s in self._stored
        ]
        self._scales: dict[int, tuple[float, float]] = {}
        self._origin = 0.0
        self._first_records: list[int] = []
        self.runs: Sequence[Span] = self._find_runs() if self.signals else []
        self.patient = header.patient
        if header.start and abs(self._origin) <= MAX_SECONDS:
            self.start = header.start + timedelta(seconds=self._origin)

    @property
    def end(self) -> float | None:
        """The time of the end, gaps included; None for a file of notes alone."""
        return self.runs[-1][1] if self.runs else None

    def notes(self) -> list[Note]:
        """The annotations in order of time. Unreadable ones are counted in `warnings`."""
        found = [
            note
            for signal in self._note_signals
            for raw in self._note_bytes(signal)
            for note in parse_notes(raw, self._origin, timekeeping=signal is self._note_signals[0])
        ]
        warning = f"{found.count(None)} annotations have no readable time"
        if None in found and warning not in self.warnings:
            self.warnings.append(warning)
        return sorted(filter(None, found), key=lambda note: note.onset)

    def rails(self, index: int) -> Rails:
        low, high, digital_low, digital_high = self._stored[index].limits(self.path)
        step = abs((high - low) / (digital_high - digital_low))
        return Rails(min(low, high), max(low, high), step)

    def read(self, indices: Sequence[int], run: int, first: int, last: int) -> NDArray[np.float32]:
        """Samples first:last of one run, for signals of one rate, each in its own unit."""
        per_record = self._stored[indices[0]].samples
        skipped = self._first_records[run] * per_record
        first, last = first + skipped, last + skipped
        samples = np.empty((len(indices), last - first), np.float32)
        done = 0
        for number, records in self._records(first // per_record, -(-last // per_record)):
            begin = max(first - number * per_record, 0)
            end = min(last - number * per_record, len(records) * per_record)
            for row, index in zip(samples, indices, strict=True):
                digital = self._digital(records, self._stored[index], begin, end)
                gain, zero = self._scale(index)
                piece = row[done : done + end - begin]
                np.subtract(digital, np.float32(zero), out=piece, dtype=np.float32)
                piece *= np.float32(gain)
            done += end - begin
        return samples

    def _scale(self, index: int) -> tuple[float, float]:
        """The gain, and the digital value of zero. The gain may be negative."""
        if index not in self._scales:
            low, high, digital_low, digital_high = self._stored[index].limits(self.path)
            gain = (high - low) / (digital_high - digital_low)
            self._scales[index] = (gain, digital_low - low / gain if gain else 0.0)
        return self._scales[index]

    def _digital(
        self, records: NDArray[np.uint8], signal: SignalHeader, begin: int, end: int
    ) -> NDArray[np.integer]:
        width = self.header.sample_bytes
        raw = records[:, signal.offset : signal.offset + signal.samples * width]
        raw = raw.reshape(-1)[begin * width : end * width]  # copies nothing of one long record
        if width == 2:
            return raw.view("<i2")
        padded = np.zeros((end - begin, 4), np.uint8)
        padded[:, 1:] = raw.reshape(-1, 3)
        return padded.view("<i4")[:, 0] >> 8

    def _records(self, first: int, last: int) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """(number of the first, record by byte), for one mapped window after another."""
        size = self.header.record_bytes
        step = max(1, _MAPPED_BYTES // size)
        for number in range(first, last, step):
            count = min(step, last - number)
            offset = self.header.data_offset + number * size
            lead = offset % mmap.ALLOCATIONGRANULARITY
            try:
                with self.path.open("rb") as file:
                    window = mmap.mmap(
                        file.fileno(),
                        lead + count * size,
                        access=mmap.ACCESS_READ,
                        offset=offset - lead,
                    )
            except (OSError, ValueError) as error:
                raise IctusError(
                    f"{self.path}: changed or vanished while being read ({error}); try again"
                ) from error
            yield number, np.frombuffer(window, np.uint8, offset=lead).reshape(count, size)

    def _note_bytes(self, signal: SignalHeader, limit: int | None = None) -> Iterator[bytes]:
        size = signal.samples * self.header.sample_bytes
        size = min(size, limit or size)
        for _, records in self._records(0, self.header.num_records):
            raw = records[:, signal.offset : signal.offset + size].tobytes()
            yield from (raw[at : at + size] for at in range(0, len(raw), size))

    def _find_runs(self) -> list[Span]:
        count, seconds = self.header.num_records, self.header.record_seconds
        if count == 0:
            return []
        starts = {0: 0.0}
        if self._note_signals:
            starts = self._stamped_starts()
        elif self.format.endswith("+D"):
            self.warnings.append("marked discontinuous but has no time stamps; read as unbroken")
        self._first_records = list(starts)
        ends = [*self._first_records[1:], count]
        runs = [
            (start, round(float(Fraction(start) + (end - first) * seconds), 6))
            for (first, start), end in zip(starts.items(), ends, strict=True)
        ]
        if runs[-1][1] > MAX_SECONDS:
            raise IctusError(
                f"{self.path}: its time stamps span {runs[-1][1] / 86400:.0f} days, over the "
                f"limit of {MAX_DAYS}; split the recording"
            )
        return runs

    def _stamped_starts(self) -> dict[int, float]:
        """Each run's first record and start time. The stamps decide, not the +C or +D mark."""
        seconds = float(self.header.record_seconds)
        starts, run_first, previous = {0: 0.0}, 0, -math.inf
        unstamped, earliest = 0, 0.0
        for number, raw in enumerate(self._note_bytes(self._note_signals[0], limit=48)):
            stamp = record_onset(raw)
            if stamp is None:
                unstamped += 1
                continue
            if unstamped == number:
                self._origin = stamp - number * seconds
            onset = stamp - self._origin
            if onset < previous + seconds / 2 - SHORTEST_GAP:
                fault = (
                    f"record {number + 1} is stamped {onset:g} s, inside or before an earlier one"
                )
                if self.format.endswith("+D"):
                    raise IctusError(f"{self.path}: {fault}; export each piece as its own file")
                self.warnings.append(f"{fault}; the stamps are ignored")
                return {0: 0.0}
            late = onset - starts[run_first] - (number - run_first) * seconds
            if late > SHORTEST_GAP:
                run_first, starts[number] = number, round(onset, 6)
            previous, earliest = onset, min(earliest, late)
        if unstamped:
            self.warnings.append(f"{unstamped} records have no time stamp; each follows the last")
        if earliest < -0.1:
            self.warnings.append(f"time stamps fall up to {-earliest:.1f} s behind the samples")
        return starts
