"""Nihon Kohden: blocks of samples in an .EEG file, with .21E, .PNT and .LOG beside it."""

import struct
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import mne

from ictus.io.kinds import NIHON_KOHDEN
from ictus.io.mne_raw import RawSource
from ictus.io.vendors.common import QUIET, in_microvolts, integer_rails

_STEP_UV = 3200 / 32768  # of the EEG inputs
_CONTROL_BLOCK_AT = 0x92


def _block_clocks(path: Path) -> Iterator[tuple[int, datetime]]:
    """The first sample of each block, and its time. A pause in recording starts a new block."""
    with path.open("rb") as file:

        def fields(address: int, layout: str) -> tuple:
            file.seek(address)
            return struct.unpack(layout, file.read(struct.calcsize(layout)))

        (control,), sample = fields(_CONTROL_BLOCK_AT, "<I"), 0
        for block in range(fields(control + 17, "B")[0]):
            (address,) = fields(control + 18 + 20 * block, "<I")
            digits, rate, tenths = fields(address + 0x14, "<6sHI")
            try:
                yield sample, datetime.strptime(digits.hex(), "%y%m%d%H%M%S")
            except ValueError:
                return
            sample += tenths * (rate & 0x3FFF) // 10


def read(path: Path) -> RawSource:
    source = RawSource(mne.io.read_raw_nihon(path, verbose=QUIET), str(path), NIHON_KOHDEN)
    if clocks := list(_block_clocks(path)):
        first = clocks[0][1]
        source.start = source.start or first
        source.pause_at(((at, (clock - first).total_seconds()) for at, clock in clocks), 1.0)
    return in_microvolts(source, integer_rails(_STEP_UV, 16))
