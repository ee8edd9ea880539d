"""The steps that train a predictor, and set its alarm on dev."""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.base.options import Conf
from ictus.base.progress import say
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.io.npz import write_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import read_model
from ictus.models.seen import Seen
from ictus.models.training import train_model
from ictus.tasks.excerpts.examples import Examples, store_examples
from ictus.tasks.excerpts.options import WEIGHTS
from ictus.tasks.excerpts.windows import Classifier, Selection, Share, read_span, share_out
from ictus.tasks.prediction.alarm import ALARM_FILE, Alarm, Risks, risks, threshold_for
from ictus.tasks.prediction.classifier import FOREST, MLP_SETTINGS, assemble, by_second, select
from ictus.tasks.prediction.options import (
    CLASSES,
    TASK,
    BlendOptions,
    ForestOptions,
    MlpOptions,
    PredictionOptions,
)
from ictus.trees.ensemble import Trees


def _examples(
    features: FeatureSet, most: int, task: PredictionOptions, stage: Stage, runner: Runner
) -> Examples:
    excerpts, remarks = select(features.data)
    if task.before_onset:
        cut = [one if one.onset is None else one._replace(stop=one.onset) for one in excerpts]
        excerpts = [one for one in cut if one.stop > 1]
        if early := len(cut) - len(excerpts):
            remarks.append(f"not training on {early} recordings with 1 s or less before an onset")
    selection, windowing = Selection(excerpts, remarks), by_second(features.front_end)
    return store_examples(features, selection, CLASSES, windowing, most, stage, runner)


def _risks(
    load: Callable[[], Classifier], dev: FeatureSet, smoothing: int, share: Share
) -> list[Risks]:
    classifier = load()
    return [
        risks(classifier.score(read_span(dev, infos, one.span), one.span), one.stop, smoothing)
        for one, infos in share
    ]


def _dev_features(data: Path, front_end: FrontEnd, trained_on: Seen, runner: Runner) -> FeatureSet:
    dev = FeatureSet(features_for(data, front_end, runner))
    if seen := trained_on.among(dev.data):
        raise IctusError(f"{data}: the model trains on {seen[0]}; set its threshold on others")
    if all(excerpt.label for excerpt in select(dev.data).excerpts):
        raise IctusError(f"{data}: has no seizure-free recording to set the threshold on")
    return dev


def _add_alarm(
    files: list[str],
    dev: FeatureSet,
    task: PredictionOptions,
    stage: Stage,
    runner: Runner,
    blend: BlendOptions | None = None,
) -> list[str]:
    """Set the threshold of the model whose files are in the stage's output."""
    seizure_free = [excerpt for excerpt in select(dev.data).excerpts if not excerpt.label]
    load = partial(assemble, stage.output, files, dev.front_end, blend)
    work = partial(_risks, load, dev, task.smoothing)
    load()  # forked jobs then find torch imported
    tasks = [partial(work, share) for share in share_out(dev, seizure_free, runner)]
    results = runner.run(tasks, stage.out_dir / "log" / "threshold.JOB.log", stage=stage)
    threshold = threshold_for(task.false_alarms, (one for own in results for one in own))
    say(f"threshold {threshold:.4f}, from {len(seizure_free)} seizure-free recordings of dev")
    alarm = Alarm(task.smoothing, threshold, task.false_alarms)
    write_json(stage.output / ALARM_FILE, alarm._asdict())
    return [*files, ALARM_FILE]


def _train(
    data: Path,
    dev_data: Path,
    exp: Path,
    options: ForestOptions | MlpOptions,
    runner: Runner,
    conf: Conf,
    learn: Callable[[FeatureSet, Examples, Stage], list[str]],
) -> None:
    features, task = FeatureSet(data), conf.load(PredictionOptions)
    if features.front_end.options.cmvn:
        raise IctusError(
            f"{data}: with --cmvn, each second's features depend on the seizure that is still to "
            "come; run steps/make_feats.sh --cmvn false on it"
        )
    dev = _dev_features(dev_data, features.front_end, Seen.of(features.data), runner)

    def fit(stage: Stage) -> list[str]:
        examples = _examples(features, options.max_windows, task, stage, runner)
        return _add_alarm(learn(features, examples, stage), dev, task, stage, runner)

    train_model(exp, features, options, runner, fit, task=TASK, inputs=dev.inputs, settings=[task])


