"""What the vendors' readers share."""

import shutil
import tempfile
import weakref
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io.edf_header import decode_leniently
from ictus.io.mne_raw import RawSource
from ictus.io.source import Rails

MAX_HEADER_BYTES = 32 << 20
QUIET = "warning"  # MNE's log level


def header_text(path: Path) -> str:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise IctusError(
            f"{path}: over the limit of {MAX_HEADER_BYTES >> 20} MiB for a header or its markers; "
            "export the recording as EDF"
        )
    return "\n".join(decode_leniently(path.read_bytes()).lstrip("\ufeff").splitlines())


def integer_rails(step: float, bits: int) -> Rails:
    ends = (-(2 ** (bits - 1)) * step, (2 ** (bits - 1) - 1) * step)
    return Rails(min(ends), max(ends), abs(step))


def in_microvolts(source: RawSource, rails: Rails | None = None) -> RawSource:
    count = len(source.signals)
    source.store_as(["uV"] * count, [1e6] * count, [rails] * count)
    return source


class Scratch:
    """A temporary folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="ictus-recording-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def keep_for(self, source: RawSource) -> None:
        weakref.finalize(source, lambda _: None, self)
