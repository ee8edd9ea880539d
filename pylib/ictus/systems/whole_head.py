"""Training and decoding for every system that is a WindowNet and its options."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from ictus.base.progress import say
from ictus.decode.detector import Detector, StretchScores
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import Stretch
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.models.training import train_model
from ictus.nnet.device import for_decoding
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.weights import load_weights, save_weights
from ictus.nnet.window_examples import WindowExamples
from ictus.nnet.window_net import WindowNet
from ictus.nnet.window_objective import fit_windows
from ictus.nnet.window_options import WindowOptions
from ictus.systems.curriculum import easy_seconds, find_teacher

WEIGHTS = "final.npz"


@dataclass
class WindowDetector(Detector):
    network: WindowNet

    def score(self, stretch: Stretch) -> StretchScores:
        return StretchScores(self.network.score(self.network.head.arrange(stretch)))


def train_windows(
    network_kind: Callable[[MontageInput, Any], WindowNet],
    data: Path,
    exp: Path,
    options: WindowOptions,
    runner: Runner,
    fit: Callable[[Any, WindowExamples, Stage, Runner], WindowNet] = fit_windows,
) -> None:
    """Train the system that `options.conf_name` names, on the features of `data`."""
    features, teacher = FeatureSet(data), find_teacher(options.curriculum, exp)

    def fill(stage: Stage) -> list[str]:
        least = options.curriculum_score
        easy = easy_seconds(teacher, features, least, stage, runner) if teacher else None
        examples = WindowExamples(features, options, easy)
        if examples.held_out_patients:
            say(f"not training on {' '.join(examples.held_out_patients)}, as --held-out asks")
        torch.default_generator.manual_seed(options.seed)
        network = network_kind(examples.head, options)
        network.fit_normalisation(examples.sample()[0])
        save_weights(stage.output / WEIGHTS, fit(network, examples, stage, runner))
        return [WEIGHTS]

    train_model(exp, features, options, runner, fill, parents=[teacher] if teacher else [])


def load_windows(
    network_kind: Callable[[MontageInput, Any], WindowNet],
    options_kind: type[WindowOptions],
    model: Model,
) -> WindowDetector:
    head = MontageInput(FrontEnd.from_dict(model.front_end))
    options = options_kind.from_dict(model.options)
    network = network_kind(head, options)
    load_weights(model.directory / WEIGHTS, network)
    return WindowDetector(for_decoding(network, options.use_gpu))
