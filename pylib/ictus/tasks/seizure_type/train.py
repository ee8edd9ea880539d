"""The steps that train and cross-validate the two networks."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from ictus.base.files import write_json
from ictus.base.options import Conf
from ictus.base.progress import say
from ictus.corpora.data_dir import DataDir
from ictus.corpora.verbs import subset_patients
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.training import train_model
from ictus.tasks.excerpts.decode import decode, pool
from ictus.tasks.excerpts.examples import store_examples
from ictus.tasks.excerpts.network import fit_network
from ictus.tasks.excerpts.options import WEIGHTS
from ictus.tasks.excerpts.patients import class_folds
from ictus.tasks.seizure_type.networks import TypeNet, count_parameters
from ictus.tasks.seizure_type.options import (
    NETWORKS,
    TASK,
    TYPES_FILE,
    SpectrogramOptions,
    TypeNetOptions,
    Types,
    WaveformOptions,
)
from ictus.tasks.seizure_type.seizures import select


def _waveforms(data: Path, types: Types, runner: Runner, conf: Conf) -> FeatureSet:
    montage = DataDir.load(data).montage
    front_end = FrontEnd.load(montage, conf, kind="raw", high_freq=types.high_freq, cmvn=False)
    return FeatureSet(features_for(data, front_end, runner))


def _train(data: Path, exp: Path, options: TypeNetOptions, runner: Runner, conf: Conf) -> None:
    types = conf.load(Types)
    features = _waveforms(data, types, runner, conf)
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


def cross_validate(
    network: Literal["type_waveform", "type_spectrogram"],
    data: Path,
    exp: Path,
    *,
    folds: Annotated[int, "number of patient-wise folds; 0 leaves one patient out"] = 3,
    seed: Annotated[int, "seed of the folds"] = 0,
    runner: Runner,
    conf: Conf,
) -> None:
    """Train without each fold of patients in turn, and pool their scores in <exp>/decode_cv.

    e.g.: steps/cross_validate_type.sh type_waveform data/seizures exp/type_waveform
    """
    types, options = conf.load(Types), conf.load(NETWORKS[network])
    features = _waveforms(data, types, runner, conf)
    excerpts, remarks = select(types.classes, features.data)
    groups, decodes = class_folds(excerpts, folds, seed), []
    for number, tested in enumerate(groups, 1):
        say(f"fold {number} of {len(groups)} tests on {' '.join(tested)}")
        fold = exp / "folds" / str(number)
        others = [patient for group in groups if group is not tested for patient in group]
        # Training, and so its early stopping, is handed a directory without the test patients.
        subset_patients(features.path, others, fold / "train")
        subset_patients(features.path, tested, fold / "test")
        _train(fold / "train", fold / "model", options, runner, conf)
        decodes.append(fold / "decode")
        decode(fold / "model", fold / "test", decodes[-1], runner=runner)
    pool(decodes, data, exp / "decode_cv", remarks)
