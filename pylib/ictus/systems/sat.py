"""Speaker-adaptive training: a GMM-HMM on features that fMLLR has fitted to each patient."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ictus.base.options import option
from ictus.decode.channel_decoder import SearchOptions
from ictus.decode.detector import Detector, StretchScores
from ictus.features.feature_set import FeatureSet
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.hmm.adaptation import estimate_fmllr
from ictus.hmm.gmm_update import GmmStats
from ictus.hmm.model_file import write_model
from ictus.hmm.training import TrainingState, ViterbiOptions, ViterbiTraining
from ictus.hmm.trellis import viterbi
from ictus.io.ark import ArkWriter
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.systems.chain import directory

_TURN = 60 * FRAMES_PER_SECOND  # frames after which other channels take their turn
_BATCH_FRAMES = 16_000


@dataclass(frozen=True, kw_only=True)
class TwoPassOptions(SearchOptions):
    adapt_every: int = option("fit fMLLR to one channel in this many, in turn", 6, at_least=1)


@dataclass(frozen=True, kw_only=True)
class SatOptions(ViterbiOptions, TwoPassOptions):
    conf_name = "sat"

    fmllr_iters: tuple[int, ...] = option("passes that begin with fMLLR", at_least=1)


def train(
    data: Path, lang: Path, ali: Path, exp: Path, *, options: SatOptions, runner: Runner
) -> None:
    """Go on training the model that made the alignments, with fMLLR for each patient.

    e.g.: steps/train_sat.sh data/train data/lang exp/lda_mllt_ali exp/sat
    """
    features = FeatureSet(data)
    given = directory.Alignments.read(ali, features)

    def fit(stage: Stage) -> None:
        training = ViterbiTraining(features, options, stage, runner)

        def one_pass(state: TrainingState) -> TrainingState:
            aligner = None if state.passes_done else given.aligner
            if state.passes_done + 1 in options.fmllr_iters:
                state = training.with_fmllr(state, aligner)
            return training.updated(state, aligner)

        state = training.run(lambda: TrainingState(given.model, given.projection), one_pass)
        transitions, first_pass = state.model.transitions, training.unadapted_model(state)
        directory.write_acoustic_model(
            stage.output, transitions, state.model.gmms, state.projection
        )
        write_model(stage.output / directory.FIRST_PASS_MODEL, transitions, first_pass.gmms)
        with ArkWriter(stage.output / "trans.ark") as ark:
            for patient, transform in state.patient_transforms.items():
                ark.write(patient, transform)

    directory.train_stage("sat", features, lang, exp, options, runner, fit, given.inputs)


def _in_turn(stretches: Iterable[Stretch], every: int) -> Iterator[tuple[Any, Any]]:
    """Features and usable frames of one channel in `every`. Neighbours tell much the same."""
    for stretch in stretches:
        step = _TURN if every > 1 else stretch.num_frames
        # By the stretch's own size, so that a recording's turns are the same wherever it is read.
        for turn, first in enumerate(range(0, stretch.num_frames, step), stretch.num_frames):
            rows = slice(turn % min(every, len(stretch.channels)), None, every)
            part = rows, slice(first, first + step)
            yield from zip(stretch.feats[part], stretch.usable[part], strict=True)


def _batched(pieces: Iterable[tuple[Any, Any]]) -> Iterator[list[tuple[Any, Any]]]:
    """Enough frames at a time that each pdf's share of them fills a matrix product."""
    batch, frames = [], 0
    for piece in pieces:
        batch.append((piece[0].copy(), piece[1].copy()))  # a view would keep its whole stretch
        if (frames := frames + len(piece[0])) >= _BATCH_FRAMES:
            yield batch
            batch, frames = [], 0
    if batch:
        yield batch


class TwoPassDetector(Detector):
    """Decode without adaptation, fit fMLLR to that best path, and decode again."""

    adapts_to_patient = True

    def __init__(self, model: Model) -> None:
        self._model = model
        has_own = directory.FIRST_PASS_MODEL in model.files
        name = directory.FIRST_PASS_MODEL if has_own else directory.MODEL
        self._first_pass = directory.gmm_decoder(model, name)
        dim = directory.feature_dim(model)
        self._hmm, self._projection = directory.read_acoustic_model(model.directory, dim)

    def adapted(self, stretches: Callable[[], Iterable[Stretch]]) -> Detector:
        gmms, first = self._hmm.gmms, self._first_pass
        stats = GmmStats(gmms, scatter=True)
        every = self._model.options.get("adapt_every", 1)  # an older manifest lacks it
        for pieces in _batched(_in_turn(stretches(), every)):
            frames, pdfs = [], []
            for feats, usable in pieces:
                loglikes = first.silenced(first.scorer(feats), usable)
                arcs = viterbi(first.graph, loglikes, first.options.acoustic_scale)[1]
                pdfs.append(first.transitions.id_to_pdf[first.graph.transition_id[arcs] * usable])
                frames.append(self._projection.apply(feats))
            stats.add_aligned(gmms, np.concatenate(frames), np.concatenate(pdfs))
        projection = self._projection.then(estimate_fmllr(gmms, stats))
        return directory.decoder(self._model, lambda feats: gmms.loglikes(projection.apply(feats)))

    def score(self, stretch: Stretch) -> StretchScores:
        return self._first_pass.score(stretch)


load = TwoPassDetector
