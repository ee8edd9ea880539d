"""Where run.sh, conf/ and steps/ are: the checkout, or the copy inside a wheel."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped_root() -> Path:
    """The recipe files that came with this copy of the library."""
    in_wheel = _PACKAGE / "toolkit"
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parents[1]


def toolkit_root() -> Path:
    """The recipe files in use: path.sh names them, since `ictus init` makes editable copies."""
    named = os.environ.get("ICTUS_ROOT")
    return Path(named) if named else shipped_root()
