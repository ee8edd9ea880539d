"""Which channels hold no EEG that can be judged, when, and why. See docs/signal-quality.md."""

from ictus.signal.quality.faults import Fault, describe_faults, joined_faults
from ictus.signal.quality.judge import find_faults

__all__ = ["Fault", "describe_faults", "find_faults", "joined_faults"]
