"""Transform only: sat's two-pass decoding, with a model that had no adaptive training."""

from dataclasses import dataclass
from pathlib import Path

from ictus.features.feature_set import FeatureSet
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.systems.chain.directory import Alignments, train_stage, write_acoustic_model
from ictus.systems.sat import TwoPassDetector, TwoPassOptions

load = TwoPassDetector


@dataclass(frozen=True, kw_only=True)
class FmllrOptions(TwoPassOptions):
    conf_name = "fmllr"


def train(
    data: Path, lang: Path, ali: Path, exp: Path, *, options: FmllrOptions, runner: Runner
) -> None:
    """Make the model behind the alignments a system that adapts to each patient as it decodes.

    e.g.: steps/train.sh fmllr data/train data/lang exp/lda_mllt_ali exp/fmllr
    """
    features = FeatureSet(data)
    given = Alignments.read(ali, features)

    def copy(stage: Stage) -> None:
        model = given.model
        write_acoustic_model(stage.output, model.transitions, model.gmms, given.projection)

    train_stage("fmllr", features, lang, exp, options, runner, copy, given.inputs)
