"""Persyst: a .lay file in sections, which names the .dat of samples."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import product
from pathlib import Path

import mne

from ictus.base.errors import IctusError
from ictus.io.kinds import PERSYST
from ictus.io.mne_raw import RawSource
from ictus.io.source import check_size, patient_key
from ictus.io.vendors.common import (
    QUIET,
    Scratch,
    header_text,
    in_microvolts,
    integer_rails,
    missing_samples,
    named_file,
)

_DATES = ("%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%Y-%m-%d", "%Y.%m.%d")
_TIMES = ("%H:%M:%S", "%H.%M.%S", "%H:%M:%S.%f")
_DAY = 86400
# MNE fails on a layout that lacks these, as anonymised ones do.
_NOBODY = ["BirthDate=01/01/00", "Sex=", "Hand=", "TestDate=01/01/2000", "TestTime=00:00:00"]


def _sections(text: str) -> dict[str, list[str]]:
    _, *parts = re.split(r"^\s*\[(\w+)\][ \t]*$", text, flags=re.MULTILINE)
    pairs = zip(parts[::2], parts[1::2], strict=True)
    return {name.lower(): body.strip().splitlines() for name, body in pairs}


def _values(lines: list[str]) -> dict[str, str]:
    parted = (line.partition("=") for line in lines)
    return {key.strip().lower(): value.strip() for key, equals, value in parted if equals}


def _start(patient: dict[str, str]) -> datetime | None:
    clock = f"{patient.get('testdate')} {patient.get('testtime')}"
    for layout in product(_DATES, _TIMES):
        with suppress(ValueError):
            return datetime.strptime(clock, " ".join(layout))
    return None


def _unwrapped(clocks: dict[str, str]) -> Iterator[tuple[int, float]]:
    """[SampleTimes] gives samples their seconds since midnight, which may start again."""
    latest = 0.0
    for sample, clock in sorted((int(at), float(clock)) for at, clock in clocks.items()):
        latest = clock + _DAY * max(0, round((latest - clock) / _DAY))
        yield sample, latest


def read(path: Path) -> RawSource:
    sections = _sections(header_text(path))
    facts, patient, clocks = (
        _values(sections.get(name, [])) for name in ("fileinfo", "patient", "sampletimes")
    )
    if absent := {"samplingrate", "calibration", "waveformcount", "datatype"} - set(facts):
        raise IctusError(f"{path}: its [FileInfo] gives no {min(absent)}; export it again")
    check_size(str(path), int(facts["waveformcount"]))
    if facts.get("filetype", "interleaved").lower() != "interleaved" or float(
        facts.get("headerlength") or 0
    ):
        raise IctusError(f"{path}: describes another vendor's file; name that, or export an EDF")
    samples, doubts = named_file(path, facts.get("file", ""), ".dat")
    if samples is None:
        raise missing_samples(path, facts.get("file", path.with_suffix(".dat").name))

    scratch = Scratch()
    scratch.link("samples.dat", samples)
    tidied = {
        "FileInfo": [f"{key}={value}" for key, value in (facts | {"file": "samples.dat"}).items()],
        "ChannelMap": sorted(
            sections.get("channelmap", []), key=lambda line: int(line.rpartition("=")[2])
        ),
        "Patient": _NOBODY,
        "Comments": sections.get("comments", []),
    }
    text = "".join("\n".join([f"[{name}]", *lines, ""]) for name, lines in tidied.items())
    raw = mne.io.read_raw_persyst(scratch.write("layout.lay", text), verbose=QUIET)
    source = RawSource(raw, str(path), PERSYST)
    scratch.keep_for(source)
    source.warnings += doubts
    source.start = _start(patient)
    source.patient = patient_key(" ".join(patient.get(key, "") for key in ("id", "first", "last")))
    source.pause_at(_unwrapped(clocks), 1.0)
    bits = 32 if int(facts["datatype"]) == 7 else 16
    return in_microvolts(source, integer_rails(float(facts["calibration"]), bits))
