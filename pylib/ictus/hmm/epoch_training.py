"""Baum-Welch for epoch HMMs: jobs set their epochs aside once, then accumulate on each pass."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import Options, option
from ictus.base.progress import say
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.hmm.epoch_hmm import EpochHmms, EpochStats
from ictus.hmm.gmm_update import mix_up
from ictus.io.ark import ArkWriter, read_entry
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage

UNLABELLED = -1
Labels = NDArray[np.int8]  # channel, epoch
Pool = list[tuple[int, str]]  # one job's share: classes, and archive entries of their frames
_PERTURB = 0.2  # deviations between a Gaussian and each of its halves
_FRAMES_A_GAUSSIAN = 30


@dataclass(frozen=True, kw_only=True)
class EpochHmmOptions(Options):
    states: int = option("states of each class's left-to-right HMM", at_least=1)
    gaussians: int = option("diagonal Gaussians of each state", at_least=1)
    passes: int = option("Baum-Welch passes; mixing up takes the first half", at_least=1)
    max_epochs: int = option("the most 1 s epochs of a class to train on; 0: all", at_least=0)
    seed: int = option("seed of their choice and of mixing up", 0, at_least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.states > FRAMES_PER_SECOND:
            raise IctusError(f"--states must be at most {FRAMES_PER_SECOND}, an epoch's frames")

    def of_training(self) -> dict[str, Any]:
        """Without what a subclass adds, which cannot change the HMMs."""
        return {field.name: getattr(self, field.name) for field in fields(EpochHmmOptions)}


def whole_epochs(frames: NDArray[Any]) -> NDArray[Any]:
    """(channel, frame, ...) as (channel, epoch, frame, ...), without a partial last epoch."""
    count = frames.shape[1] // FRAMES_PER_SECOND
    shape = (len(frames), count, FRAMES_PER_SECOND, *frames.shape[2:])
    return frames[:, : count * FRAMES_PER_SECOND].reshape(shape)


def gather_pools(
    features: FeatureSet,
    pick: Callable[[StretchInfo], tuple[Stretch, Labels] | None],
    stage: Stage,
    runner: Runner,
    name: str,
) -> list[Pool]:
    """Set aside the whole, usable epochs that `pick` gives a class."""
    shards = features.shards(runner.num_jobs(len(features.data.recordings)))
    tasks = [
        partial(_gather, pick, shard, stage.scratch / f"{name}.{job}of{len(shards)}.ark")
        for job, shard in enumerate(shards, 1)
    ]
    return list(runner.run(tasks, stage.out_dir / "log" / f"{name}.JOB.log", stage=stage))


def _gather(
    pick: Callable[[StretchInfo], tuple[Stretch, Labels] | None],
    shard: list[StretchInfo],
    path: Path,
) -> Pool:
    pool: Pool = []
    with ArkWriter(path) as ark:
        for stretch, labels in filter(None, map(pick, shard)):
            epochs, usable = whole_epochs(stretch.feats), whole_epochs(stretch.usable).all(axis=2)
            labels = np.where(usable, labels[:, : usable.shape[1]], UNLABELLED)
            for label in np.unique(labels[labels != UNLABELLED]).tolist():
                frames = epochs[labels == label].reshape(-1, epochs.shape[-1])
                pool.append((label, ark.write(str(len(pool)), frames)))
    return pool


def labelled_pools(
    features: FeatureSet,
    labels_of: Callable[[FeatureSet, StretchInfo], Labels],
    options: EpochHmmOptions,
    stage: Stage,
    runner: Runner,
    view: Callable[[Stretch], Stretch] | None = None,
) -> list[Pool]:
    """The labelled epochs, thinned at random to --max-epochs a class, as `view` presents them."""
    counts = np.zeros(np.iinfo(np.int8).max + 1)
    for info in features.stretches:
        labels = labels_of(features, info)
        counts += np.bincount(labels[labels != UNLABELLED], minlength=len(counts))
    shares = (options.max_epochs or np.inf) / counts.clip(1)
    pick = partial(_pick_labelled, features, labels_of, view, shares, options.seed)
    return gather_pools(features, pick, stage, runner, "epochs")


def _pick_labelled(
    features: FeatureSet,
    labels_of: Callable[[FeatureSet, StretchInfo], Labels],
    view: Callable[[Stretch], Stretch] | None,
    shares: NDArray[np.float64],
    seed: int,
    info: StretchInfo,
) -> tuple[Stretch, Labels] | None:
    labels = labels_of(features, info)
    # Seeded by the stretch, so that the choice does not depend on --nj.
    rng = np.random.default_rng([seed, zlib.crc32(ascii(info.utterances[0]).encode())])
    labels = np.where(rng.random(labels.shape) < shares[labels], labels, UNLABELLED)
    if (labels == UNLABELLED).all():
        return None
    stretch = features.read(info)
    return view(stretch) if view else stretch, labels


def baum_welch(
    pools: Sequence[Pool],
    classes: Sequence[str],
    dim: int,
    options: EpochHmmOptions,
    stage: Stage,
    runner: Runner,
    name: str = "acc",
) -> EpochHmms:
    """Train from a flat start, with one job for each pool on each pass."""
    seen = {label for pool in pools for label, _ in pool}
    if absent := [label for index, label in enumerate(classes) if index not in seen]:
        raise IctusError(
            f"the training data hold no usable second of {', '.join(absent)}; "
            "add recordings that have some or, for events, drop it from --classes"
        )
    model = EpochHmms.flat(len(classes), options.states, dim)
    rng = np.random.default_rng(options.seed)
    for done in range(1, options.passes + 1):
        tasks = [partial(_accumulate, model, pool) for pool in pools if pool]
        total = EpochStats(model)
        for stats in runner.run(
            tasks, stage.out_dir / "log" / f"{name}.{done}.JOB.log", stage=stage
        ):
            total += stats
        frames = total.gaussians.pdf_occupancy(model.gmms)
        if done == options.passes:
            seconds = frames.reshape(len(classes), -1).sum(axis=1) / FRAMES_PER_SECOND
            amounts = ", ".join(f"{s:.0f} {c}" for c, s in zip(classes, seconds, strict=True))
            say(
                f"{done} passes over {amounts} epochs: {model.gmms.num_gaussians} Gaussians, "
                f"log-likelihood {total.loglike / frames.sum():.3f} a frame"
            )
        model = total.updated(model)
        if 2 * done <= options.passes:
            wanted = round(options.gaussians ** (done / (options.passes // 2)))
            sizes = np.minimum(wanted, frames // _FRAMES_A_GAUSSIAN).astype(int).tolist()
            model = replace(model, gmms=mix_up(model.gmms, sizes, rng, _PERTURB))
    return model


def _accumulate(model: EpochHmms, pool: Pool) -> EpochStats:
    stats = EpochStats(model)
    for label, entry in pool:
        stats.add(model, label, read_entry(entry))
    say(f"log-likelihood {stats.loglike / stats.gaussians.num_frames:.3f} a frame")
    return stats
