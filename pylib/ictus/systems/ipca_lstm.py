"""ipca_lstm: one LSTM on the principal components of long whole-head windows."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from ictus.base.options import option
from ictus.decode.model import Model
from ictus.decode.training import train_model
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.io.npz import read_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.head import Head
from ictus.nnet.track_net import LstmOptions, TrackLesson, TrackLstm
from ictus.nnet.tracks import store_tracks
from ictus.nnet.trainer import train_network
from ictus.nnet.weights import load_weights, save_weights
from ictus.systems.epochwise import PCA, WEIGHTS
from ictus.systems.epochwise.frame_pca import FramePca, FramePcaOptions, fit_frame_pca
from ictus.systems.epochwise.second_pass import TrackDetector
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
        track_of = partial(pca.project, Head(features.front_end), rate=options.pca_rate)
        tracks = store_tracks(features, track_of, head_labels, stage, runner)
        lesson = TrackLesson(options, TrackLstm(None, len(CLASSES), options), tracks, CLASSES)
        save_weights(stage.output / WEIGHTS, train_network(lesson, stage, runner))
        return [PCA, WEIGHTS]

    train_model(exp, features, options, runner, fit)


def load(model: Model) -> TrackDetector:
    options = IpcaLstmOptions.from_dict(model.options)
    network = TrackLstm(None, len(CLASSES), options)
    load_weights(model.directory / WEIGHTS, network)
    pca = read_npz(model.directory / PCA, FramePca)
    head = Head(FrontEnd.from_dict(model.front_end))
    return TrackDetector(partial(pca.project, head, rate=options.pca_rate), network)
