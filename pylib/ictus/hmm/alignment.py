"""Ways to give each frame of a chunk a transition-id.

A chunk's edge may cut a run of one class anywhere, so no path has to begin or end a class there.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.features.feature_set import FeatureSet
from ictus.hmm.chunks import BACKGROUND_PHONE, SEIZURE_PHONE, Chunk, phones_of, runs
from ictus.hmm.graph import Bigram, Graph, decoding_graph
from ictus.hmm.model_file import GmmHmm
from ictus.hmm.transitions import TransitionModel
from ictus.hmm.trellis import viterbi
from ictus.io.ark import read_entry
from ictus.io.events import WHOLE_HEAD
from ictus.io.table import read_table

ALIGNMENTS = "ali.scp"
# Finite, so that a run too short for its states borrows frames and Kaldi takes the result.
_AGAINST_THE_LABEL = -1e6
_ALTERNATING = Bigram(np.full(2, 0.5), 1 - np.eye(2))


class Aligner(Protocol):
    def __call__(self, features: FeatureSet, chunk: Chunk, feats: Any) -> NDArray[np.int32]:
        """Transition-ids by channel and frame."""


def _labels(features: FeatureSet, chunk: Chunk) -> NDArray[np.int8]:
    return phones_of(features, chunk.info)[:, chunk.first : chunk.last]


@dataclass(frozen=True)
class EqualAligner:
    """The flat start: each run is shared equally among its class's states."""

    model: TransitionModel

    def __call__(self, features: FeatureSet, chunk: Chunk, feats: Any) -> NDArray[np.int32]:
        phones = _labels(features, chunk)
        states = np.zeros(phones.shape, int)
        for row, own in zip(phones, states, strict=True):
            for first, last in runs(row):
                count = min(self.model.num_states(row[first]), last - first)
                own[first:last] = np.arange(last - first) * count // (last - first)
        return self.model.ids_along(phones, states)


@dataclass(frozen=True)
class ViterbiAligner:
    """The best path that agrees with the labels.

    A whole-head label binds only the share `sure_channels` of the channels, those most like a
    seizure. Within it, each of the others may be background for any part of the time.
    """

    model: GmmHmm
    acoustic_scale: float
    sure_channels: float = 1.0

    @cached_property
    def _graph(self) -> Graph:
        return decoding_graph(self.model.transitions, _ALTERNATING, free_edges=True)

    def __call__(self, features: FeatureSet, chunk: Chunk, feats: Any) -> NDArray[np.int32]:
        events = features.data.recordings[chunk.info.recording].annotation.events
        whole_head = all(event.channel == WHOLE_HEAD for event in events)
        return self.align(_labels(features, chunk), feats, whole_head)

    def align(
        self, phones: NDArray[np.int8], feats: NDArray[np.float32], whole_head: bool = False
    ) -> NDArray[np.int32]:
        """Only the Gaussians of the classes that a frame may have are scored."""
        transitions, may_choose = self.model.transitions, whole_head and self.sure_channels < 1
        loglikes = np.full((*phones.shape, transitions.num_pdfs), _AGAINST_THE_LABEL, np.float32)
        for phone in transitions.phones:
            pdfs = transitions.pdfs_of(phone)
            allowed = (phones == phone) | (may_choose and phone == BACKGROUND_PHONE)
            found = self.model.gmms.loglikes(feats[allowed], pdfs)
            loglikes[allowed, pdfs.start : pdfs.stop] = found
        for first, last in runs(phones[0]) if may_choose else ():
            if phones[0, first] == SEIZURE_PHONE:
                self._bind_the_surest(loglikes[:, first:last])
        arcs = [viterbi(self._graph, row, self.acoustic_scale)[1] for row in loglikes]
        return self._graph.transition_id[np.array(arcs)]

    def _bind_the_surest(self, loglikes: NDArray[np.float32]) -> None:
        background = self.model.transitions.pdfs_of(BACKGROUND_PHONE).stop
        ratios = loglikes[..., background:].max(axis=2) - loglikes[..., :background].max(axis=2)
        surest = np.argsort(-np.tanh(ratios / 2).mean(axis=1), kind="stable")
        count = max(1, math.ceil(self.sure_channels * len(surest)))
        loglikes[surest[:count], :, :background] = _AGAINST_THE_LABEL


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
