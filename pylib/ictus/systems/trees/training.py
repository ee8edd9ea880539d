"""Training: trees for each fold, then pooling and calibration on what each fold held out."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.base.progress import warn
from ictus.corpora.data_dir import DataDir
from ictus.corpora.splits import patient_folds
from ictus.decode.calibration import CALIBRATION, Calibration, log_odds, probabilities
from ictus.features.described import Describe
from ictus.features.descriptors import RATE
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.front_end import FrontEnd
from ictus.io.npz import write_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.training import train_model
from ictus.nnet.channel_net import ChannelNets
from ictus.systems.trees.detector import (
    POOLING,
    Judges,
    Pooling,
    evidence,
    levels_of,
)
from ictus.systems.trees.examples import (
    ExampleOptions,
    Examples,
    Heads,
    Kind,
    draw_examples,
    seizing,
    seizure_free,
    shares,
)
from ictus.trees.ensemble import Trees

_NEWTON_STEPS = 3
_PULL = 2.0  # of the pooling towards the plain mean; it is divided by the number of patients


@dataclass(frozen=True, kw_only=True)
class TreeOptions(ExampleOptions):
    folds: int = option("sets of trees; each holds out a share of the patients", at_least=2)
    trees: int = option("trees in a set", at_least=1)
    depth: int = option("questions from a tree's root to a leaf", at_least=1)
    learning_rate: float = option("weight of each tree", at_least=1e-6)
    input_share: float = option("share of the inputs that a split chooses from", at_least=0.001)
    leaf_examples: int = option("fewest examples in a leaf", at_least=1)
    false_alarms_on: Literal["all", "free"] = option(
        "count held-out false alarms on all background, or on seizure-free people alone", "all"
    )
    margin: float = option("count them on scores this much higher, in log odds", 0.0, at_least=0)
    hysteresis: float = option("that of the operating point, unless tuned", 0.0, at_least=0)


class HeldOut(NamedTuple):
    """The seconds of a stretch that have a signal, as judged by trees that did not see it."""

    patient: str
    levels: NDArray[np.float32]  # second, level
    labels: NDArray[np.bool_]


def _grow(rows: Any, labels: Any, options: TreeOptions, base: Trees | None) -> Trees:
    """Trees whose total, added to that of `base`, is the log-odds of the label."""
    from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

    settings = {
        "learning_rate": options.learning_rate,
        "max_depth": options.depth,
        "max_features": min(options.input_share, 1.0),
        "min_samples_leaf": options.leaf_examples,
        "max_bins": 32,
        "early_stopping": False,
        "random_state": options.seed,
    }
    if base is None:
        fitted = HistGradientBoostingClassifier(max_iter=options.trees, **settings)
        return Trees.of_boosting(fitted.fit(rows, labels))
    # scikit-learn's classifier cannot start from given odds, so take Newton steps by regression.
    steps, odds, each = [], base.total(rows), -(-options.trees // _NEWTON_STEPS)
    for _ in range(_NEWTON_STEPS):
        chance = probabilities(odds)
        slope = np.maximum(chance * (1 - chance), 0.05)
        step = HistGradientBoostingRegressor(max_iter=each, **settings)
        steps.append(Trees.of_boosting(step.fit(rows, (labels - chance) / slope, slope)))
        odds += steps[-1].total(rows)
    return Trees.joined(steps)


def _folds(data: DataDir, examples: Examples, options: TreeOptions) -> dict[str, int]:
    """Each recording's fold, by patient if there are several; -1 if it cannot be held out."""
    entries = list(data.recordings.values())
    if len(data.patients) == 1:
        entries = [replace(entry, patient=entry.id) for entry in entries]
    count = min(options.folds, len({entry.patient for entry in entries}))
    folds = dict.fromkeys(data.recordings, -1)
    for number, patients in enumerate(
        patient_folds(entries, count, options.seed) if count > 1 else ()
    ):
        own = [entry.id for entry in entries if entry.patient in patients]
        if len(set(examples.labels[~np.isin(examples.recordings, own)])) == 2:
            folds |= dict.fromkeys(own, number)
    if -1 in folds.values():
        warn("too few recordings to hold each out, so scores and false alarms are optimistic")
    return folds


def _judge(
    features: FeatureSet,
    describe: Describe,
    judges: dict[str, Judges],
    options: TreeOptions,
    shard: list[StretchInfo],
) -> dict[StretchInfo, HeldOut]:
    found = {}
    for info in shard:
        odds, usable = evidence(describe, judges[info.recording], features.read(info), options)
        levels, kept = levels_of(odds, usable).astype(np.float32), usable.any(axis=0)
        found[info] = HeldOut(info.patient, levels[kept], seizing(features, info, False)[0, kept])
    return found


