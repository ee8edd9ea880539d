"""HMM topologies and Kaldi's transition-ids. A class is what Kaldi calls a phone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_FEWEST_COUNTS_TO_UPDATE = 5.0


class HmmState(NamedTuple):
    pdf_class: int  # -1 for the final state, which emits nothing
    arcs: tuple[tuple[int, float], ...]  # target state, initial probability


Topology = dict[int, tuple[HmmState, ...]]  # by phone, counted from 1


def make_topology(num_classes: int, num_states: int, backward_arcs: bool) -> Topology:
    """Equally likely arcs to the state itself, the next and, if asked, all earlier ones."""
    states = []
    for state in range(num_states):
        targets = [state, state + 1, *(range(state) if backward_arcs else ())]
        states.append(HmmState(state, tuple((target, 1 / len(targets)) for target in targets)))
    return dict.fromkeys(range(1, num_classes + 1), (*states, HmmState(-1, ())))


def ergodic_topology(sizes: Sequence[int]) -> Topology:
    """Each class has this many states, with equally likely arcs to all of them and to its end."""
    topology = {}
    for phone, size in enumerate(sizes, 1):
        states = []
        for state in range(size):
            targets = [state, *(other for other in range(size + 1) if other != state)]
            states.append(HmmState(state, tuple((one, 1 / len(targets)) for one in targets)))
        topology[phone] = (*states, HmmState(-1, ()))
    return topology


class Transition(NamedTuple):
    phone: int
    state: int
    pdf: int
    target: int
    is_exit: bool


@dataclass(frozen=True)
class TransitionModel:
    topology: Topology
    triples: tuple[tuple[int, int, int], ...]  # phone, state, pdf; sorted
    log_probs: NDArray[np.float32]  # by transition-id; 0 is not one

    def __reduce__(self) -> tuple[Any, ...]:
        """Jobs get the fields alone, not what has been cached."""
        return TransitionModel, (self.topology, self.triples, self.log_probs)

    @classmethod
    def monophone(cls, topology: Topology) -> "TransitionModel":
        triples, probabilities, first_pdf = [], [1.0], 0
        for phone, states in sorted(topology.items()):
            for index, state in enumerate(states[:-1]):
                triples.append((phone, index, first_pdf + state.pdf_class))
                probabilities += [probability for _, probability in state.arcs]
            first_pdf += 1 + max(state.pdf_class for state in states)
        return cls(topology, tuple(triples), np.log(probabilities).astype(np.float32))

    @cached_property
    def transitions(self) -> dict[int, Transition]:
        """By transition-id."""
        listed = (
            Transition(phone, state, pdf, target, target == len(self.topology[phone]) - 1)
            for phone, state, pdf in self.triples
            for target, _ in self.topology[phone][state].arcs
        )
        return dict(enumerate(listed, 1))

    @cached_property
    def id_to_pdf(self) -> NDArray[np.int32]:
        return np.array([-1, *(one.pdf for one in self.transitions.values())], np.int32)

    @cached_property
    def id_to_phone(self) -> NDArray[np.int32]:
        return np.array([0, *(one.phone for one in self.transitions.values())], np.int32)

    @property
    def phones(self) -> list[int]:
        return sorted(self.topology)

    @property
    def num_pdfs(self) -> int:
        return int(self.id_to_pdf.max()) + 1

    def pdfs_of(self, phone: int) -> range:
        pdfs = self.id_to_pdf[self.id_to_phone == phone]
        return range(int(pdfs.min()), int(pdfs.max()) + 1)

    def num_states(self, phone: int) -> int:
        return len(self.topology[phone]) - 1

    @cached_property
    def _id_table(self) -> NDArray[np.int32]:
        """By phone, state and target state, where -1 is the exit."""
        size = max(map(len, self.topology.values()))
        table = np.zeros((len(self.topology) + 1, size, size), np.int32)
        for number, one in self.transitions.items():
            table[one.phone, one.state, -1 if one.is_exit else one.target] = number
        return table

    def ids_along(self, phones: NDArray[Any], states: NDArray[Any]) -> NDArray[np.int32]:
        """The transition-ids of a path through (channel, frame). A missing arc is a self-loop."""
        targets = states.copy()
        targets[:, :-1] = np.where(np.diff(phones) == 0, states[:, 1:], -1)
        ids = self._id_table[phones, states, targets]
        return np.where(ids > 0, ids, self._id_table[phones, states, states])

    def time_shares(self) -> NDArray[np.float64]:
        """By pdf: the share of its phone's frames that the transitions are expected to give it."""
        shares = np.zeros(self.num_pdfs)
        for phone in self.phones:
            size = self.num_states(phone)
            steps, pdfs = np.zeros((size, size)), np.zeros(size, int)
            for number, one in self.transitions.items():
                if one.phone == phone:
                    # An exit enters the phone anew, so the shares are the stationary ones.
                    steps[one.target % size, one.state] += np.exp(self.log_probs[number])
                    pdfs[one.state] = one.pdf
            balance = np.vstack([steps / steps.sum(axis=0) - np.eye(size), np.ones(size)])
            stationary = np.linalg.lstsq(balance, np.append(np.zeros(size), 1))[0]
            np.add.at(shares, pdfs, stationary.clip(1e-9))
        return shares

    def reestimated(self, counts: NDArray[Any], floor: float) -> "TransitionModel":
        """One update from counts by transition-id, floored and renormalised as gmm-est does."""
        log_probs, first = self.log_probs.copy(), 1
        for phone, state, _ in self.triples:
            ids = slice(first, first + len(self.topology[phone][state].arcs))
            first = ids.stop
            probabilities = counts[ids].astype(np.float64)
            if probabilities.sum() >= _FEWEST_COUNTS_TO_UPDATE:
                for _ in range(3):
                    probabilities = np.maximum(probabilities / probabilities.sum(), floor)
                log_probs[ids] = np.log(probabilities)
        return replace(self, log_probs=log_probs)
