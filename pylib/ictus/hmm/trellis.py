"""Viterbi and forward-backward over a graph. The graphs are tiny, so the search is exact."""

from typing import Any

import numpy as np
from numba import typeof, types
from numpy.typing import NDArray

from ictus.base.kernels import kernel
from ictus.hmm.graph import Graph, dense_graph

# For the signatures of kernels.
GRAPH = typeof(dense_graph(np.ones(1), np.ones((1, 1))))
LOGLIKES, COSTS = types.float32[:, ::1], types.float64[:, ::1]
_TRACING: Any = types.int32[::1](GRAPH, LOGLIKES, types.float64, COSTS, types.int64)
_ARCS = "f4[:, ::1], f8, i4[::1], i4[::1], i4[::1], f8[::1]"
_NEIGHBOURS = "f4[:, ::1], f8, i4[::1], u4[::1], u4[::1], f8[::1], f8[:, ::1]"

# The passes keep costs alone. Finding the best arc again for the few states on a path that is
# kept takes less time than noting it for every state.


@kernel(inline="always")
def _cheapest(reached: Any, neighbour: Any, cost: Any, offsets: Any, state: int) -> float:
    cheapest, arc = np.inf, np.uint64(offsets[state])
    while arc < offsets[state + 1]:  # as a range, this short loop is unrolled at a loss
        cheapest = min(cheapest, reached[neighbour[arc]] + cost[arc])
        arc += np.uint64(1)
    return cheapest


@kernel(f"void({_NEIGHBOURS})", fastmath={"nnan", "nsz"})
def _forward(
    loglikes: Any, scale: float, pdf: Any, offsets: Any, source: Any, cost: Any, best: Any
) -> None:
    leaving = np.empty(len(pdf))
    for frame in range(len(loglikes)):
        for state in range(len(pdf)):
            leaving[state] = best[frame, state] - scale * loglikes[frame, np.uint32(pdf[state])]
        for state in range(len(pdf)):
            best[frame + 1, state] = _cheapest(leaving, source, cost, offsets, state)


@kernel(f"void({_NEIGHBOURS})", fastmath={"nnan", "nsz"})
def _backward(
    loglikes: Any, scale: float, pdf: Any, offsets: Any, target: Any, cost: Any, best: Any
) -> None:
    for frame in range(len(loglikes) - 1, -1, -1):
        later = best[frame + 1]
        for state in range(len(pdf)):
            emitting = scale * loglikes[frame, np.uint32(pdf[state])]
            best[frame, state] = _cheapest(later, target, cost, offsets, state) - emitting


@kernel(inline="always")
def best_arc_into(
    graph: Any, loglikes: Any, scale: float, before: Any, time: int, state: int
) -> Any:
    """The last arc of the best path that is in `state` after `time` frames."""
    best, cheapest = np.int64(-1), np.inf
    for place in range(graph.into_offsets[state], graph.into_offsets[state + 1]):
        arc = graph.into[place]
        source = np.uint32(graph.source[arc])
        through = before[time - 1, source] - scale * loglikes[time - 1, graph.pdf[source]]
        if through + graph.cost[arc] < cheapest:
            best, cheapest = np.int64(arc), through + graph.cost[arc]
    return best


@kernel(inline="always")
def best_arc_from(graph: Any, after: Any, time: int, state: int) -> Any:
    """The next arc of the best path from `state` after `time` frames."""
    best, cheapest = np.int64(-1), np.inf
    for arc in range(graph.out_offsets[state], graph.out_offsets[state + 1]):
        through = after[time + 1, np.uint32(graph.target[arc])] + graph.cost[arc]
        if through < cheapest:
            best, cheapest = np.int64(arc), through
    return best


@kernel(_TRACING)
def _trace_back(graph: Any, loglikes: Any, scale: float, before: Any, state: int) -> Any:
    arcs = np.empty(len(loglikes), np.int32)
    for frame in range(len(arcs) - 1, -1, -1):
        arcs[frame] = best_arc_into(graph, loglikes, scale, before, frame + 1, state)
        state = graph.source[arcs[frame]]
    return arcs


