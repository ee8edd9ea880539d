"""The steps that train the two networks."""

from functools import partial
from pathlib import Path

from ictus.base.files import write_json
from ictus.base.options import Conf
from ictus.base.progress import say
from ictus.corpora.data_dir import DataDir
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.training import train_model
from ictus.tasks.excerpts.examples import store_examples
from ictus.tasks.excerpts.options import WEIGHTS
from ictus.tasks.seizure_type.options import (
    TASK,
    TYPES_FILE,
    SpectrogramOptions,
    TypeNetOptions,
    Types,
    WaveformOptions,
)
from ictus.tasks.seizure_type.seizures import select


def waveforms(data: Path, runner: Runner, conf: Conf) -> FeatureSet:
    montage, types = DataDir.load(data).montage, conf.load(Types)
    front_end = FrontEnd.load(montage, conf, kind="raw", high_freq=types.high_freq, cmvn=False)
    return FeatureSet(features_for(data, front_end, runner))


def _train(data: Path, exp: Path, options: TypeNetOptions, runner: Runner, conf: Conf) -> None:
    from ictus.tasks.excerpts.network import fit_network  # needs torch
    from ictus.tasks.seizure_type.networks import TypeNet, count_parameters

    types = conf.load(Types)
    features = waveforms(data, runner, conf)
    classes, windowing = types.classes, types.windowing(features.front_end)
    make_network = partial(TypeNet, windowing, len(classes), options)

    def fit(stage: Stage) -> list[str]:
        say(f"{count_parameters(make_network())} parameters")
        selection, most = select(classes, features.data), options.max_windows
        examples = store_examples(features, selection, classes, windowing, most, stage, runner)
        fit_network(make_network, examples, options, stage, runner)
        write_json(stage.output / TYPES_FILE, types.to_dict())
        return [WEIGHTS, TYPES_FILE]

    train_model(exp, features, options, runner, fit, task=TASK, settings=[types])


def train_waveform(
    data: Path, exp: Path, *, options: WaveformOptions, runner: Runner, conf: Conf
) -> None:
    """Train the network that names a seizure's type, of conf/seizure_types.conf, by its waveform.

    e.g.: steps/train_type_waveform.sh data/seizures exp/type_waveform
    """
    _train(data, exp, options, runner, conf)


def train_spectrogram(
    data: Path, exp: Path, *, options: SpectrogramOptions, runner: Runner, conf: Conf
) -> None:
    """Train the network that names a seizure's type, of conf/seizure_types.conf, by its spectra.

    e.g.: steps/train_type_spectrogram.sh data/seizures exp/type_spectrogram
    """
    _train(data, exp, options, runner, conf)
