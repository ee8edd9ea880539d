"""Which signals of a file, added and subtracted, give each channel of a montage."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ictus.signal.montage import Montage
from ictus.signal.names import STAND_INS, Lead, is_electrode, parse_label
from ictus.signal.read_options import LEFT_OUT, label_key

# Three join two hemispheres that are each referred to their own ear. A longer way round a
# bipolar chain would gather the faults of every electrode on it.
_MAX_TERMS = 3
_ELECTRODES_ON_A_REFERENCE = 6  # more than meet at one electrode in any bipolar montage

Terms = dict[int, int]  # sign by index of signal


@dataclass(frozen=True)
class Derivation:
    leads: dict[int, Lead]  # by index of signal
    terms: dict[str, Terms]  # by channel, in the montage's order
    copies: dict[int, int]  # an unused repeat, and the first signal of that name
    warnings: list[str]

    @property
    def used(self) -> list[int]:
        """Indices of signals, in an order that does not depend on the file's."""
        return list(dict.fromkeys(index for terms in self.terms.values() for index in terms))


def derive(labels: Sequence[str], montage: Montage, renames: dict[str, str]) -> Derivation:
    names = [renames.get(label_key(label), label) for label in labels]
    leads = {i: parse_label(name) for i, name in enumerate(names) if name != LEFT_OUT}
    stand_ins = _stand_ins(leads)
    firsts: dict[Lead, int] = {}
    copies = {}
    for index, lead in leads.items():
        leads[index] = lead = Lead(*(stand_ins.get(name, name) for name in lead))
        if firsts.setdefault(lead, index) != index:
            copies[index] = firsts[lead]

    wanted = {name for channel in montage.channels for name in channel.split("-")}
    graph = _Graph(
        {
            lead: index
            for lead, index in firsts.items()
            if lead.electrode in wanted or is_electrode(lead.electrode)
        }
    )
    terms = {}
    for channel in montage.channels:
        electrode, _, reference = channel.partition("-")
        found = graph.path(electrode, reference or graph.common_reference)
        if found is not None:
            terms[channel] = found
    if sum("-" not in channel for channel in terms) == 1:  # it would equal its own mean
        terms = {channel: found for channel, found in terms.items() if "-" in channel}

    derived = {name for channel in terms for name in channel.split("-")}
    warnings = [f"{old} is taken for {new}" for old, new in stand_ins.items() if new in derived]
    if unknown := sorted(set(renames) - set(map(label_key, labels))):
        warnings.append(f"the channel map names labels that are absent: {', '.join(unknown)}")
    return Derivation(leads, terms, copies, warnings)


def _stand_ins(leads: dict[int, Lead]) -> dict[str, str]:
    present = {name for lead in leads.values() for name in lead}
    numbered = "03" in present  # then 01 and 02 are numbers too
    return {
        old: new
        for old, new in STAND_INS.items()
        if old in present and new not in present and not (numbered and old.isdigit())
    }


class _Graph:
    """Electrodes and references, joined by the signals that measure their differences."""

    def __init__(self, leads: dict[Lead, int]) -> None:
        self._edges: dict[str, list[tuple[str, int, int]]] = {}
        ordered = sorted(leads.items())
        for (electrode, reference), index in ordered:
            self._edges.setdefault(electrode, []).append((reference, index, 1))
        for (electrode, reference), index in ordered:  # a reversed pair is the second choice
            self._edges.setdefault(reference, []).append((electrode, index, -1))
        shared = Counter(lead.reference for lead, _ in ordered).most_common()
        references = (
            name
            for name, count in shared
            if count >= _ELECTRODES_ON_A_REFERENCE or not is_electrode(name)
        )
        self.common_reference = next(references, None)

    def path(self, start: str, goal: str | None) -> Terms | None:
        """The fewest signed signals that sum to `start` minus `goal`."""
        reached: dict[str | None, Terms] = {start: {}}
        frontier = [start]
        for _ in range(_MAX_TERMS):
            nodes, frontier = frontier, []
            for node in nodes:
                for other, index, sign in self._edges.get(node, ()):
                    if other not in reached:
                        reached[other] = {**reached[node], index: sign}
                        frontier.append(other)
        return reached.get(goal)
