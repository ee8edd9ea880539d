"""A label for each second going in, and a graded score for each coming out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.decode.detector import StretchScores
from ictus.decode.driver import mean_by_second
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import Stretch
from ictus.hmm.epoch_hmm import EpochHmms
from ictus.io.events import BACKGROUND, SEIZURE, is_seizure
from ictus.nnet.montage_input import bounce
from ictus.nnet.sampling import seizure_frames

CLASSES = (BACKGROUND, SEIZURE)


def channel_labels(features: FeatureSet, info: StretchInfo) -> NDArray[np.int8]:
    """(channel, second): 1 where a seizure takes at least half of the second."""
    return (mean_by_second(features.frame_labels(info, is_seizure, 0)) >= 0.5).astype(np.int8)


def head_labels(features: FeatureSet, info: StretchInfo) -> NDArray[np.int8]:
    return (mean_by_second(seizure_frames(features, info)) >= 0.5).astype(np.int8)


def usable_seconds(stretch: Stretch) -> NDArray[np.bool_]:
    return mean_by_second(stretch.usable) >= 0.5


def log_odds(scores: NDArray[Any]) -> NDArray[Any]:
    """Of a seizure, from the log-likelihoods or log-posteriors of CLASSES on the last axis."""
    return scores[..., 1] - scores[..., 0]


def graded(odds: NDArray[Any]) -> StretchScores:
    """Near a logistic around 0.5, but with tails so slow that no score rounds to 0 or 1."""
    return StretchScores((1 / (1 + np.exp(-np.arcsinh(odds)))).astype(np.float32))


def hmm_scores(hmms: EpochHmms, stretch: Stretch, window: int) -> StretchScores:
    """The log-odds a frame, averaged over the usable channels and `window` seconds."""
    odds, usable = log_odds(hmms.score(stretch.feats)), usable_seconds(stretch)
    places = np.arange(stretch.num_seconds)[:, None] + np.arange(window) - window // 2
    places = bounce(places, stretch.num_seconds)[0]
    totals, counts = (values.sum(axis=0)[places].sum(axis=1) for values in (odds * usable, usable))
    return graded(totals / counts.clip(1))
