"""The steps that train the event classifier."""

import shutil
from itertools import zip_longest
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.base.options import Conf
from ictus.base.progress import warn
from ictus.decode.bigram_smoother import Smoother, SmootherOptions, estimate_bigram
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.hmm.epoch_training import baum_welch, labelled_pools
from ictus.io.npz import write_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import read_model
from ictus.models.training import train_model
from ictus.nnet.sequences import store_sequences
from ictus.systems.epochwise import HMMS
from ictus.systems.epochwise.second_pass import Supervectors
from ictus.tasks.events.classes import ClassOptions
from ictus.tasks.events.classifier import CLASSES_FILE, read_classes
from ictus.tasks.events.options import TASK, EventHmmOptions, EventOptions
from ictus.tasks.events.self_training import confident_pools


def train_first_pass(
    data: Path,
    exp: Path,
    *,
    unlabelled: Annotated[Path | None, "data directory to self-train on"] = None,
    options: EventHmmOptions,
    runner: Runner,
    conf: Conf,
) -> None:
    """Train an epoch HMM for each class of conf/event_classes.conf, and perhaps self-train.

    e.g.: steps/train_events_hmm.sh --unlabelled data/unlabelled data/train exp/events_hmm
    """
    features, classes = FeatureSet(data), conf.load(ClassOptions)
    names, more = classes.classes, None
    if unlabelled:
        classes.require("grown", options.grown)
        more = FeatureSet(features_for(unlabelled, features.front_end, runner))

    def fit(stage: Stage) -> list[str]:
        for remark in classes.unused_labels(features):
            warn(remark)
        pools = labelled_pools(features, classes.channel_labels, options, stage, runner)
        hmms = baum_welch(pools, names, features.dim, options, stage, runner)
        if more:
            for number in range(1, options.rounds + 1):
                added = confident_pools(hmms, more, names, options, number, stage, runner)
                grown = [[*old, *new] for old, new in zip_longest(pools, added, fillvalue=())]
                hmms = baum_welch(
                    grown, names, features.dim, options, stage, runner, f"acc{number}"
                )
        write_npz(stage.output / HMMS, hmms.to_arrays())
        write_json(stage.output / CLASSES_FILE, classes.to_dict())
        return [HMMS, CLASSES_FILE]

    train_model(
        exp,
        features,
        options,
        runner,
        fit,
        task=TASK,
        settings=[classes],
        learns_from=[features, more] if more else None,
    )


def train_later_passes(
    data: Path, first_pass: Path, exp: Path, *, options: EventOptions, runner: Runner, conf: Conf
) -> None:
    """Train the autoencoders on a first pass's posteriors. <exp> then holds all three passes.

    Further settings are in conf/{events_sda,events_specialist,smoother}.conf.
    e.g.: steps/train_events.sh data/train exp/events_hmm exp/events
    """
    from ictus.tasks.events.second_pass import network_settings, train_second_pass  # needs torch

    first = read_model(first_pass.absolute())
    classes = read_classes(first)
    if first_pass.resolve() == exp.resolve():
        raise IctusError(f"{exp}: holds the first pass; give the whole model another directory")
    classes.require("specialists", options.specialists)
    names, given = classes.classes, options.bigram_table(len(classes.classes))
    networks, third = network_settings(options, conf), conf.load(SmootherOptions)
    features = FeatureSet(features_for(data, FrontEnd.from_dict(first.front_end), runner))

    def fit(stage: Stage) -> list[str]:
        for name in (HMMS, CLASSES_FILE):
            shutil.copyfile(first_pass / name, stage.output / name)
        sequences = store_sequences(
            features, Supervectors.load(first), classes.head_labels, stage, runner
        )
        files = train_second_pass(sequences, names, options.specialists, networks, stage, runner)
        bigram = (
            estimate_bigram(sequences.label_sequences(), len(names)) if given is None else given
        )
        return [HMMS, CLASSES_FILE, *files, Smoother(bigram, third).save(stage.output)]

    train_model(
        exp,
        features,
        options,
        runner,
        fit,
        task=TASK,
        settings=[*networks, third],
        parents=[first],
    )
