"""Reporting every fault at once, so that one round of mending is enough."""

from collections.abc import Sequence

from ictus.base.errors import IctusError


def listed(summary: str, faults: Sequence[str]) -> IctusError:
    """The summary goes last, where it stays on the screen however many faults there are."""
    return IctusError("\n  ".join([*faults, summary]))
