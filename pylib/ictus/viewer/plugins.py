"""Trends that a user adds, each one Python function."""

import runpy
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from ictus.base.errors import IctusError
from ictus.signal.resample import Samples


class Plugin(NamedTuple):
    """`function(signal, rate, channels)` gives a number for a window, or numbers by name."""

    name: str
    function: Callable[[Samples, float, Sequence[str]], float | Mapping[str, float]]


def load_plugin(spec: str) -> Plugin:
    """From FILE.py:FUNCTION or MODULE:FUNCTION."""
    place, _, name = spec.rpartition(":")
    if not place or not name.isidentifier():
        raise IctusError(f"--trend {spec}: expected FILE.py:FUNCTION or MODULE:FUNCTION")
    if place.endswith(".py") and not Path(place).is_file():
        raise IctusError(f"{place}: no such file")
    try:
        function = runpy.run_path(place).get(name) if place.endswith(".py") else resolve_name(spec)
    except Exception as error:  # a user's code can raise anything
        raise IctusError(f"{place}: cannot be loaded: {error!r}") from error
    if not callable(function):
        raise IctusError(f"{place}: defines no function {name}")
    return Plugin(name.replace("_", " "), function)