def fit_pooling(
    held_out: list[HeldOut],
    balance: float,
    prior: float,
    free: Collection[str] = (),
    free_share: float = 0,
) -> Pooling:
    """Logistic regression with positive weights, so that no channel's evidence counts against."""
    from scipy.optimize import minimize

    counts = Counter[Kind]()
    for one in held_out:
        counts.update((one.patient, label) for label in one.labels.tolist())
    share = shares(counts, balance, free, free_share)
    weights = np.array([share[one.patient, y] for one in held_out for y in one.labels.tolist()])
    labels = np.concatenate([one.labels for one in held_out])
    levels = np.concatenate([one.levels for one in held_out]).astype(float)
    size, pull = levels.shape[1], _PULL / len({one.patient for one in held_out})

    def loss(values: NDArray[Any]) -> tuple[float, NDArray[Any]]:
        odds, uneven = levels @ values[:-1] + values[-1], values[:-1] - values[:-1].mean()
        errors = weights * (probabilities(odds) - labels)
        total = weights @ (np.logaddexp(0, odds) - labels * odds) + pull * uneven @ uneven
        return total, np.append(errors @ levels + 2 * pull * uneven, errors.sum())

    bounds = [(0.01, 1)] * size + [(None, None)]
    best = minimize(loss, np.append(np.full(size, 1 / size), 0), jac=True, bounds=bounds).x
    return Pooling(best[:-1], np.array(best[-1] + log_odds(prior)))


def _train_fold(
    examples: Examples, heads: Heads, options: TreeOptions, base: Judges | None
) -> Judges:
    """With a `base`, only the trees that are to be added to it."""
    trees = _grow(examples.rows, examples.labels, options, base.trees if base else None)
    if base or not options.units or not len(heads.labels):
        return Judges(trees, None)
    return Judges(trees, ChannelNets.trained(*heads[:3], options, options.seed))


def _taught(drawn: Any, folds: dict[str, int], number: int) -> Any:
    """The examples or heads that a fold does not hold out."""
    places = np.array([folds[recording] for recording in drawn.recordings], int)
    return drawn._make(values[(places != number) | (number < 0)] for values in drawn)


def _together(grown: list[Judges], base: Judges | None) -> Judges:
    trees = Trees.joined([one.trees for one in grown], 1 / len(grown))
    if base:
        return Judges(Trees.joined([base.trees, trees]), base.nets)
    nets = [one.nets for one in grown if one.nets]
    return Judges(trees, ChannelNets.joined(nets) if len(nets) == len(grown) else None)


def _calibrate(
    held_out: list[HeldOut], free: set[str], options: TreeOptions, directory: Path
) -> list[str]:
    prior = float(np.concatenate([one.labels for one in held_out]).mean().clip(1e-6, 1 - 1e-6))
    pooling = fit_pooling(held_out, options.patient_balance, prior, free, options.free_share)
    write_npz(directory / POOLING, pooling._asdict())
    if options.false_alarms_on == "free":
        held_out = [one for one in held_out if one.patient in free]
    bias = pooling.bias + options.margin
    tracks = [(one.levels @ pooling.weights + bias, one.labels) for one in held_out]
    Calibration.measure(tracks, prior).write(directory)
    return [POOLING, CALIBRATION]


def train_trees(
    describe: Describe,
    per_channel: bool,
    data: Path,
    exp: Path,
    options: TreeOptions,
    runner: Runner,
    base: Judges | None = None,
) -> None:
    """`per_channel` says that `describe` gives a row for each channel. `base` is fine-tuned."""
    front_end = FrontEnd.raw(DataDir.load(data).montage, RATE)
    features, log = FeatureSet(features_for(data, front_end, runner)), exp / "log"
    free = seizure_free(features.data)
    if options.false_alarms_on == "free" and not free:
        raise IctusError(f"{data}: --false-alarms-on=free needs people who have no seizure")

    def fit(stage: Stage) -> list[str]:
        examples, heads = draw_examples(features, describe, per_channel, options, stage, runner)
        folds = _folds(features.data, examples, options)
        numbers, tasks = sorted(set(folds.values())), []
        for number in numbers:
            taught = _taught(examples, folds, number), _taught(heads, folds, number)
            own = replace(options, seed=options.seed + number + 1)
            tasks.append(partial(_train_fold, *taught, own, base))
        grown = list(runner.run(tasks, log / "trees.JOB.log", stage=stage))
        files = _together(grown, base).write(stage.output)

        sets = {number: _together([one], base) for number, one in zip(numbers, grown, strict=True)}
        judge = partial(_judge, features, describe, {k: sets[n] for k, n in folds.items()}, options)
        shards = features.shards(runner.num_jobs(len(folds)))
        results = runner.run(
            [partial(judge, one) for one in shards], log / "held_out.JOB.log", stage=stage
        )
        judged = {info: one for result in results for info, one in result.items()}
        held_out = [judged[info] for info in features.stretches]
        return files + _calibrate(held_out, free, options, stage.output)

    train_model(exp, features, options, runner, fit, only_for_decoding=["hysteresis"])
