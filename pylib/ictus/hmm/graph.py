"""Search graphs: each state emits one frame by its pdf, then takes one of its arcs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.hmm.transitions import TransitionModel
from ictus.io.fst import write_fst


class Graph(NamedTuple):
    """Costs are negated natural logs. The arc taken after the last frame leads to a final cost."""

    pdf: NDArray[np.int32]  # by state: its column of the log-likelihoods
    phone: NDArray[np.int32]
    start_cost: NDArray[np.float64]
    final_cost: NDArray[np.float64]
    source: NDArray[np.int32]  # by arc
    target: NDArray[np.int32]
    cost: NDArray[np.float64]
    transition_id: NDArray[np.int32]
    word: NDArray[np.int32]  # the class that begins with the arc's frame, or 0
    # State s has the arcs out_offsets[s]:out_offsets[s + 1], and is reached by those that `into`
    # lists at into_offsets[s]:into_offsets[s + 1].
    out_offsets: NDArray[np.uint32]
    into_offsets: NDArray[np.uint32]
    into: NDArray[np.uint32]

    def ending_anywhere(self) -> "Graph":
        """For an utterance too short to reach the end of a class."""
        return self._replace(final_cost=np.zeros_like(self.final_cost))


@dataclass(frozen=True)
class Bigram:
    """Probabilities of the first class, and of each class after each other; row 0 is phone 1."""

    first: NDArray[np.float64]
    following: NDArray[np.float64]


def _costs(probabilities: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(divide="ignore"):
        return -np.log(np.asarray(probabilities, np.float64))


def _graph(
    states: list[tuple[int, int]],
    start_cost: NDArray[np.float64],
    final_cost: NDArray[np.float64],
    arcs: list[tuple[int, int, float, int, int]],
) -> Graph:
    pdf, phone = np.array(states, np.int32).T.copy()
    possible = sorted((arc for arc in arcs if np.isfinite(arc[2])), key=lambda arc: arc[0])
    columns = np.array(possible).T.copy()
    source, target, ids, word = columns[[0, 1, 3, 4]].astype(np.int32)
    into, bounds = np.argsort(target, kind="stable"), np.arange(len(states) + 1)
    index = source.searchsorted(bounds), target[into].searchsorted(bounds), into
    by_arc = source, target, columns[2], ids, word
    return Graph(pdf, phone, start_cost, final_cost, *by_arc, *(a.astype(np.uint32) for a in index))


def dense_graph(first: NDArray[Any], transitions: NDArray[Any]) -> Graph:
    """A textbook HMM from its start and transition probabilities. State s uses column s."""
    count, costs = len(first), _costs(transitions)
    arcs = [(s, t, costs[s, t], 0, 0) for s in range(count) for t in range(count)]
    # One more state takes the free arc after the last frame.
    arcs += [(state, count, 0.0, 0, 0) for state in range(count)]
    states = [*((state, 1) for state in range(count)), (0, 0)]
    return _graph(states, _costs(np.append(first, 0)), _costs(np.eye(count + 1)[-1]), arcs)


def decoding_graph(
    model: TransitionModel, bigram: Bigram, free_edges: bool = False, transition_scale: float = 1.0
) -> Graph:
    """Any sequence of classes. With `free_edges` it may start and stop in any state.

    Each class is entered by a copy of its first state. The copy's arcs carry the word, which
    lines words up with their frames although later states have arcs back to the first.
    """
    index = {(phone, state): number for number, (phone, state, _) in enumerate(model.triples)}
    states = [(pdf, phone) for phone, _, pdf in model.triples]
    entry = {phone: len(states) + phone - 1 for phone in model.phones}
    states += [states[index[phone, 0]] for phone in model.phones]
    end = len(states)
    grammar = _costs(bigram.following)
    arcs = []
    for transition_id, one in model.transitions.items():
        sources = [(index[one.phone, one.state], 0)]
        if one.state == 0:
            sources.append((entry[one.phone], one.phone))
        if one.is_exit:
            targets = [(entry[p], grammar[one.phone - 1, p - 1]) for p in model.phones]
            targets.append((end, 0.0))
        else:
            targets = [(index[one.phone, one.target], 0.0)]
        cost = -transition_scale * float(model.log_probs[transition_id])
        for source, word in sources:
            arcs += [(source, to, cost + extra, transition_id, word) for to, extra in targets]
    start_cost, final_cost = np.full((2, end + 1), np.inf)
    if free_edges:
        pdfs, phones = np.array(states[: len(index)]).T
        start_cost[: len(index)] = _costs(bigram.first[phones - 1] * model.time_shares()[pdfs])
        final_cost[: len(index)] = 0
    else:
        start_cost[list(entry.values())] = _costs(bigram.first)
    final_cost[end] = 0
    return _graph([*states, (0, 0)], start_cost, final_cost, arcs)


def set_in(graph: Graph, phone: int) -> Graph:
    """As if `phone` came before and after: another class pays at an edge what it pays inside.

    Otherwise an event near an edge would spread to it, to save the cost of its onset or its end.
    """
    start = np.where(graph.phone == phone, graph.start_cost, np.inf)
    final = np.where(graph.phone == phone, 0.0, np.inf)
    for _ in graph.pdf:
        np.minimum.at(start, graph.target, start[graph.source] + graph.cost)
        np.minimum.at(final, graph.source, final[graph.target] + graph.cost)
    start[np.isinf(graph.start_cost)] = np.inf
    return graph._replace(start_cost=start, final_cost=final)


def write_hclg(path: Path, graph: Graph) -> None:
    """The graph as Kaldi's decoders take it: from transition-ids to words."""
    starts, finals = (np.flatnonzero(np.isfinite(c)) for c in (graph.start_cost, graph.final_cost))
    words = graph.phone.copy()  # for a path that starts within a class
    words[graph.source[graph.word > 0]] = 0
    arcs: list[tuple[Any, ...]]
    arcs = [(0, state + 1, 0, words[state], graph.start_cost[state]) for state in starts]
    ends = graph.source + 1, graph.target + 1
    arcs += zip(*ends, graph.transition_id, graph.word, graph.cost, strict=True)
    last = len(graph.pdf) + 1
    arcs += [(state + 1, last, 0, 0, graph.final_cost[state]) for state in finals]
    write_fst(path, arcs, [last])
