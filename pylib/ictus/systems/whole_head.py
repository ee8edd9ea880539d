"""Training and decoding for every system that is a WindowNet and its options."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from ictus.base.files import write_json
from ictus.base.progress import say
from ictus.decode.detector import Detector, StretchScores
from ictus.decode.model import TRAINING_COST, Model, write_manifest
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import Stretch
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.head import Head
from ictus.nnet.weights import load_weights, save_weights
from ictus.nnet.window_examples import WindowExamples
from ictus.nnet.window_lesson import fit_windows
from ictus.nnet.window_net import WindowNet
from ictus.nnet.window_options import WindowOptions
from ictus.systems.curriculum import easy_seconds, find_teacher

WEIGHTS = "final.npz"


@dataclass
class WindowDetector(Detector):
    network: WindowNet

    def score(self, stretch: Stretch) -> StretchScores:
        return StretchScores(self.network.score(self.network.head.arrange(stretch)))


def train_windows(
    network_kind: Callable[[Head, Any], WindowNet],
    data: Path,
    exp: Path,
    options: WindowOptions,
    runner: Runner,
    fit: Callable[[Any, WindowExamples, Stage, Runner], WindowNet] = fit_windows,
) -> None:
    """Train the system that `options.conf_name` names, on the features of `data`."""
    features, teacher = FeatureSet(data), find_teacher(options.curriculum, exp)
    inputs = features.inputs + ([teacher.directory / f for f in teacher.files] if teacher else [])
    with Stage(exp, "train", inputs, options) as stage:
        if stage.is_current:
            return
        spent_before = time.process_time() + runner.cpu_seconds
        easy = teacher and easy_seconds(teacher, features, options.curriculum_score, stage, runner)
        examples = WindowExamples(features, options, easy)
        if examples.held_out_patients:
            say(f"not training on {' '.join(examples.held_out_patients)}, as --held-out asks")
        torch.default_generator.manual_seed(options.seed)
        network = network_kind(examples.head, options)
        network.fit_normalisation(examples.sample()[0])
        save_weights(stage.output / WEIGHTS, fit(network, examples, stage, runner))
        spent = time.process_time() + runner.cpu_seconds - spent_before
        write_json(stage.output / TRAINING_COST, {"cpu_seconds": spent})
        write_manifest(
            stage.output,
            system=options.conf_name,
            front_end=features.front_end.to_dict(),
            options=options,
            files=[WEIGHTS],
            train_patients=features.patients,
        )


def load_windows(
    network_kind: Callable[[Head, Any], WindowNet], options_kind: type[WindowOptions], model: Model
) -> WindowDetector:
    head = Head(FrontEnd.from_dict(model.front_end))
    network = network_kind(head, options_kind.from_dict(model.options))
    load_weights(model.directory / WEIGHTS, network)
    return WindowDetector(network)
