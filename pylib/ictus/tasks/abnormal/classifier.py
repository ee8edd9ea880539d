"""From a trained model to a verdict."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.corpora.layouts.tuab import CLASSES
from ictus.features.compute import PatientFrames
from ictus.features.front_end import FrontEnd
from ictus.hmm.epoch_hmm import EpochHmms
from ictus.io.npz import read_npz
from ictus.models.manifest import Model
from ictus.signal.recording import Recording
from ictus.systems.epochwise import HMMS
from ictus.tasks.abnormal.options import CnnOptions, HmmOptions
from ictus.tasks.excerpts.windows import Classifier, Scored, Windowing, Windows
from ictus.tasks.protocol import Findings


def _mean_over_channels(hmms: EpochHmms, epochs: Windows) -> NDArray[np.float32]:
    by_channel = epochs.reshape(-1, *epochs.shape[2:]).transpose(1, 0, 2)
    return hmms.score(np.ascontiguousarray(by_channel)).mean(axis=0)


def load(model: Model) -> Classifier:
    front_end = FrontEnd.from_dict(model.front_end)
    if model.system == HmmOptions.conf_name:
        hmms = read_npz(model.directory / HMMS, EpochHmms.from_arrays)
        select, scorer = HmmOptions.from_dict(model.options).select, _mean_over_channels
        return Classifier(CLASSES, Windowing(front_end, 1, 1), select, partial(scorer, hmms))

    from ictus.tasks.abnormal.cnn import make_network  # needs torch
    from ictus.tasks.excerpts.network import load_scorer

    options = CnnOptions.from_dict(model.options)
    windowing = Windowing(front_end, options.window, options.window)
    network = make_network(windowing, options)
    of_network = load_scorer(network, model.directory, options.use_gpu)
    return Classifier(CLASSES, windowing, options.select, of_network)


def log_odds(scored: Scored) -> float | None:
    """Of being abnormal, as a mean over the windows. Above 0, that is the verdict."""
    return float(np.diff(scored.scores).mean()) if len(scored.ends) else None


def apply(model: Model, recording: Recording) -> Findings:
    classifier, stop = load(model), min(model.options["seconds"], recording.end)
    stretches = PatientFrames([recording], classifier.windowing.front_end).of(recording)
    scored = classifier.score(stretches, (0, stop))
    if (odds := log_odds(scored)) is None:
        raise IctusError(
            f"{recording.name}: the first {stop:g} s, which this model judges by, hold no usable "
            "signal on its channels; see `ictus inspect`"
        )
    seconds = min(len(scored.ends) * classifier.windowing.seconds, stop)
    verdict = {"verdict": CLASSES[odds > 0], "log_odds": odds, "seconds_judged": round(seconds)}
    return Findings(summary=verdict)
