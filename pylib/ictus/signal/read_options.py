"""What a user can say about a file that its header does not."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ictus.base.errors import IctusError
from ictus.base.options import Options, option
from ictus.base.text import read_lines
from ictus.signal.names import is_electrode, parse_label

LEFT_OUT = "-"
_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
# The micro sign in Unicode (twice), DOS's code page, Shift JIS, and UTF-8 encoded twice.
_MICRO = re.compile("^(micro|mc|\xb5|\u03bc|\xe6|\xe2\xb5|\xee\xbc|\xea(?=v))")


def microvolts_in(unit: str) -> float | None:
    """How many microvolts one `unit` is; None if it is not a known voltage."""
    text = _MICRO.sub("u", re.sub(r"[\s\[\]()]", "", unit).lower())
    return _MICROVOLTS.get(re.sub("volts?$", "v", text).replace("milli", "m"))


def label_key(label: str) -> str:
    return " ".join(label.upper().split())


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    conf_name = "read"

    channel_map: str = option("a file of LABEL=NAME lines, or LABEL=NAME,LABEL=NAME", "")
    unit: str = option("unit of every EEG signal, whatever the header says: uV, mV, V or nV", "")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unit and microvolts_in(self.unit) is None:
            raise IctusError(f"--unit must be uV, mV, V or nV, not {self.unit!r}")
        # A map file is taken in at once, so that stored options need no file beside them.
        object.__setattr__(self, "channel_map", _spell(_read_map(self.channel_map)))

    @classmethod
    def of(
        cls, channel_map: str | os.PathLike[str] | Mapping[str, str] | None, unit: str | None
    ) -> Self:
        """From the forms that Python callers use."""
        text = _spell(channel_map) if isinstance(channel_map, Mapping) else channel_map or ""
        return cls(channel_map=os.fspath(text), unit=unit or "")

    @property
    def renames(self) -> dict[str, str]:
        """New names by `label_key`."""
        return _read_map(self.channel_map)


def _spell(renames: Mapping[str, str]) -> str:
    return ",".join(f"{label}={name}" for label, name in renames.items())


def _read_map(text: str) -> dict[str, str]:
    if not text:
        return {}
    if "=" in text and (len(text) > 255 or not Path(text).is_file()):
        return _parse_map(("--channel-map", entry) for entry in re.split("[,;]", text))
    lines = enumerate(read_lines(Path(text)), 1)
    renames = _parse_map((f"{text}:{number}", line) for number, line in lines)
    if not renames:
        raise IctusError(f"{text}: maps no labels; write one LABEL=NAME a line")
    return renames


def _parse_map(entries: Iterable[tuple[str, str]]) -> dict[str, str]:
    renames: dict[str, str] = {}
    for where, entry in entries:
        cells = [cell.strip().strip("\"'").strip() for cell in re.split("[=,;\t]", entry)]
        cells = [cell for cell in cells if cell]
        if not cells or cells[0].startswith("#") or cells == ["sep"]:  # as Excel begins a file
            continue
        if len(cells) != 2:
            raise IctusError(f"{where}: expected LABEL=NAME, not {entry.strip()!r}")
        label, name = map(label_key, cells)
        if not renames and (label, name) == ("LABEL", "NAME"):
            continue
        if name != LEFT_OUT and not is_electrode(parse_label(name).electrode):
            raise IctusError(
                f"{where}: {cells[1]!r} is not an electrode, a pair or {LEFT_OUT}; "
                "write the file's label first and the 10-20 name second"
            )
        if renames.setdefault(label, name) != name:
            raise IctusError(f"{where}: {cells[0]!r} is given two names; remove one")
    return renames
