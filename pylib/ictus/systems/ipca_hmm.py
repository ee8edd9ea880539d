"""ipca_hmm: epoch HMMs on the principal components of each whole-head frame."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from ictus.decode.detector import Detector, StretchScores
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.hmm.epoch_hmm import EpochHmms
from ictus.hmm.epoch_training import Labels, baum_welch, labelled_pools
from ictus.io.events import WHOLE_HEAD
from ictus.io.npz import read_npz, write_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.models.training import train_model
from ictus.nnet.montage_input import MontageInput
from ictus.systems.epochwise import HMMS, PCA
from ictus.systems.epochwise.first_pass import HmmOptions
from ictus.systems.epochwise.frame_pca import FramePca, FramePcaOptions, fit_frame_pca
from ictus.systems.epochwise.seconds import CLASSES, head_labels, hmm_scores


@dataclass(frozen=True, kw_only=True)
class IpcaHmmOptions(HmmOptions, FramePcaOptions):
    conf_name = "ipca_hmm"


def _as_one_channel(pca: FramePca, head: MontageInput, stretch: Stretch) -> Stretch:
    steps = pca.project(head, stretch, FRAMES_PER_SECOND)
    feats = steps.reshape(1, -1, steps.shape[2])[:, : stretch.num_frames]
    usable = ~np.isnan(feats[..., 0])
    return replace(stretch, channels=(WHOLE_HEAD,), feats=np.nan_to_num(feats), usable=usable)


def _labels(features: FeatureSet, info: StretchInfo) -> Labels:
    return head_labels(features, info)[None]


@dataclass
class IpcaHmmDetector(Detector):
    pca: FramePca
    head: MontageInput
    hmms: EpochHmms
    window: int

    def score(self, stretch: Stretch) -> StretchScores:
        return hmm_scores(self.hmms, _as_one_channel(self.pca, self.head, stretch), self.window)


def train(data: Path, lang: Path, exp: Path, *, options: IpcaHmmOptions, runner: Runner) -> None:
    """Reduce all channels' features by incremental PCA, and train epoch HMMs on them.

    e.g.: steps/train.sh ipca_hmm data/train data/lang exp/ipca_hmm
    """
    features = FeatureSet(data)

    def fit(stage: Stage) -> list[str]:
        pca = fit_frame_pca(features, 1, options, stage, runner)
        view = partial(_as_one_channel, pca, MontageInput(features.front_end))
        pools = labelled_pools(features, _labels, options, stage, runner, view)
        hmms = baum_welch(pools, CLASSES, options.pca_dim, options, stage, runner)
        write_npz(stage.output / HMMS, hmms.to_arrays())
        return [PCA, HMMS]

    train_model(exp, features, options, runner, fit)


def load(model: Model) -> IpcaHmmDetector:
    return IpcaHmmDetector(
        read_npz(model.directory / PCA, FramePca),
        MontageInput(FrontEnd.from_dict(model.front_end)),
        read_npz(model.directory / HMMS, EpochHmms.from_arrays),
        IpcaHmmOptions.from_dict(model.options).window,
    )
