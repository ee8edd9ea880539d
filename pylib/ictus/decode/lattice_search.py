"""Best path, posteriors, pruning and events of any CompactLattice, ours or Kaldi's."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.kernels import kernel
from ictus.io.lattice import FINAL, Lattice

EventPosterior = Literal["mean", "peak"]


class BestPath(NamedTuple):
    words: NDArray[np.int32]
    alignment: NDArray[np.int32]


class Span(NamedTuple):
    """Frames first:last of the best path, all of one class."""

    first: int
    last: int
    phone: int
    posterior: float


@kernel("Tuple((f8[::1], i8[::1]))(i4[::1], i4[::1], f8[::1], i8, b1)")
def _sweep(source: Any, target: Any, cost: Any, states: int, best_only: bool) -> Any:
    """Each arc's cost of the paths through it over that of all paths, and the best path's arcs."""
    # FINAL, being -1, indexes the one state that is added at the end.
    before, after = np.full(states + 1, np.inf), np.full(states + 1, np.inf)
    before[0] = after[FINAL] = 0.0
    onward = np.full(states + 1, -1)
    for arc in range(len(source)):
        old, new = before[target[arc]], before[source[arc]] + cost[arc]
        before[target[arc]] = min(old, new) if best_only else -np.logaddexp(-old, -new)
    for arc in range(len(source) - 1, -1, -1):
        old, new = after[source[arc]], after[target[arc]] + cost[arc]
        onward[source[arc]] = arc if new < old else onward[source[arc]]
        after[source[arc]] = min(old, new) if best_only else -np.logaddexp(-old, -new)
    path, length, state = np.empty(len(source), np.int64), 0, 0
    while onward[state] >= 0:
        path[length] = onward[state]
        length, state = length + 1, target[onward[state]]
    return before[source] + cost + after[target] - after[0], path[:length].copy()


@kernel("f8[:, ::1](i4[::1], i4[::1], i8[::1], i4[::1], f8[::1], i8, i8)")
def _spread(
    source: Any, target: Any, offsets: Any, columns: Any, shares: Any, states: int, width: int
) -> Any:
    time = np.zeros(states + 1, np.int64)
    for arc in range(len(source)):
        time[target[arc]] = time[source[arc]] + offsets[arc + 1] - offsets[arc]
    out = np.zeros((time.max(), width))
    for arc in range(len(source)):
        for step in range(offsets[arc + 1] - offsets[arc]):
            out[time[source[arc]] + step, columns[offsets[arc] + step]] += shares[arc]
    return out[: time[FINAL]]


def _search(lattice: Lattice, scale: float, best_only: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    cost = lattice.graph_cost + scale * lattice.acoustic_cost.astype(np.float64)
    excess, path = _sweep(lattice.source, lattice.target, cost, lattice.num_states, best_only)
    if not len(path):
        raise IctusError("a lattice has no complete path")
    return excess, path


def best_path(lattice: Lattice, scale: float) -> BestPath:
    arcs = _search(lattice, scale, best_only=True)[1]
    on_path = np.zeros(len(lattice.source), bool)
    on_path[arcs] = True  # arcs are in the order of their sources, and so of time along a path
    words = lattice.word[arcs]
    return BestPath(words[words > 0], lattice.ids[on_path.repeat(np.diff(lattice.offsets))])


def frame_posteriors(
    lattice: Lattice, scale: float, column_of_id: NDArray[np.int32] | None = None
) -> NDArray[np.float64]:
    """Posteriors by frame and transition-id, or summed into columns such as the ids' phones."""
    if column_of_id is None:
        column_of_id = np.arange(lattice.ids.max(initial=0) + 1, dtype=np.int32)
    if len(lattice.ids) and not 0 < lattice.ids.min() <= lattice.ids.max() < len(column_of_id):
        raise IctusError("a lattice has transition-ids that the model does not have")
    shares = np.exp(-_search(lattice, scale, best_only=False)[0])
    links, columns = (lattice.source, lattice.target, lattice.offsets), column_of_id[lattice.ids]
    return _spread(*links, columns, shares, lattice.num_states, column_of_id.max() + 1)


def best_spans(
    lattice: Lattice, scale: float, id_to_phone: NDArray[np.int32], kind: EventPosterior = "mean"
) -> list[Span]:
    """The best path's runs of one class, each with its frames' mean or peak posterior."""
    posteriors = frame_posteriors(lattice, scale, id_to_phone)
    phones = id_to_phone[best_path(lattice, scale).alignment]
    firsts = np.flatnonzero(np.diff(phones, prepend=0))
    own, lasts = posteriors[np.arange(len(phones)), phones], np.append(firsts[1:], len(phones))
    if kind == "mean":
        found = np.add.reduceat(own, firsts) / (lasts - firsts)
    else:
        found = np.maximum.reduceat(own, firsts)
    columns = firsts, lasts, phones[firsts], found.clip(max=1)
    return list(map(Span, *(column.tolist() for column in columns)))


def pruned(lattice: Lattice, scale: float, beam: float) -> Lattice:
    """The arcs on paths that cost at most `beam` more than the best."""
    keep = _search(lattice, scale, best_only=True)[0] <= beam + 1e-6
    number = {state: new for new, state in enumerate(np.unique(lattice.source[keep]).tolist())}
    number[FINAL] = FINAL
    arcs = (arc for arc, kept in zip(lattice.arcs(), keep, strict=True) if kept)
    return Lattice.from_arcs([(number[arc[0]], number[arc[1]], *arc[2:]) for arc in arcs])


def scaled(lattice: Lattice, acoustic_scale: float, graph_scale: float) -> Lattice:
    return replace(
        lattice,
        graph_cost=lattice.graph_cost * np.float32(graph_scale),
        acoustic_cost=lattice.acoustic_cost * np.float32(acoustic_scale),
    )
