"""The header of an EDF, EDF+ or BDF file. The patient and recording fields are never kept."""

import os
import re
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

from ictus.base.errors import IctusError
from ictus.io.source import MAX_DAYS, MAX_SECONDS, MAX_SIGNALS, patient_key

MAX_RECORD_BYTES = 2**31
_BLOCK = 256
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
    "reserved": 32,
}
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?0*[0-9]{1,2})?")


def decode_leniently(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _text(raw: bytes) -> str:
    """One field, safe to show at a terminal."""
    text = decode_leniently(raw.lstrip(b"\0").partition(b"\0")[0])
    return "".join(c if c.isprintable() else " " for c in text).strip()


def _number(text: str) -> Fraction | None:
    return Fraction(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _whole_number(path: Path, what: str, text: str) -> int:
    value = _number(text)
    if value is None or value.denominator != 1:
        raise IctusError(f"{path}: {what} is {text!r}, not a whole number; export the file again")
    return int(value)


@dataclass(frozen=True)
class SignalHeader:
    """Limits stay text until the signal is used, so that a dummy cannot spoil the file."""

    label: str
    unit: str
    samples: int  # in each record
    offset: int  # bytes into each record
    fields: dict[str, str]

    @property
    def holds_notes(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")

    def limits(self, path: Path) -> tuple[float, float, float, float]:
        """Physical minimum and maximum, then digital, as written."""
        cure = "mend the header, or leave the signal out with --channel-map"
        values = []
        for kind in ("physical", "digital"):
            for name in (f"{kind} minimum", f"{kind} maximum"):
                value = _number(self.fields[name])
                if value is None or abs(value) > 1e12:
                    raise IctusError(
                        f"{path}: the {name} of {self.label!r} is {self.fields[name]!r}, "
                        f"not a number within 1e12; {cure}"
                    )
                values.append(float(value))
        if abs(values[3] - values[2]) < 1:
            raise IctusError(
                f"{path}: the digital minimum of {self.label!r} equals its maximum, "
                f"so it has no scale; {cure}"
            )
        return values[0], values[1], values[2], values[3]


@dataclass(frozen=True)
class Header:
    format: str  # EDF, EDF+C, EDF+D, BDF, BDF+C or BDF+D, as marked
    start: datetime | None
    patient: str  # a `patient_key`
    signals: tuple[SignalHeader, ...]
    sample_bytes: int
    data_offset: int
    record_bytes: int
    record_seconds: Fraction
    declared_records: int | None
    num_records: int  # whole, and really there
    warnings: tuple[str, ...]


def _start_clock(date: str, time: str) -> datetime | None:
    try:
        day, month, year = map(int, re.findall(r"[0-9]+", date))
        hour, minute, second = map(int, re.findall(r"[0-9]+", time))
        return datetime(
            year % 100 + (1900 if year >= 85 else 2000), month, day, hour, minute, second
        )
    except ValueError:
        return None


def _read_signals(path: Path, file: BinaryIO, count: int, width: int) -> list[SignalHeader]:
    if not 0 < count <= MAX_SIGNALS:
        raise IctusError(
            f"{path}: the header claims {count} signals, and the limit is 1 to {MAX_SIGNALS}; "
            "export the file again"
        )
    raw = file.read(count * _BLOCK)
    if len(raw) < count * _BLOCK:
        raise IctusError(f"{path}: ends inside the header of its {count} signals; copy it again")
    signals, offset = [], 0
    for index in range(count):
        fields, column = {}, 0
        for name, size in _SIGNAL_FIELDS.items():
            fields[name] = _text(raw[column + index * size :][:size])
            column += count * size
        what = f"the number of samples per record of signal {index + 1}"
        samples = _whole_number(path, what, fields["samples per record"])
        if samples < 0:
            raise IctusError(f"{path}: {what} is negative; export the file again")
        signals.append(SignalHeader(fields["label"], fields["unit"], samples, offset, fields))
        offset += samples * width
    return signals


def _count_records(
    path: Path, declared: int, data_bytes: int, record_bytes: int, seconds: Fraction
) -> tuple[int, list[str]]:
    present = data_bytes // record_bytes
    claimed = declared if declared > 0 else present
    if claimed * seconds > MAX_SECONDS:
        raise IctusError(
            f"{path}: the header claims {claimed} records of {float(seconds):g} s, over the limit "
            f"of {MAX_DAYS} days; mend the header or split the recording"
        )
    count = min(claimed, present)
    actual, spare = f"{float(count * seconds):.10g} s", data_bytes - count * record_bytes
    if declared <= 0:
        return count, [f"the record count is unknown ({declared}); the file's size gives {actual}"]
    if count < declared:
        promised = f"{float(declared * seconds):.10g} s"
        return count, [f"truncated: the header declares {promised} and the file holds {actual}"]
    if spare:
        lost = f" ({float((present - count) * seconds):.10g} s)" if present > count else ""
        return count, [f"{spare} surplus bytes{lost} after the declared {actual} are ignored"]
    return count, []


def read_header(path: Path) -> Header:
    if path.exists() and not path.is_file():
        raise IctusError(f"{path}: not a regular file; name an EDF or BDF file")
    try:
        with path.open("rb") as file:
            return _parse(path, file)
    except OSError as error:
        raise IctusError(f"{path}: cannot be read: {error.strerror}") from error


def _parse(path: Path, file: BinaryIO) -> Header:
    size, raw = os.fstat(file.fileno()).st_size, file.read(_BLOCK)
    family = "BDF" if raw.startswith(b"\xffBIOSEMI") else "EDF"
    if len(raw) < _BLOCK or (family == "EDF" and _text(raw[:8]) != "0"):
        cause = "is empty" if not raw else "does not begin with an EDF or BDF header"
        raise IctusError(f"{path}: {cause}; export the recording as EDF")
    width = 3 if family == "BDF" else 2
    count = _whole_number(path, "the number of signals", _text(raw[252:256]))
    signals = _read_signals(path, file, count, width)
    record_bytes = width * sum(signal.samples for signal in signals)
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise IctusError(
            f"{path}: the header claims records of {record_bytes} bytes, and the limit is 1 byte "
            f"to {MAX_RECORD_BYTES >> 30} GiB; export the file again"
        )
    seconds = _number(_text(raw[244:252]))
    has_signals = any(signal.samples and not signal.holds_notes for signal in signals)
    if seconds is None or not (1e-6 if has_signals else 0) <= seconds <= MAX_SECONDS:
        raise IctusError(
            f"{path}: the record length is {_text(raw[244:252])!r}, and the limit is 1 us to "
            f"{MAX_DAYS} days; export the file again"
        )

    warnings = []
    offset, stated = _BLOCK * (count + 1), _number(_text(raw[184:192]))
    if stated != offset:
        if stated and offset < stated < size and (size - stated) % record_bytes == 0:
            offset = int(stated)  # the header is padded
        warnings.append(f"the header's stated size is irregular; the data are read from {offset}")
    declared = _whole_number(path, "the record count", _text(raw[236:244]) or "-1")
    records, notes = _count_records(path, declared, size - offset, record_bytes, seconds)
    start = _start_clock(_text(raw[168:176]), _text(raw[176:184]))
    if start is None:
        warnings.append("the start date or time is invalid, so the clock is unknown")
    marker = _text(raw[192:197]).upper()
    return Header(
        format=family + marker[3:] if re.fullmatch(r"[EB]DF\+[CD]", marker) else family,
        start=start,
        patient=patient_key(_text(raw[8:88])),
        signals=tuple(signals),
        sample_bytes=width,
        data_offset=offset,
        record_bytes=record_bytes,
        record_seconds=seconds,
        declared_records=declared if declared > 0 else None,
        num_records=records,
        warnings=(*warnings, *notes),
    )
