"""How many frames an alignment gives each state."""

from typing import Any

from numpy.typing import NDArray

from ictus.base.progress import say, warn
from ictus.hmm.chunks import CLASS_NAMES
from ictus.hmm.transitions import TransitionModel

OCCUPANCY = "occupancy.txt"
_STARVED_SHARE = 0.05  # of an even share of its class's frames
_STARVED_FRAMES = 20


def report_occupancy(model: TransitionModel, pdf_counts: NDArray[Any]) -> str:
    """Log the states' shares, and warn of any that starves. Returns them as a table."""
    lines, starved = ["class state pdf frames share\n"], []
    for phone, name in CLASS_NAMES.items():
        own = [(state, pdf) for owner, state, pdf in model.triples if owner == phone]
        counts = [round(float(pdf_counts[pdf])) for _, pdf in own]
        total = max(sum(counts), 1)
        shares = " ".join(f"{count / total:.1%}" for count in counts)
        say(f"occupancy of {name}, {sum(counts):,} frames: {shares}")
        for (state, pdf), count in zip(own, counts, strict=True):
            lines.append(f"{name} {state} {pdf} {count} {count / total:.4f}\n")
            if count < max(_STARVED_SHARE * total / len(own), _STARVED_FRAMES):
                starved.append(f"{name} state {state} ({count:,} of {sum(counts):,} frames)")
    if starved:
        warn(f"starved: {', '.join(starved)}; use fewer states or leaves, or more data")
    return "".join(lines)
