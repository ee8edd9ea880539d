"""ipca_lstm: one LSTM on the principal components of long whole-head windows."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from ictus.base.options import option
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.io.npz import read_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.models.training import train_model
from ictus.nnet.device import for_decoding
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.sequence_net import LstmOptions, SequenceLstm, SequenceObjective
from ictus.nnet.sequences import store_sequences
from ictus.nnet.trainer import train_network
from ictus.nnet.weights import load_weights, save_weights
from ictus.systems.epochwise import PCA, WEIGHTS
from ictus.systems.epochwise.frame_pca import FramePca, FramePcaOptions, fit_frame_pca
from ictus.systems.epochwise.second_pass import SequenceDetector
from ictus.systems.epochwise.seconds import CLASSES, head_labels


@dataclass(frozen=True, kw_only=True)
class IpcaLstmOptions(LstmOptions, FramePcaOptions):
    conf_name = "ipca_lstm"

    pca_window: int = option("seconds of all channels' features that PCA reduces", at_least=1)
    pca_rate: Literal[1, 2, 5, 10] = option("such windows a second: 1, 2, 5 or 10")


def train(data: Path, lang: Path, exp: Path, *, options: IpcaLstmOptions, runner: Runner) -> None:
    """Reduce windows of all channels' features by incremental PCA, and train an LSTM on them.

    e.g.: steps/train.sh ipca_lstm data/train data/lang exp/ipca_lstm
    """
    features = FeatureSet(data)

    def fit(stage: Stage) -> list[str]:
        width = options.pca_window * FRAMES_PER_SECOND
        pca = fit_frame_pca(features, width, options, stage, runner)
        sequence_of = partial(pca.project, MontageInput(features.front_end), rate=options.pca_rate)
        sequences = store_sequences(features, sequence_of, head_labels, stage, runner)
        objective = SequenceObjective(
            options, SequenceLstm(None, len(CLASSES), options), sequences, CLASSES
        )
        save_weights(stage.output / WEIGHTS, train_network(objective, stage, runner))
        return [PCA, WEIGHTS]

    train_model(exp, features, options, runner, fit)


def load(model: Model) -> SequenceDetector:
    options = IpcaLstmOptions.from_dict(model.options)
    network = SequenceLstm(None, len(CLASSES), options)
    load_weights(model.directory / WEIGHTS, for_decoding(network, options.use_gpu))
    pca = read_npz(model.directory / PCA, FramePca)
    head = MontageInput(FrontEnd.from_dict(model.front_end))
    return SequenceDetector(partial(pca.project, head, rate=options.pca_rate), network)
