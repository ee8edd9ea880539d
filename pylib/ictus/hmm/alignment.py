"""Ways to give each frame of a chunk a transition-id. Labels fix the class in all of them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.features.feature_set import FeatureSet
from ictus.hmm.chunks import Chunk, phones_of, runs
from ictus.hmm.graph import Graph, class_graph
from ictus.hmm.model_file import GmmHmm
from ictus.hmm.transitions import TransitionModel
from ictus.hmm.trellis import viterbi
from ictus.io.ark import read_entry
from ictus.io.table import read_table

ALIGNMENTS = "ali.scp"


class Aligner(Protocol):
    def __call__(self, features: FeatureSet, chunk: Chunk, feats: Any) -> NDArray[np.int32]:
        """Transition-ids by channel and frame."""


def _class_runs(phones: NDArray[np.int8], model: TransitionModel) -> dict[int, list[range]]:
    """Each class's runs, as ranges of the flattened frames.

    A run too short to pass through its states joins a neighbour, so that Kaldi takes the result.
    """
    frames = phones.shape[1]
    found: dict[int, list[range]] = {phone: [] for phone in model.phones}
    for channel, row in enumerate(phones):
        bounds = list(runs(row))
        long = [(a, b) for a, b in bounds if b - a >= len(model.topology[row[a]]) - 1] or bounds[:1]
        firsts = [0, *(first for first, _ in long[1:]), frames]
        for (inside, _), first, last in zip(long, firsts, firsts[1:], strict=False):
            found[row[inside]].append(range(channel * frames + first, channel * frames + last))
    return found


@dataclass(frozen=True)
class EqualAligner:
    """The flat start: each run is shared equally among its class's states."""

    model: TransitionModel

    def __call__(self, features: FeatureSet, chunk: Chunk, feats: Any) -> NDArray[np.int32]:
        phones = phones_of(features, chunk.info)[:, chunk.first : chunk.last]
        ids = np.zeros(phones.size, np.int32)
        for phone, spans in _class_runs(phones, self.model).items():
            graph, count = class_graph(self.model, phone), len(self.model.topology[phone]) - 1
            id_of = np.zeros((count + 1, count + 1), np.int32)
            id_of[graph.source, graph.target] = graph.transition_id
            for span in spans:
                states = np.arange(len(span) + 1) * min(count, len(span)) // len(span)
                ids[span.start : span.stop] = id_of[states[:-1], states[1:]]
        return ids.reshape(phones.shape)


@dataclass(frozen=True)
class ViterbiAligner:
    model: GmmHmm
    acoustic_scale: float

    @cached_property
    def _graphs(self) -> dict[int, Graph]:
        transitions = self.model.transitions
        return {phone: class_graph(transitions, phone) for phone in transitions.phones}

    def __call__(self, features: FeatureSet, chunk: Chunk, feats: Any) -> NDArray[np.int32]:
        return self.align(phones_of(features, chunk.info)[:, chunk.first : chunk.last], feats)

    def align(self, phones: NDArray[np.int8], feats: NDArray[np.float32]) -> NDArray[np.int32]:
        """Only the labelled class's Gaussians are scored, which halves the work."""
        flat, ids = feats.reshape(phones.size, -1), np.empty(phones.size, np.int32)
        for phone, spans in _class_runs(phones, self.model.transitions).items():
            if not spans:
                continue
            frames = np.concatenate([flat[span.start : span.stop] for span in spans])
            loglikes = self.model.gmms.loglikes(frames, self.model.transitions.pdfs_of(phone))
            graph, done = self._graphs[phone], 0
            for span in spans:
                arcs = viterbi(graph, loglikes[done : done + len(span)], self.acoustic_scale)[1]
                ids[span.start : span.stop] = graph.transition_id[arcs]
                done += len(span)
        return ids.reshape(phones.shape)


@dataclass(frozen=True)
class StoredAligner:
    """The alignments of an earlier model, ours or Kaldi's reordered ones."""

    directory: Path
    model: TransitionModel

    @cached_property
    def _entries(self) -> dict[str, str]:
        return read_table(self.directory / ALIGNMENTS)

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredAligner, (self.directory, self.model)

    def __call__(self, features: FeatureSet, chunk: Chunk, feats: Any) -> NDArray[np.int32]:
        ids = np.empty((len(chunk.info.channels), chunk.last - chunk.first), np.int32)
        for row, utterance in zip(ids, chunk.info.utterances, strict=True):
            entry = self._entries.get(utterance)
            found = read_entry(entry) if entry else np.zeros(0)
            fits = found.shape == (chunk.info.num_frames,)
            if not fits or not 0 < found.min() <= found.max() < len(self.model.id_to_pdf):
                raise IctusError(
                    f"{self.directory / ALIGNMENTS}: has no alignment that fits {utterance}; "
                    "run steps/align.sh on this data"
                )
            row[:] = found[chunk.first : chunk.last]
        return ids
