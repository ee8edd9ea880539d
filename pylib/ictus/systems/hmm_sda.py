"""hmm_sda: epoch HMMs, a stacked denoising autoencoder, and the bigram smoother."""

from dataclasses import dataclass
from pathlib import Path

from ictus.base.options import Conf
from ictus.decode.bigram_smoother import Smoother, SmootherOptions, estimate_bigram
from ictus.features.feature_set import FeatureSet
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.models.training import train_model
from ictus.nnet.device import for_decoding
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.sda import Sda, SdaOptions, train_sda
from ictus.nnet.sequences import store_sequences
from ictus.nnet.weights import load_weights, save_weights
from ictus.systems.epochwise import HMMS, WEIGHTS
from ictus.systems.epochwise.first_pass import HmmOptions, first_pass
from ictus.systems.epochwise.second_pass import SequenceDetector, Supervectors
from ictus.systems.epochwise.seconds import CLASSES, head_labels


@dataclass(frozen=True, kw_only=True)
class HmmSdaOptions(SdaOptions):
    conf_name = "hmm_sda"


def train(
    data: Path, lang: Path, exp: Path, *, options: HmmSdaOptions, runner: Runner, conf: Conf
) -> None:
    """Train the three passes. The first follows conf/hmm.conf, the third conf/smoother.conf.

    e.g.: steps/train.sh hmm_sda data/train data/lang exp/hmm_sda
    """
    features, first, third = FeatureSet(data), conf.load(HmmOptions), conf.load(SmootherOptions)

    def fit(stage: Stage) -> list[str]:
        inputs = Supervectors(
            first_pass(features, first, stage, runner), MontageInput(features.front_end)
        )
        sequences = store_sequences(features, inputs, head_labels, stage, runner)
        save_weights(stage.output / WEIGHTS, train_sda(sequences, CLASSES, options, stage, runner))
        smoother = Smoother(estimate_bigram(sequences.label_sequences(), len(CLASSES)), third)
        return [HMMS, WEIGHTS, smoother.save(stage.output)]

    train_model(exp, features, options, runner, fit, settings=[first.of_training(), third])


def load(model: Model) -> SequenceDetector:
    inputs, options = Supervectors.load(model), HmmSdaOptions.from_dict(model.options)
    network = Sda(inputs.dim, len(CLASSES), options)
    load_weights(model.directory / WEIGHTS, for_decoding(network, options.use_gpu))
    return SequenceDetector(inputs, network, Smoother.load(model.directory))
