"""Kaldi's CompactLattice archives, as text or binary."""

import graphlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.io import fst
from ictus.io.ark import read_objects
from ictus.io.kaldi_stream import KaldiReader

FINAL = -1
_ARC_TYPE = b"compactlattice44"

# source, target, word, graph cost, acoustic cost, transition-ids
_Arc = tuple[int, int, int, float, float, NDArray[Any]]


@dataclass(frozen=True)
class Lattice:
    """Arcs in order of source. State 0 is the start, and every arc leads to a higher state.

    A final weight is an arc to FINAL. Acoustic costs are unscaled. Arc k holds the transition-ids
    ids[offsets[k]:offsets[k + 1]], one a frame.
    """

    source: NDArray[np.int32]
    target: NDArray[np.int32]
    word: NDArray[np.int32]
    graph_cost: NDArray[np.float32]
    acoustic_cost: NDArray[np.float32]
    offsets: NDArray[np.int64]
    ids: NDArray[np.int32]
    properties: int = fst.PLAIN_PROPERTIES  # OpenFst's bits, kept for an exact copy

    @classmethod
    def from_arcs(cls, arcs: list[_Arc], properties: int = fst.PLAIN_PROPERTIES) -> "Lattice":
        source, target, word = (np.array([a[k] for a in arcs], np.int32) for k in range(3))
        graph, acoustic = (np.array([a[k] for a in arcs], np.float32) for k in (3, 4))
        offsets = np.cumsum([0, *(len(arc[5]) for arc in arcs)], dtype=np.int64)
        ids = np.concatenate([np.zeros(0, np.int32), *(arc[5] for arc in arcs)], dtype=np.int32)
        return cls(source, target, word, graph, acoustic, offsets, ids, properties)

    @property
    def num_states(self) -> int:
        return int(max(self.source.max(initial=-1), self.target.max(initial=-1))) + 1

    def arcs(self) -> Iterator[_Arc]:
        columns = self.source, self.target, self.word, self.graph_cost, self.acoustic_cost
        bounds = self.offsets.tolist()
        strings = (self.ids[first:last] for first, last in itertools.pairwise(bounds))
        return zip(*(column.tolist() for column in columns), strings, strict=True)


def _checked(reader: KaldiReader, arcs: list[_Arc], start: int, properties: int) -> Lattice:
    """Sort the states if need be, and refuse what Kaldi's own tools abort on."""
    if any(arc[1] < FINAL or arc[0] < 0 or np.isnan(arc[3] + arc[4]) for arc in arcs):
        reader.fail("a lattice has a damaged arc")
    following: dict[int, list[int]] = {}
    for source, target, *_ in arcs:
        following.setdefault(source, []).extend([target] if target != FINAL else [])
    reached, waiting = {start}, [start]
    while waiting:
        fresh = set(following.get(waiting.pop(), ())) - reached
        reached |= fresh
        waiting += fresh
    arcs, order = [arc for arc in arcs if arc[0] in reached], sorted(reached)
    if any(FINAL < target <= source for source, target, *_ in arcs):
        properties = fst.PLAIN_PROPERTIES
        try:
            graph = {state: following.get(state, []) for state in order}
            order = list(graphlib.TopologicalSorter(graph).static_order())[::-1]
        except graphlib.CycleError:
            reader.fail("a lattice has a cycle")
    number = {state: index for index, state in enumerate(order)} | {FINAL: FINAL}
    arcs = [(number[arc[0]], number[arc[1]], *arc[2:]) for arc in arcs]
    arcs.sort(key=lambda arc: (arc[0], arc[1] == FINAL))
    time = {0: 0}
    for source, target, *_, ids in arcs:
        if time.setdefault(target, time[source] + len(ids)) != time[source] + len(ids):
            reader.fail("paths of different lengths meet in a lattice")
    return Lattice.from_arcs(arcs, properties)


def _read_binary(reader: KaldiReader) -> Lattice:
    signature = fst.signature(_ARC_TYPE)
    if reader.stream.read(len(signature)) != signature:
        reader.fail("not a CompactLattice; convert it with lattice-copy --write-compact=true")
    _, _, properties, start, num_states, _ = reader.unpack(fst.HEADER_FIELDS)

    def weight() -> tuple[float, float, NDArray[Any]]:
        graph, acoustic, count = reader.unpack("<ffi")
        return graph, acoustic, reader.array("<i4", count)

    arcs: list[_Arc] = []
    for state in range(num_states):
        final = weight()
        for _ in range(reader.unpack("<q")[0]):
            word, costs_and_ids = reader.unpack("<ii")[1], weight()
            arcs.append((state, reader.unpack("<i")[0], word, *costs_and_ids))
        if final[0] != np.inf:
            arcs.append((state, FINAL, 0, *final))
    return _checked(reader, arcs, start, properties)