@kernel(f"f8({_ARCS}, f8[::1], f8[::1], f8[:, ::1], f8[::1])")
def _sum_paths(
    loglikes: Any,
    scale: float,
    pdf: Any,
    source: Any,
    target: Any,
    cost: Any,
    start_cost: Any,
    final_cost: Any,
    posteriors: Any,
    arc_counts: Any,
) -> float:
    """In the log domain: a left-to-right model can leave every scaled probability at zero."""
    frames, states = len(loglikes), len(pdf)
    alpha = np.full((frames + 1, states), -np.inf)
    alpha[0] = -start_cost
    for frame in range(frames):
        for arc in range(len(source)):
            step = scale * loglikes[frame, pdf[source[arc]]] - cost[arc]
            through = alpha[frame, source[arc]] + step
            alpha[frame + 1, target[arc]] = np.logaddexp(alpha[frame + 1, target[arc]], through)
    total = -np.inf
    for state in range(states):
        total = np.logaddexp(total, alpha[frames, state] - final_cost[state])
    later = -final_cost
    for frame in range(frames - 1 if total > -np.inf else -1, -1, -1):
        beta = np.full(states, -np.inf)
        for arc in range(len(source)):
            rest = scale * loglikes[frame, pdf[source[arc]]] - cost[arc] + later[target[arc]]
            beta[source[arc]] = np.logaddexp(beta[source[arc]], rest)
            share = np.exp(alpha[frame, source[arc]] + rest - total)
            posteriors[frame, pdf[source[arc]]] += share
            arc_counts[arc] += share
        later = beta
    return total


def _checked(graph: Graph, loglikes: NDArray[Any]) -> NDArray[np.float32]:
    if loglikes.shape[1] <= graph.pdf.max():
        raise ValueError(f"the graph needs {graph.pdf.max() + 1} pdfs, not {loglikes.shape[1]}")
    return np.require(loglikes, np.float32, ["C", "W"])


def costs_from_start(graph: Graph, loglikes: NDArray[Any], scale: float) -> NDArray[np.float64]:
    """By (frame boundary, state): the cost of the cheapest path that leads there."""
    best = np.empty((len(loglikes) + 1, len(graph.pdf)))
    best[0] = graph.start_cost
    arcs = graph.into_offsets, graph.source[graph.into].view(np.uint32), graph.cost[graph.into]
    _forward(_checked(graph, loglikes), scale, graph.pdf, *arcs, best)
    return best


def costs_to_end(graph: Graph, loglikes: NDArray[Any], scale: float) -> NDArray[np.float64]:
    """By (frame boundary, state): the cost of the cheapest path from there on."""
    best = np.empty((len(loglikes) + 1, len(graph.pdf)))
    best[-1] = graph.final_cost
    arcs = graph.out_offsets, graph.target.view(np.uint32), graph.cost
    _backward(_checked(graph, loglikes), scale, graph.pdf, *arcs, best)
    return best


def viterbi(
    graph: Graph, loglikes: NDArray[Any], scale: float = 1.0
) -> tuple[float, NDArray[np.int32]]:
    """The best path's cost, and its arc for each frame. A path too short to finish stops early."""
    loglikes = _checked(graph, loglikes)
    before = costs_from_start(graph, loglikes, scale)
    totals = before[-1] + graph.final_cost
    if not np.isfinite(totals.min()):
        totals = before[-1]
    if not np.isfinite(totals.min()) or np.isnan(loglikes.sum()):
        raise ValueError("no path has a finite cost")
    return float(totals.min()), _trace_back(graph, loglikes, scale, before, int(totals.argmin()))


def forward_backward(
    graph: Graph, loglikes: NDArray[Any], scale: float = 1.0
) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
    """The log-likelihood of all paths, posteriors (frame, pdf), and expected counts by arc."""
    posteriors, arc_counts = np.zeros(loglikes.shape), np.zeros(len(graph.source))
    parts = graph.pdf, graph.source, graph.target, graph.cost, graph.start_cost, graph.final_cost
    total = _sum_paths(_checked(graph, loglikes), scale, *parts, posteriors, arc_counts)
    return float(total), posteriors, arc_counts
