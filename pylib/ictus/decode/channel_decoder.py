"""Decoding each channel alone through the HMM, for every system of the Kaldi chain."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.options import Options, option
from ictus.decode.detector import StretchScores
from ictus.decode.driver import LatticeDetector
from ictus.decode.graded_scores import graded_scores
from ictus.decode.lattice_generation import generate_lattice
from ictus.decode.lattice_search import EventPosterior, best_spans
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.hmm.chunks import BACKGROUND_PHONE, SEIZURE_PHONE
from ictus.hmm.gmm_kernels import log_sum_by_pdf
from ictus.hmm.graph import Bigram, Graph, decoding_graph, set_in
from ictus.hmm.transitions import TransitionModel
from ictus.io.events import SEIZURE, Event

Scorer = Callable[[NDArray[np.float32]], NDArray[np.float32]]  # features to (frame, pdf) scores
_AGAINST_SEIZURE_WHERE_UNUSABLE = 50.0


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    """Stored with a model. A new beam, window or kind of posterior does not retrain it."""

    acoustic_scale: float = option("weight of the likelihoods against the graph", at_least=1e-6)
    lattice_beam: float = option("lattices keep paths within this cost of the best", at_least=0)
    score_window: int = option("seconds over which the graded score is averaged", 9, at_least=1)
    free_edges: bool = option("a recording may start and stop in any state", True)
    transition_scale: float = option("weight of the HMM's transitions", 1.0, at_least=0)
    event_posterior: EventPosterior = option("of an event's frames, for rule 1", "mean")


def search_graph(transitions: TransitionModel, bigram: Bigram, options: SearchOptions) -> Graph:
    graph = decoding_graph(transitions, bigram, options.free_edges, options.transition_scale)
    return set_in(graph, BACKGROUND_PHONE) if options.free_edges else graph


class ChannelDecoder(LatticeDetector):
    """With `subsampling`, the scorer gives one row for that many frames, and lattices one id."""

    def __init__(
        self,
        scorer: Scorer,
        transitions: TransitionModel,
        bigram: Bigram,
        options: SearchOptions,
        subsampling: int = 1,
    ) -> None:
        self.scorer, self.transitions, self.options = scorer, transitions, options
        self.subsampling = subsampling
        self.graph = search_graph(transitions, bigram, options)
        self._log_shares = np.log(transitions.time_shares()).astype(np.float32)[:, None]
        first_seizure_pdf = transitions.pdfs_of(SEIZURE_PHONE).start
        self._seizure = slice(first_seizure_pdf, None)
        self._class_offsets = np.array([0, first_seizure_pdf, transitions.num_pdfs], np.int64)

    def channel_loglikes(self, stretch: Stretch) -> Iterable[NDArray[np.float32]]:
        """Each channel's scores. A model that sees all channels at once overrides this."""
        return map(self.scorer, stretch.feats)

    def silenced(self, loglikes: NDArray[np.float32], usable: NDArray[np.bool_]) -> NDArray[Any]:
        """One channel's scores, changed in place so that an unusable frame is background."""
        if not usable.all():
            loglikes[~usable] = 0
            loglikes[~usable, self._seizure] = -_AGAINST_SEIZURE_WHERE_UNUSABLE
        return loglikes

    def _log_ratios(self, loglikes: NDArray[Any]) -> NDArray[Any]:
        """Of seizure to background, with each state weighed by its share of its class's time."""
        by_pdf = np.add(loglikes.T, self._log_shares, dtype=np.float32, order="C")
        by_class = np.empty((len(loglikes), 2), np.float32)
        log_sum_by_pdf(by_pdf, self._class_offsets, by_class)
        return by_class[:, 1] - by_class[:, 0]

    def score_within(self, stretch: Stretch, first: int, last: int) -> StretchScores:
        options, step = self.options, self.subsampling
        scale, rate = options.acoustic_scale, FRAMES_PER_SECOND // step
        ratios, events, lattices = np.empty(stretch.usable.shape, np.float32), [], {}
        usable, own = stretch.usable, slice(first * rate, last * rate)
        if step > 1:
            firsts = np.arange(0, stretch.num_frames, step)
            counts = np.add.reduceat(usable, firsts, axis=1, dtype=int)
            usable = 2 * counts >= np.diff(firsts, append=stretch.num_frames)
        for row, found in enumerate(self.channel_loglikes(stretch)):
            loglikes = self.silenced(found, usable[row])
            ratios[row] = self._log_ratios(loglikes).repeat(step)[: stretch.num_frames]
            lattice = generate_lattice(self.graph, loglikes, scale, options.lattice_beam, own)
            lattices[stretch.utterances[row]] = lattice
            phones, channel = self.transitions.id_to_phone, stretch.channels[row]
            for span in best_spans(lattice, scale, phones, options.event_posterior):
                if span.phone == SEIZURE_PHONE:
                    start, stop = span.first / rate, span.last / rate
                    events.append(Event(start, stop, SEIZURE, channel, round(span.posterior, 4)))
        scores, by_channel = graded_scores(ratios, stretch.usable, options.score_window)
        return StretchScores(scores[first:last], by_channel[:, first:last], events, lattices)