def _text_arc(reader: KaldiReader, fields: list[bytes]) -> _Arc:
    weight = (fields.pop() if b"," in fields[-1] else b"0,0").split(b",")
    if len(fields) not in (1, 3, 4) or len(weight) > 3:
        reader.fail("a line of a lattice is malformed")
    graph, acoustic = reader.numbers(weight[:2], np.float32).tolist()
    numbers = reader.numbers(fields, np.int32).tolist()
    if len(numbers) == 4:  # a state-level lattice: one transition-id, or 0, and then the word
        ids = np.array([numbers[2]] if numbers[2] else [], np.int32)
    else:
        ids = reader.numbers(b"".join(weight[2:]).replace(b"_", b" ").split(), np.int32)
    target, word = (numbers[1], numbers[-1]) if len(numbers) > 1 else (FINAL, 0)
    return numbers[0], target, word, graph, acoustic, ids


def _read_lattice(reader: KaldiReader) -> Lattice:
    if reader.peek(4) == fst.MAGIC:
        return _read_binary(reader)
    if reader.stream.readline().strip():
        reader.fail("not a lattice archive")
    arcs = []
    while fields := (line := reader.stream.readline()).split():
        arcs.append(_text_arc(reader, fields))
    if not line:
        reader.fail("the archive is truncated: a lattice ends with an empty line")
    return _checked(reader, arcs, arcs[0][0] if arcs else 0, fst.PLAIN_PROPERTIES)


def read_lattices(path: Path) -> Iterator[tuple[str, Lattice]]:
    return read_objects(path, _read_lattice)


def encode_lattice(lattice: Lattice, binary: bool = True) -> bytes:
    """What follows the key in an archive."""
    return _encode_binary(lattice) if binary else _encode_text(lattice)


def _encode_binary(lattice: Lattice) -> bytes:
    """Every field is made of 4-byte words, so all arcs are put in their places at once.

    A state is its final weight, two words for the count of its arcs, and the arcs. An arc is its
    word twice, a weight and its target. A weight is two costs, a count and that many ids.
    """
    count, source, lengths = lattice.num_states, lattice.source, np.diff(lattice.offsets)
    is_arc = lattice.target != FINAL
    heads = np.full(count, 5)
    heads[source[~is_arc]] += lengths[~is_arc]
    heads_before, sizes = np.cumsum(np.append(0, heads)), (6 + lengths) * is_arc
    arcs_before = np.cumsum(np.append(0, sizes))
    states = heads_before[:-1] + arcs_before[source.searchsorted(np.arange(count))]
    weights = np.where(is_arc, heads_before[source + 1] + arcs_before[:-1] + 2, states[source])
    words = np.zeros(heads_before[-1] + arcs_before[-1], "<i4")
    costs = words.view("<f4")
    costs[states] = costs[states + 1] = np.inf
    words[states + heads - 2] = np.bincount(source[is_arc], minlength=count)
    costs[weights], costs[weights + 1] = lattice.graph_cost, lattice.acoustic_cost
    words[weights + 2] = lengths
    places = np.repeat(weights + 3 - lattice.offsets[:-1], lengths) + np.arange(len(lattice.ids))
    words[places] = lattice.ids
    words[weights[is_arc] - 2] = words[weights[is_arc] - 1] = lattice.word[is_arc]
    words[(weights + 3 + lengths)[is_arc]] = lattice.target[is_arc]
    return fst.header(_ARC_TYPE, count, lattice.properties) + words.tobytes()


def _encode_text(lattice: Lattice) -> bytes:
    lines = [""]
    for source, target, word, graph, acoustic, ids in lattice.arcs():
        fields = [str(source)] if target == FINAL else [str(source), str(target), str(word)]
        if graph or acoustic or len(ids):
            fields.append(f"{graph:g},{acoustic:g},{'_'.join(map(str, ids.tolist()))}")
        lines.append("\t".join(fields))
    return ("\n".join(lines) + "\n\n").encode()
