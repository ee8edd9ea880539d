"""Montages: the named, ordered channels that a model sees."""

import re
from dataclasses import dataclass
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.base.text import read_lines
from ictus.base.toolkit import toolkit_root
from ictus.signal.names import canonical_channel

__all__ = ["DEFAULT_MONTAGE", "Montage", "canonical_channel", "load_montage"]

DEFAULT_MONTAGE = "tcp22"
_CHANNEL = re.compile(r"[A-Z][A-Z0-9]*(-[A-Z][A-Z0-9]*)?")


@dataclass(frozen=True)
class Montage:
    """A channel is a pair 'FP1-F7', or an electrode 'FP1' against the mean of such channels."""

    name: str
    channels: tuple[str, ...]


def load_montage(name_or_path: str | Path = DEFAULT_MONTAGE, conf: Conf | None = None) -> Montage:
    """The montage in conf/montage_<name>.conf (the last layer's), or in a file."""
    conf = conf or Conf()
    paths = conf.files(f"montage_{str(name_or_path).lower()}") or [Path(name_or_path)]
    if not paths[-1].is_file():
        layers = (toolkit_root() / "conf", *conf.dirs)
        known = {_name(path) for layer in layers for path in layer.glob("montage_*.conf")}
        raise IctusError(
            f"there is no montage {str(name_or_path)!r}; name a file or one of "
            + ", ".join(sorted(known))
        )
    return Montage(_name(paths[-1]), _read_channels(paths[-1]))


def _name(path: Path) -> str:
    return re.sub(r"\W", "_", path.stem.removeprefix("montage_"))


def _read_channels(path: Path) -> tuple[str, ...]:
    channels: list[str] = []
    for number, line in enumerate(read_lines(path), 1):
        line = re.sub(r"#.*|^\s*\[\w+\]", "", line)
        if nedc := re.match(r"\s*montage\s*=\s*\d+\s*,([^:]+):", line, re.IGNORECASE):
            line = nedc[1]
        for word in re.findall(r"[^\s,;\"]+", re.sub(r"\s*([-\u2013])\s*", r"\1", line)):
            channel = canonical_channel(word)
            if not _CHANNEL.fullmatch(channel):
                raise IctusError(f"{path}:{number}: {word!r} is not a channel such as FP1-F7 or CZ")
            if channel in channels:
                raise IctusError(f"{path}:{number}: {channel} is listed twice; remove one")
            channels.append(channel)
    if not channels:
        raise IctusError(f"{path}: lists no channels; write pairs such as FP1-F7")
    return tuple(channels)
