"""Conventions that Temple's corpora share."""

import re
from collections.abc import Iterable
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.text import read_lines
from ictus.corpora.sources import folders_below, release_in_path

_VERSION = r"v\d+\.\d+\.\d+"


def patient_of(path: Path) -> str:
    """The patient in a name like aaaaazzz_s002_t003.edf, or an empty string."""
    match = re.fullmatch(r"(.+)_s\d+_t\d+", path.stem, re.IGNORECASE)
    return match[1] if match else ""


def release_of(root: Path, paths: Iterable[Path]) -> str:
    """The version that the folders or the README give, or an empty string."""
    folders = {name for path in paths for name in folders_below(root, path)}
    below = sorted(name for name in folders if re.fullmatch(_VERSION, name))
    if len(below) > 1:
        raise IctusError(f"{root}: holds the releases {', '.join(below)}; give one of them")
    if named := "".join(below) or release_in_path(root):
        return named
    for readme in sorted(root.glob("*README*")):
        for line in read_lines(readme)[:20] if readme.is_file() else ():
            if match := re.search(r"(?i)version\W+v?(\d+\.\d+\.\d+)", line):
                return f"v{match[1]}"
    return ""
