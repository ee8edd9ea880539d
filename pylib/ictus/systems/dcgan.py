"""dcgan: a generative adversarial network for raw EEG, whose discriminator is the detector."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ictus.corpora.data_dir import DataDir
from ictus.features.extract import features_for
from ictus.features.front_end import FrontEnd
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.nnet.gan import Discriminator, Gan, GanOptions, Generator
from ictus.nnet.gan_objective import GanObjective
from ictus.nnet.trainer import train_network
from ictus.nnet.weights import load_weights, save_weights
from ictus.nnet.window_examples import WindowExamples
from ictus.nnet.window_objective import WindowObjective, first_phase, pretrained
from ictus.signal.montage import Montage
from ictus.systems.whole_head import WindowDetector, load_windows, train_windows

GENERATOR = "generator.npz"  # beside the model: detecting does not need it


@dataclass(frozen=True, kw_only=True)
class DcganOptions(GanOptions):
    conf_name = "dcgan"


def front_end(montage: Montage, options: DcganOptions) -> FrontEnd:
    # With more bandwidth than the generator has, real EEG would give itself away.
    return FrontEnd.raw(montage, options.rate, high_freq=options.low_pass)


def train(data: Path, lang: Path, exp: Path, *, options: DcganOptions, runner: Runner) -> None:
    """Train the discriminator on the labels, then against the generator, then on the labels again.

    e.g.: steps/train.sh dcgan --variant conditional data/train data/lang exp/dcgan
    """
    raw = features_for(data, front_end(DataDir.load(data).montage, options), runner)
    train_windows(Discriminator, raw, exp, options, runner, partial(_fit, options))


def _fit(
    options: DcganOptions,
    judge: Discriminator,
    examples: WindowExamples,
    stage: Stage,
    runner: Runner,
) -> Discriminator:
    if options.variant == "semi_supervised":
        examples = replace(examples, unlabelled_share=options.unlabelled)
    generator = Generator(examples.head, options)
    judge = pretrained(judge, examples, stage, runner)
    if options.discriminator_epochs:
        objective = WindowObjective(
            first_phase(options, options.discriminator_epochs), examples, judge
        )
        judge = train_network(objective, stage, runner, "discriminator")
    contest = GanObjective(
        first_phase(options, options.adversarial_epochs), examples, Gan(judge, generator)
    )
    gan = train_network(contest, stage, runner, "adversarial")
    save_weights(stage.output / GENERATOR, gan.generator)
    return train_network(WindowObjective(options, examples, gan.discriminator), stage, runner)


def load(model: Model) -> WindowDetector:
    return load_windows(Discriminator, DcganOptions, model)


def load_gan(model: Model) -> Gan:
    judge = load(model).network.cpu()
    generator = Generator(judge.head, DcganOptions.from_dict(model.options))
    load_weights(model.directory / GENERATOR, generator)
    return Gan(judge, generator)
