"""Reporting every fault at once, so that one round of mending is enough."""

from collections.abc import Sequence

from ictus.base.errors import IctusError


def listed(summary: str, faults: Sequence[str]) -> IctusError:
    if len(faults) == 1:
        return IctusError(f"{faults[0]}\n  {summary}")
    return IctusError("\n  ".join([f"{summary}:", *faults]))
