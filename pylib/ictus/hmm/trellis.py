"""Viterbi and forward-backward over a graph. The graphs are tiny, so the search is exact."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.kernels import kernel
from ictus.hmm.graph import Graph

_ARCS = "f4[:, ::1], f8, i4[::1], i4[::1], i4[::1], f8[::1]"


class BestCosts(NamedTuple):
    """By (frame boundary, state): the cheapest partial path's cost, and its nearest arc."""

    cost: NDArray[np.float64]
    arc: NDArray[np.int16]


@kernel(f"void({_ARCS}, f8[:, ::1], i2[:, ::1])")
def _forward(
    loglikes: Any, scale: float, pdf: Any, source: Any, target: Any, cost: Any, best: Any, back: Any
) -> None:
    leaving = np.empty(len(pdf))
    for frame in range(len(loglikes)):
        reached, by = best[frame + 1], back[frame + 1]
        for state in range(len(pdf)):
            leaving[state] = best[frame, state] - scale * loglikes[frame, pdf[state]]
            reached[state], by[state] = np.inf, -1
        for arc in range(len(source)):
            end = np.uint32(target[arc])
            through = leaving[np.uint32(source[arc])] + cost[arc]
            by[end] = arc if through < reached[end] else by[end]
            reached[end] = min(through, reached[end])


@kernel(f"void({_ARCS}, f8[:, ::1], i2[:, ::1])")
def _backward(
    loglikes: Any, scale: float, pdf: Any, source: Any, target: Any, cost: Any, best: Any, on: Any
) -> None:
    for frame in range(len(loglikes) - 1, -1, -1):
        reached, by, later = best[frame], on[frame], best[frame + 1]
        for state in range(len(pdf)):
            reached[state], by[state] = np.inf, -1
        for arc in range(len(source)):
            end = np.uint32(source[arc])
            through = later[np.uint32(target[arc])] + cost[arc]
            by[end] = arc if through < reached[end] else by[end]
            reached[end] = min(through, reached[end])
        for state in range(len(pdf)):
            reached[state] -= scale * loglikes[frame, pdf[state]]


@kernel("i4[::1](i2[:, ::1], i4[::1], i8)")
def _trace_back(back: Any, source: Any, state: int) -> Any:
    arcs = np.empty(len(back) - 1, np.int32)
    for frame in range(len(arcs) - 1, -1, -1):
        arcs[frame] = back[frame + 1, state]
        state = source[arcs[frame]]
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


def _arguments(
    graph: Graph, loglikes: NDArray[Any], scale: float
) -> tuple[Any, float, Any, Any, Any, Any]:
    if loglikes.shape[1] <= graph.pdf.max():
        raise ValueError(f"the graph needs {graph.pdf.max() + 1} pdfs, not {loglikes.shape[1]}")
    loglikes = np.require(loglikes, np.float32, ["C", "W"])
    return loglikes, scale, graph.pdf, graph.source, graph.target, graph.cost


def _empty_costs(graph: Graph, frames: int) -> BestCosts:
    shape = (frames + 1, len(graph.pdf))
    return BestCosts(np.empty(shape), np.empty(shape, np.int16))


def costs_from_start(graph: Graph, loglikes: NDArray[Any], scale: float) -> BestCosts:
    best = _empty_costs(graph, len(loglikes))
    best.cost[0] = graph.start_cost
    _forward(*_arguments(graph, loglikes, scale), *best)
    return best


def costs_to_end(graph: Graph, loglikes: NDArray[Any], scale: float) -> BestCosts:
    best = _empty_costs(graph, len(loglikes))
    best.cost[-1] = graph.final_cost
    _backward(*_arguments(graph, loglikes, scale), *best)
    return best


def viterbi(
    graph: Graph, loglikes: NDArray[Any], scale: float = 1.0
) -> tuple[float, NDArray[np.int32]]:
    """The best path's cost, and its arc for each frame. A path too short to finish stops early."""
    best = costs_from_start(graph, loglikes, scale)
    totals = best.cost[-1] + graph.final_cost
    if not np.isfinite(totals.min()):
        totals = best.cost[-1]
    if not np.isfinite(totals.min()):
        raise ValueError("no path has a finite cost")
    return float(totals.min()), _trace_back(best.arc, graph.source, int(totals.argmin()))


def forward_backward(
    graph: Graph, loglikes: NDArray[Any], scale: float = 1.0
) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
    """The log-likelihood of all paths, posteriors (frame, pdf), and expected counts by arc."""
    posteriors, arc_counts = np.zeros(loglikes.shape), np.zeros(len(graph.source))
    ends = graph.start_cost, graph.final_cost
    total = _sum_paths(*_arguments(graph, loglikes, scale), *ends, posteriors, arc_counts)
    return float(total), posteriors, arc_counts
