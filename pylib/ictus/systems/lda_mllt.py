"""A GMM-HMM with a tree's states, on spliced features reduced by LDA and rotated by MLLT."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictus.base.files import write_text
from ictus.base.options import option
from ictus.decode.channel_decoder import SearchOptions
from ictus.features.feature_set import FeatureSet
from ictus.hmm.alignment import Aligner
from ictus.hmm.iteration import Iteration
from ictus.hmm.lda import estimate_lda
from ictus.hmm.projection import Projection
from ictus.hmm.state_tree import Context, TreeAligner
from ictus.hmm.training import TrainingState, ViterbiOptions, ViterbiTraining, gather_lda_stats
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.systems.chain.directory import Alignments, gmm_decoder, train_stage, write_acoustic_model

ALIGNED_BY = "mono"
QUESTIONS = "questions.txt"
load = gmm_decoder


@dataclass(frozen=True, kw_only=True)
class LdaMlltOptions(ViterbiOptions, SearchOptions):
    conf_name = "lda_mllt"

    splice: int = option("frames joined on either side", at_least=0)
    dim: int = option("dimensions that LDA keeps", at_least=1)
    mllt_iters: tuple[int, ...] = option("passes that begin with MLLT", at_least=2)
    first_realign_iter: int = option("the given alignments are used until this pass", at_least=2)
    num_leaves: int = option("states that the tree makes; 0 keeps the given ones", 0, at_least=0)
    tree_window: int = option("frames around each that the tree asks about", 51, at_least=1)


def train(
    data: Path, lang: Path, ali: Path, exp: Path, *, options: LdaMlltOptions, runner: Runner
) -> None:
    """Train a GMM-HMM on LDA and MLLT features, from an earlier model's alignments.

    e.g.: steps/train_lda_mllt.sh data/train data/lang exp/mono_ali exp/lda_mllt
    """
    features = FeatureSet(data)
    given = Alignments.read(ali, features)

    def fit(stage: Stage) -> None:
        training = ViterbiTraining(features, options, stage, runner)
        transitions = given.model.transitions
        first_aligner: Aligner = given.aligner
        if options.num_leaves:
            context = Context(given.aligner, options.tree_window)
            tree = training.grow_tree(context, options.num_leaves)
            write_text(stage.output / QUESTIONS, tree.describe(features.dim))
            transitions = tree.transition_model()
            first_aligner = TreeAligner(tree, context, transitions)

        def start() -> TrainingState:
            work = Iteration(features, transitions, Projection(), first_aligner)
            sizes = options.splice, features.dim
            stats = gather_lda_stats(work, training.shards, *sizes, stage, runner)
            rows = estimate_lda(stats, options.dim)[0]
            matrix = np.column_stack([rows, -rows @ stats.mean]).astype(np.float32)
            return training.flat_start(transitions, Projection(options.splice, matrix), options.dim)

        def one_pass(state: TrainingState) -> TrainingState:
            number = state.passes_done + 1
            aligner = first_aligner if number < options.first_realign_iter else None
            if number in options.mllt_iters:
                state = training.with_mllt(state, aligner)
            return training.updated(state, aligner)

        state = training.run(start, one_pass)
        model = state.model
        write_acoustic_model(stage.output, model.transitions, model.gmms, state.projection)

    train_stage("lda_mllt", features, lang, exp, options, runner, fit, given.inputs)
