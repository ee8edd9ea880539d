"""Decoding each channel alone through the HMM, for every system of the Kaldi chain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.options import Options, option
from ictus.decode.detector import Detector, StretchScores
from ictus.decode.graded_scores import graded_scores
from ictus.decode.lattice_generation import generate_lattice
from ictus.decode.lattice_search import best_spans
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.hmm.chunks import BACKGROUND_PHONE, SEIZURE_PHONE
from ictus.hmm.graph import Bigram, decoding_graph
from ictus.hmm.transitions import TransitionModel
from ictus.io.events import SEIZURE, Event

Scorer = Callable[[NDArray[np.float32]], NDArray[np.float32]]  # features to (frame, pdf) scores
_AGAINST_SEIZURE_WHERE_UNUSABLE = 50.0


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    """Stored with a model. Changing any but the acoustic scale does not retrain it."""

    acoustic_scale: float = option("weight of the likelihoods against the graph", at_least=1e-6)
    lattice_beam: float = option("lattices keep paths within this cost of the best", at_least=0)
    score_window: int = option("seconds over which the graded score is averaged", 9, at_least=1)


class ChannelDecoder(Detector):
    def __init__(
        self, scorer: Scorer, transitions: TransitionModel, bigram: Bigram, options: SearchOptions
    ) -> None:
        self.scorer, self.transitions, self.options = scorer, transitions, options
        self.graph = decoding_graph(transitions, bigram)
        self._time_shares = transitions.time_shares().astype(np.float32)[:, None]
        self._seizure, self._background = (
            slice(pdfs.start, pdfs.stop)
            for pdfs in map(transitions.pdfs_of, (SEIZURE_PHONE, BACKGROUND_PHONE))
        )

    def loglikes(self, feats: NDArray[np.float32], usable: NDArray[np.bool_]) -> NDArray[Any]:
        """One channel's scores. A flat or saturated frame is always background."""
        loglikes = self.scorer(feats)
        if not usable.all():
            loglikes[~usable] = 0
            loglikes[~usable, self._seizure] = -_AGAINST_SEIZURE_WHERE_UNUSABLE
        return loglikes

    def _log_ratios(self, loglikes: NDArray[Any]) -> NDArray[Any]:
        by_pdf = np.ascontiguousarray(loglikes.T)
        shares = np.exp(np.maximum(by_pdf - by_pdf.max(axis=0), -60))
        shares *= self._time_shares
        return np.log(shares[self._seizure].sum(axis=0) / shares[self._background].sum(axis=0))

    def score(self, stretch: Stretch) -> StretchScores:
        scale, beam = self.options.acoustic_scale, self.options.lattice_beam
        ratios, events, lattices = np.empty(stretch.usable.shape, np.float32), [], {}
        for row, channel in enumerate(stretch.channels):
            loglikes = self.loglikes(stretch.feats[row], stretch.usable[row])
            ratios[row] = self._log_ratios(loglikes)
            lattice = generate_lattice(self.graph, loglikes, scale, beam)
            lattices[stretch.utterances[row]] = lattice
            for span in best_spans(lattice, scale, self.transitions.id_to_phone):
                if span.phone == SEIZURE_PHONE:
                    start, stop = span.first / FRAMES_PER_SECOND, span.last / FRAMES_PER_SECOND
                    events.append(Event(start, stop, SEIZURE, channel, round(span.posterior, 4)))
        scores, by_channel = graded_scores(ratios, stretch.usable, self.options.score_window)
        return StretchScores(scores, by_channel, events, lattices)
