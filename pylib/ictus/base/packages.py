"""Packages that cannot be installed everywhere."""

from types import ModuleType

from ictus.base.errors import IctusError


def load_pyedflib() -> ModuleType:
    try:
        import pyedflib
    except ImportError as error:
        raise IctusError(
            "writing EDF files needs pyEDFlib, which has no wheel for most machines from Python "
            "3.13 on; use Python 3.12, or install a C compiler and run `pip install pyedflib`"
        ) from error
    return pyedflib
