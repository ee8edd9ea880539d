"""BrainVision: a .vhdr header, which names the samples' file and the .vmrk of markers."""

import re
from datetime import datetime
from pathlib import Path

import mne

from ictus.base.errors import IctusError
from ictus.io.kinds import BRAINVISION
from ictus.io.mne_raw import RawSource
from ictus.io.source import check_size
from ictus.io.vendors.common import (
    QUIET,
    Scratch,
    header_text,
    integer_rails,
    missing_samples,
    named_file,
)

_BITS = {"short": 16, "int": 32}
_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n"
_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d+),\d*,-?\d*,([12]\d{19})\s*$", re.MULTILINE)


def _retargeted(text: str) -> str:
    """A header or its markers, as it must read among the tidied files."""
    text = re.sub(r"(?im)^Codepage\s*=.*", "Codepage=UTF-8", text)
    text = re.sub(r"(?im)^DataFile\s*=.*", "DataFile=a.eeg", text)
    return re.sub(r"(?im)^MarkerFile\s*=.*", "MarkerFile=a.vmrk", text)


def read(path: Path) -> RawSource:
    text = header_text(path).partition("[Comment]")[0].replace("\u03bc", "\xb5")
    pairs = re.findall(r"^(\w+) *=(.*)", text, re.MULTILINE)
    header = {key.lower(): value.strip() for key, value in pairs}
    if absent := {"datafile", "numberofchannels", "samplinginterval"} - set(header):
        raise IctusError(f"{path}: lacks {min(absent)}, which BrainVision's headers have")
    check_size(str(path), int(header["numberofchannels"]))
    samples, doubts = named_file(path, header["datafile"], ".eeg", ".dat")
    if samples is None:
        raise missing_samples(path, header["datafile"])
    marker_file, more_doubts = named_file(path, header.get("markerfile", ""), ".vmrk")
    if marker_file is None and header.get("markerfile"):
        more_doubts.append(
            f"{header['markerfile']} is absent, and with it the markers and the clock"
        )
    markers = header_text(marker_file) if marker_file else _NO_MARKERS

    scratch = Scratch()
    scratch.link("a.eeg", samples)
    scratch.write("a.vmrk", _retargeted(markers))
    raw = mne.io.read_raw_brainvision(scratch.write("a.vhdr", _retargeted(text)), verbose=QUIET)
    source = RawSource(raw, str(path), BRAINVISION)
    scratch.keep_for(source)
    source.warnings += doubts + more_doubts
    channels, bits = raw.info["chs"], _BITS.get(raw.orig_format)
    cells = (header[f"ch{number}"].split(",") for number in range(1, len(channels) + 1))
    source.store_as(
        ["".join(own[3:4]).strip() or "uV" for own in cells],
        [1 / channel["range"] for channel in channels],
        [integer_rails(channel["cal"], bits) if bits else None for channel in channels],
    )
    if (declared := int(header.get("datapoints") or raw.n_times)) != raw.n_times:
        fault = f"the header declares {declared} samples and the file holds {raw.n_times}"
        if header.get("dataorientation") == "VECTORIZED":  # every signal would start elsewhere
            raise IctusError(f"{path}: {fault}; copy it again")
        source.warnings.append(fault)
    if source.start:
        source.pause_at(
            (
                int(place) - 1,
                (datetime.strptime(clock, "%Y%m%d%H%M%S%f") - source.start).total_seconds(),
            )
            for place, clock in _SEGMENT.findall(markers)
        )
    return source
