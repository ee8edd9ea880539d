"""The steps that train the two classifiers."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ictus.base.errors import IctusError
from ictus.corpora.layouts.tuab import CLASSES
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.epoch_training import UNLABELLED, Labels, baum_welch, labelled_pools
from ictus.io.npz import write_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.training import train_model
from ictus.systems.epochwise import HMMS
from ictus.tasks.abnormal.options import TASK, CnnOptions, HmmOptions, ViewOptions, label_of
from ictus.tasks.excerpts.examples import store_examples
from ictus.tasks.excerpts.options import WEIGHTS
from ictus.tasks.excerpts.windows import Windowing


def _chosen_features(data: Path, options: ViewOptions, runner: Runner) -> FeatureSet:
    """The model's montage holds only its channels, so no others can stand in for them all."""
    front_end = FeatureSet(data).front_end
    if front_end.options.kind != "lfcc":
        raise IctusError(f"{data}: has raw features; run steps/make_feats.sh --kind lfcc on it")
    front_end = replace(front_end, montage=options.montage(front_end.montage))
    return FeatureSet(features_for(data, front_end, runner))


def _epoch_labels(seconds: int, features: FeatureSet, info: StretchInfo) -> Labels:
    ends = info.start + 1 + np.arange(info.num_frames // FRAMES_PER_SECOND + 1)
    label = label_of(features.data.recordings[info.recording])
    row = np.where(ends <= seconds, label, UNLABELLED).astype(np.int8)
    return np.tile(row, (len(info.channels), 1))


def train_hmm(data: Path, exp: Path, *, options: HmmOptions, runner: Runner) -> None:
    """Train one GMM-HMM on the seconds of normal recordings, and one on those of abnormal ones.

    e.g.: steps/train_abnormal_hmm.sh --channels C3-CZ data/train exp/abnormal_hmm
    """
    features = _chosen_features(data, options, runner)

    def fit(stage: Stage) -> list[str]:
        labels = partial(_epoch_labels, options.seconds)
        pools = labelled_pools(features, labels, options, stage, runner)
        hmms = baum_welch(pools, CLASSES, features.dim, options, stage, runner)
        write_npz(stage.output / HMMS, hmms.to_arrays())
        return [HMMS]

    train_model(exp, features, options, runner, fit, task=TASK)


def train_cnn(data: Path, exp: Path, *, options: CnnOptions, runner: Runner) -> None:
    """Train the convolutional network on windows, each labelled as its recording is.

    e.g.: steps/train_abnormal_cnn.sh --channels occipital data/train exp/abnormal_cnn
    """
    features = _chosen_features(data, options, runner)
    windowing = Windowing(features.front_end, options.window, options.window)

    def fit(stage: Stage) -> list[str]:
        from ictus.tasks.abnormal.cnn import make_network  # needs torch
        from ictus.tasks.excerpts.network import fit_network

        selection, most = options.select(features.data), options.max_windows
        examples = store_examples(features, selection, CLASSES, windowing, most, stage, runner)
        fit_network(partial(make_network, windowing, options), examples, options, stage, runner)
        return [WEIGHTS]

    train_model(exp, features, options, runner, fit, task=TASK)
