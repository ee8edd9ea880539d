"""A GMM-HMM on spliced features, reduced by LDA and rotated by MLLT."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictus.base.options import option
from ictus.decode.channel_decoder import SearchOptions
from ictus.features.feature_set import FeatureSet
from ictus.hmm.iteration import Iteration
from ictus.hmm.lda import estimate_lda
from ictus.hmm.projection import Projection
from ictus.hmm.training import TrainingState, ViterbiOptions, ViterbiTraining, gather_lda_stats
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.systems.chain.directory import Alignments, gmm_decoder, train_stage, write_acoustic_model

load = gmm_decoder


@dataclass(frozen=True, kw_only=True)
class LdaMlltOptions(ViterbiOptions, SearchOptions):
    conf_name = "lda_mllt"

    splice: int = option("frames joined on either side", at_least=0)
    dim: int = option("dimensions that LDA keeps", at_least=1)
    mllt_iters: tuple[int, ...] = option("passes that begin with MLLT", at_least=2)
    first_realign_iter: int = option("the given alignments are used until this pass", at_least=2)


def train(
    data: Path, lang: Path, ali: Path, exp: Path, *, options: LdaMlltOptions, runner: Runner
) -> None:
    """Train a GMM-HMM on LDA and MLLT features, from an earlier model's alignments.

    e.g.: steps/train_lda_mllt.sh data/train data/lang exp/mono_ali exp/lda_mllt
    """
    features = FeatureSet(data)
    given = Alignments.read(ali, features)
    transitions = given.model.transitions

    def fit(stage: Stage) -> None:
        training = ViterbiTraining(features, options, stage, runner)

        def start() -> TrainingState:
            work = Iteration(features, transitions, Projection(), given.aligner)
            sizes = options.splice, features.dim
            stats = gather_lda_stats(work, training.shards, *sizes, stage, runner)
            rows = estimate_lda(stats, options.dim)[0]
            matrix = np.column_stack([rows, -rows @ stats.mean]).astype(np.float32)
            return training.flat_start(transitions, Projection(options.splice, matrix), options.dim)

        def one_pass(state: TrainingState) -> TrainingState:
            number = state.passes_done + 1
            aligner = given.aligner if number < options.first_realign_iter else None
            if number in options.mllt_iters:
                state = training.with_mllt(state, aligner)
            return training.updated(state, aligner)

        state = training.run(start, one_pass)
        model = state.model
        write_acoustic_model(stage.output, model.transitions, model.gmms, state.projection)

    train_stage("lda_mllt", features, lang, exp, options, runner, fit, given.inputs)
