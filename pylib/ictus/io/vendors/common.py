"""What the vendors' readers share."""

import codecs
import re
import shutil
import tempfile
import weakref
from pathlib import Path, PureWindowsPath

from ictus.base.errors import IctusError
from ictus.io.edf_header import decode_leniently
from ictus.io.kinds import beside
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
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16") if is_wide else decode_leniently(content)
    lines = map(str.strip, re.split(r"[\r\n]+", text.lstrip("\ufeff")))
    return "".join(f"{line}\n" for line in lines if line)


def named_file(header: Path, name: str, *suffixes: str) -> tuple[Path | None, list[str]]:
    """The file that a header names or, as renaming leaves that stale, the one of its own stem."""
    named = header.parent / PureWindowsPath(name).name
    named = header.parent / name if (header.parent / name).is_file() else named
    sibling = next(filter(None, (beside(header, suffix) for suffix in suffixes)), None)
    if not named.is_file():
        stale = sibling and name and sibling.name.lower() != named.name.lower()
        return sibling, [
            f"{named.name} is absent, so {sibling.name} is read"
        ] if sibling and stale else []
    if sibling and sibling.suffix == named.suffix and not sibling.samefile(named):
        return named, [f"the header names {named.name}, so {sibling.name} is not read"]
    return named, []


def missing_samples(header: Path, name: str) -> IctusError:
    return IctusError(f"{header}: its samples, {name}, are missing; put them beside it")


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

    def write(self, name: str, text: str) -> Path:
        """A tidied header. MNE's readers fail on, or misread, much that real ones hold."""
        (self.path / name).write_text(text, encoding="utf-8")
        return self.path / name

    def link(self, name: str, samples: Path) -> Path:
        (self.path / name).symlink_to(samples.absolute())
        return self.path / name

    def keep_for(self, source: RawSource) -> None:
        weakref.finalize(source, lambda _: None, self)