def _grow(examples: Examples, options: ForestOptions) -> Trees:
    from sklearn.ensemble import RandomForestClassifier

    picks = examples.sampler.rounds(
        options.draws, np.random.default_rng(options.seed), balance=True
    )
    windows, labels = examples.read(picks)
    if len(set(labels)) < len(CLASSES):
        raise IctusError(f"--draws {options.draws} gives only one class; raise it")
    forest = RandomForestClassifier(
        options.trees, max_depth=options.depth, random_state=options.seed
    )
    return Trees.of_forest(forest.fit(windows.reshape(len(windows), -1), labels))


def train_forest(
    data: Path, dev: Path, exp: Path, *, options: ForestOptions, runner: Runner, conf: Conf
) -> None:
    """Train the random forest, and set its threshold on <dev> as conf/prediction.conf asks.

    e.g.: steps/train_prediction_forest.sh data/train data/dev exp/prediction_forest
    """

    def learn(features: FeatureSet, examples: Examples, stage: Stage) -> list[str]:
        job = partial(_grow, examples, options)
        forest = runner.run([job], exp / "log" / "train.log", stage=stage)[0]
        write_npz(stage.output / FOREST, vars(forest))
        return [FOREST]

    _train(data, dev, exp, options, runner, conf, learn)


def train_mlp(
    data: Path, dev: Path, exp: Path, *, options: MlpOptions, runner: Runner, conf: Conf
) -> None:
    """Train the perceptron, and set its threshold on <dev> as conf/prediction.conf asks.

    e.g.: steps/train_prediction_mlp.sh data/train data/dev exp/prediction_mlp
    """

    def learn(features: FeatureSet, examples: Examples, stage: Stage) -> list[str]:
        from ictus.tasks.excerpts.network import fit_network  # needs torch
        from ictus.tasks.prediction.mlp import Mlp

        make_network = partial(Mlp, by_second(features.front_end), options)
        fit_network(make_network, examples, options, stage, runner)
        write_json(stage.output / MLP_SETTINGS, options.to_dict())
        return [WEIGHTS, MLP_SETTINGS]

    _train(data, dev, exp, options, runner, conf, learn)


def blend(
    forest: Path,
    mlp: Path,
    dev: Path,
    exp: Path,
    *,
    options: BlendOptions,
    runner: Runner,
    conf: Conf,
) -> None:
    """Make one model of a forest and a perceptron, and set its threshold on <dev>.

    e.g.: steps/blend_prediction.sh exp/prediction_{forest,mlp} data/dev exp/prediction_blend
    """
    parts, task = [read_model(forest), read_model(mlp)], conf.load(PredictionOptions)
    for part, system in zip(parts, (ForestOptions.conf_name, MlpOptions.conf_name), strict=True):
        if part.system != system:
            raise IctusError(f"{part.directory}: is a {part.system}; give a {system} here")
        if part.directory.resolve() == exp.resolve():
            raise IctusError(f"{exp}: holds a part of the blend; name another directory")
    if parts[0].front_end != parts[1].front_end:
        raise IctusError(f"{forest} and {mlp} use different features; train both on the same")
    seen = parts[0].seen | parts[1].seen
    features = _dev_features(dev, FrontEnd.from_dict(parts[0].front_end), seen, runner)

    def fit(stage: Stage) -> list[str]:
        sources = [forest / FOREST, mlp / WEIGHTS, mlp / MLP_SETTINGS]
        files = [shutil.copyfile(path, stage.output / path.name).name for path in sources]
        return _add_alarm(files, features, task, stage, runner, options)

    train_model(
        exp,
        features,
        options,
        runner,
        fit,
        task=TASK,
        settings=[task],
        parents=parts,
        learns_from=[],
    )
