"""From log-likelihoods to a lattice.

Within the beam, the lattice holds the best path through each class at each frame, and through
each change of class at each frame. Like Kaldi's determinisation it leaves out paths that differ
only in the states inside a class; unlike it, it keeps the other times of a boundary.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from ictus.base.kernels import kernel
from ictus.hmm.graph import Graph
from ictus.hmm.trellis import (
    COSTS,
    GRAPH,
    LOGLIKES,
    best_arc_from,
    best_arc_into,
    costs_from_start,
    costs_to_end,
)
from ictus.io.lattice import FINAL, Lattice

_TRACED_BACK, _TRACED_ON = 1, 2
_ROUNDING = 1e-6
_SELECTING: Any = types.boolean[:, ::1](GRAPH, LOGLIKES, types.float64, COSTS, COSTS, types.float64)


@kernel(inline="always")
def _keep_best_path(
    graph: Any,
    loglikes: Any,
    scale: float,
    before: Any,
    after: Any,
    traced: Any,
    kept: Any,
    frame: int,
    arc: int,
) -> None:
    """Keep an arc, and the best ways to and from it as far as they are not kept already."""
    kept[frame, arc] = True
    time, state = frame, graph.source[arc]
    while time > 0 and not traced[time, state] & _TRACED_BACK:
        traced[time, state] |= _TRACED_BACK
        back = best_arc_into(graph, loglikes, scale, before, time, state)
        kept[time - 1, back] = True
        time, state = time - 1, graph.source[back]
    time, state = frame + 1, graph.target[arc]
    while time < len(kept) and not traced[time, state] & _TRACED_ON:
        traced[time, state] |= _TRACED_ON
        on = best_arc_from(graph, after, time, state)
        kept[time, on] = True
        time, state = time + 1, graph.target[on]


@kernel(_SELECTING)
def _select_arcs(
    graph: Any, loglikes: Any, scale: float, before: Any, after: Any, beam: float
) -> Any:
    phone, source, target = graph.phone, graph.source, graph.target
    kept = np.zeros((len(loglikes), len(source)), np.bool_)
    traced = np.zeros(before.shape, np.uint8)
    limit = (before[0] + after[0]).min() + beam + _ROUNDING
    changes = np.flatnonzero((phone[source] != phone[target]) & (phone[target] > 0))
    entries = np.unique(target[changes])
    cheapest, through = np.empty(phone.max() + 1), np.zeros(phone.max() + 1, np.int64)
    for frame in range(len(loglikes)):
        for one in range(len(cheapest)):
            cheapest[one] = np.inf
        for state in range(len(phone)):
            total = before[frame, state] + after[frame, state]
            if total <= limit + _ROUNDING:
                # Ties go to a kept state, lest rounding should fork the best path.
                total -= _ROUNDING if traced[frame, state] else 0.0
                if total < cheapest[phone[state]]:
                    cheapest[phone[state]], through[phone[state]] = total, state
        for one in range(1, len(cheapest)):
            if cheapest[one] > limit:
                continue
            arc = best_arc_from(graph, after, frame, through[one])
            _keep_best_path(graph, loglikes, scale, before, after, traced, kept, frame, arc)
        may_change = False
        for state in entries:
            may_change |= before[frame + 1, state] + after[frame + 1, state] <= limit + _ROUNDING
        for place in range(len(changes) if may_change else 0):
            arc = changes[place]
            step = graph.cost[arc] - scale * loglikes[frame, graph.pdf[source[arc]]]
            if before[frame, source[arc]] + step + after[frame + 1, target[arc]] <= limit:
                _keep_best_path(graph, loglikes, scale, before, after, traced, kept, frame, arc)
    return kept


@kernel(
    "Tuple((i4[:, ::1], f4[:, ::1], i8[::1], i4[::1]))(i8[::1], i8[::1], f4[:, ::1],"
    " i4[::1], i4[::1], f8[::1], f8[::1], i4[::1], i4[::1], f8[::1], i4[::1], i4[::1])",
)
def _join_chains(
    times: Any,
    arcs: Any,
    loglikes: Any,
    pdf: Any,
    phone: Any,
    start_cost: Any,
    final_cost: Any,
    source: Any,
    target: Any,
    cost: Any,
    transition_id: Any,
    word: Any,
) -> Any:
    """Make one lattice arc of each run of kept arcs that neither forks, joins nor starts a word."""
    frames = len(loglikes)
    entering = np.zeros((frames + 1, len(pdf)), np.int8)
    leaving = np.zeros_like(entering)
    next_arc = np.zeros(entering.shape, np.int16)
    for index in range(len(arcs)):
        time, arc = times[index], arcs[index]
        entering[time + 1, target[arc]] = min(2, entering[time + 1, target[arc]] + 1)
        leaving[time, source[arc]] = 2 if word[arc] or leaving[time, source[arc]] else 1
        next_arc[time, source[arc]] = arc

    # The first frame's nodes are all the start state, and the last boundary's the final one.
    number = np.full(entering.shape, -1, np.int32)
    number[0] = 0
    states = count = 1
    for index in range(len(arcs)):
        time, state = times[index], source[arcs[index]]
        if number[time, state] < 0 and (entering[time, state] > 1 or leaving[time, state] > 1):
            number[time, state] = states
            states += 1
        count += number[time, state] >= 0
    number[frames] = states

    ends, costs = np.zeros((3, count), np.int32), np.zeros((2, count), np.float32)
    offsets, ids = np.full(count + 1, len(arcs)), np.empty(len(arcs), np.int32)
    made = used = 0
    for index in np.argsort(number.ravel()[times * len(pdf) + source[arcs]], kind="mergesort"):
        time, arc = times[index], arcs[index]
        if number[time, source[arc]] < 0:
            continue
        ends[0, made], offsets[made] = number[time, source[arc]], used
        ends[2, made] = word[arc] if time else phone[source[arc]]
        graph_cost, acoustic_cost = start_cost[source[arc]] if time == 0 else 0.0, 0.0
        while True:
            graph_cost += cost[arc]
            acoustic_cost -= loglikes[time, pdf[source[arc]]]
            ids[used] = transition_id[arc]
            used, time = used + 1, time + 1
            if number[time, target[arc]] >= 0:
                break
            arc = next_arc[time, target[arc]]
        ends[1, made] = number[time, target[arc]]
        graph_cost += final_cost[target[arc]] if time == frames else 0.0
        costs[0, made], costs[1, made] = graph_cost, acoustic_cost
        made += 1
    ends[0, made], ends[1, made] = states, FINAL
    return ends, costs, offsets, ids


def generate_lattice(
    graph: Graph, loglikes: NDArray[Any], scale: float, beam: float, own: slice = slice(None)
) -> Lattice:
    """The lattice of the frames `own`. Those around them decide its first and last graph costs."""
    loglikes = np.require(loglikes, np.float32, ["C", "W"])
    first, last, _ = own.indices(len(loglikes))
    if last <= first or not np.isfinite(loglikes).all():
        raise ValueError("log-likelihoods must be finite, and cover at least one frame")
    before = costs_from_start(graph, loglikes, scale)
    if not np.isfinite((before[-1] + graph.final_cost).min()):
        graph = graph.ending_anywhere()
    before, after = before[first : last + 1], costs_to_end(graph, loglikes, scale)[first : last + 1]
    start_cost = before[0] - (before[0].min() if first else 0)
    final_cost = after[-1] - after[-1].min()
    loglikes, links = loglikes[first:last], (graph.source, graph.target, graph.cost)
    kept = _select_arcs(graph, loglikes, scale, before, after, beam)
    times, arcs = np.divmod(np.flatnonzero(kept), len(graph.source))
    states = graph.pdf, graph.phone, start_cost, final_cost
    (source, target, word), (graph_cost, acoustic_cost), offsets, ids = _join_chains(
        times, arcs, loglikes, *states, *links, graph.transition_id, graph.word
    )
    return Lattice(source, target, word, graph_cost, acoustic_cost, offsets, ids)
