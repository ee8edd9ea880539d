"""The monophone GMM-HMM."""

from dataclasses import dataclass
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.decode.channel_decoder import SearchOptions
from ictus.features.feature_set import FeatureSet
from ictus.hmm.alignment import EqualAligner
from ictus.hmm.chunks import CLASS_NAMES
from ictus.hmm.lang import TOPOLOGY
from ictus.hmm.model_file import read_topology
from ictus.hmm.projection import Projection
from ictus.hmm.training import ViterbiOptions, ViterbiTraining
from ictus.hmm.transitions import TransitionModel
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.systems.chain.directory import gmm_decoder, train_stage, write_acoustic_model

load = gmm_decoder


@dataclass(frozen=True, kw_only=True)
class MonoOptions(ViterbiOptions, SearchOptions):
    conf_name = "mono"

    # A change of class has to pass through four states, each of them slow to leave.
    transition_scale: float = option("weight of the HMM's transitions", 0.3, at_least=0)


def train(data: Path, lang: Path, exp: Path, *, options: MonoOptions, runner: Runner) -> None:
    """Train the monophone GMM-HMM from a flat start.

    e.g.: steps/train_mono.sh --nj 4 --cmd "$train_cmd" data/train data/lang exp/mono
    """
    features = FeatureSet(data)

    def fit(stage: Stage) -> None:
        transitions = TransitionModel.monophone(read_topology(lang / TOPOLOGY))
        if transitions.phones != list(CLASS_NAMES):
            raise IctusError(f"{lang / TOPOLOGY}: needs the phones 1 (bckg) and 2 (seiz)")
        training, equal = (
            ViterbiTraining(features, options, stage, runner),
            EqualAligner(transitions),
        )
        state = training.run(
            lambda: training.flat_start(transitions, Projection(), features.dim),
            lambda state: training.updated(state, None if state.passes_done else equal),
        )
        write_acoustic_model(stage.output, state.model.transitions, state.model.gmms, Projection())

    train_stage("mono", features, lang, exp, options, runner, fit)
