"""hmm_lstm: epoch HMMs, then PCA and one LSTM."""

from dataclasses import dataclass
from pathlib import Path

from ictus.base.options import Conf
from ictus.features.feature_set import FeatureSet
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.models.training import train_model
from ictus.nnet.device import for_decoding
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.sequence_net import LstmOptions, Reduction, SequenceLstm, SequenceObjective
from ictus.nnet.sequences import store_sequences
from ictus.nnet.trainer import train_network
from ictus.nnet.weights import load_weights, save_weights
from ictus.systems.epochwise import HMMS, WEIGHTS
from ictus.systems.epochwise.first_pass import HmmOptions, first_pass
from ictus.systems.epochwise.second_pass import SequenceDetector, Supervectors
from ictus.systems.epochwise.seconds import CLASSES, head_labels


@dataclass(frozen=True, kw_only=True)
class HmmLstmOptions(LstmOptions):
    conf_name = "hmm_lstm"


def train(
    data: Path, lang: Path, exp: Path, *, options: HmmLstmOptions, runner: Runner, conf: Conf
) -> None:
    """Train an LSTM on the posteriors of epoch HMMs, which follow conf/hmm.conf.

    e.g.: steps/train.sh hmm_lstm data/train data/lang exp/hmm_lstm
    """
    features, first = FeatureSet(data), conf.load(HmmOptions)

    def fit(stage: Stage) -> list[str]:
        inputs = Supervectors(
            first_pass(features, first, stage, runner), MontageInput(features.front_end)
        )
        sequences = store_sequences(features, inputs, head_labels, stage, runner)
        front = Reduction(inputs.dim, options.pca_dim)
        front.fit(sequences)
        objective = SequenceObjective(
            options, SequenceLstm(front, len(CLASSES), options), sequences, CLASSES
        )
        save_weights(stage.output / WEIGHTS, train_network(objective, stage, runner))
        return [HMMS, WEIGHTS]

    train_model(exp, features, options, runner, fit, settings=[first.of_training()])


def load(model: Model) -> SequenceDetector:
    inputs, options = Supervectors.load(model), HmmLstmOptions.from_dict(model.options)
    network = SequenceLstm(Reduction(inputs.dim, options.pca_dim), len(CLASSES), options)
    load_weights(model.directory / WEIGHTS, for_decoding(network, options.use_gpu))
    return SequenceDetector(inputs, network)
