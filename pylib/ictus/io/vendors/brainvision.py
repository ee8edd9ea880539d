"""BrainVision: a .vhdr header, which names the samples' file and the .vmrk of markers."""

import re
from datetime import datetime
from pathlib import Path

import mne

from ictus.base.errors import IctusError
from ictus.io.kinds import BRAINVISION, beside
from ictus.io.mne_raw import RawSource
from ictus.io.source import check_size
from ictus.io.vendors.common import QUIET, header_text, integer_rails

_BITS = {"short": 16, "int": 32}
_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d+),\d*,-?\d*,([12]\d{19})\s*$", re.MULTILINE)


def read(path: Path) -> RawSource:
    pairs = re.findall(r"^(\w+)\s*=(.*)", header_text(path).partition("[Comment]")[0], re.MULTILINE)
    header = {key.lower(): value.strip() for key, value in pairs}
    check_size(str(path), int(header.get("numberofchannels", 0)))
    named = path.parent / header.get("markerfile", "")
    marker_file = named if named.is_file() else beside(path, ".vmrk")
    markers = header_text(marker_file) if marker_file else ""

    raw = mne.io.read_raw_brainvision(path, verbose=QUIET)
    source, channels, bits = (
        RawSource(raw, str(path), BRAINVISION),
        raw.info["chs"],
        _BITS.get(raw.orig_format),
    )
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
