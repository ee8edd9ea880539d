"""Self-training: the epochs of unlabelled EEG that the HMMs are surest of join their training."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.progress import say
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import Stretch
from ictus.hmm.epoch_hmm import EpochHmms
from ictus.hmm.epoch_training import UNLABELLED, Labels, Pool, gather_pools, whole_epochs
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.tasks.events.options import EventHmmOptions

# Edges of log-odds. Jobs count epochs between them, so that no list grows with the corpus.
_EDGES = np.sinh(np.linspace(-3, 8, 8192))


def _judged(hmms: EpochHmms, stretch: Stretch) -> tuple[Labels, NDArray[np.intp]]:
    """The best class of each whole, usable (channel, epoch), and the bin of its log-odds."""
    usable = whole_epochs(stretch.usable).all(axis=2)
    scores = hmms.score(stretch.feats)[:, : usable.shape[1]]
    ordered = np.sort(scores, axis=2)
    odds = ordered[..., -1] - np.logaddexp.reduce(ordered[..., :-1], axis=2)
    best = np.where(usable, scores.argmax(axis=2), UNLABELLED).astype(np.int8)
    return best, _EDGES.searchsorted(odds)


def _count(hmms: EpochHmms, features: FeatureSet, shard: list[StretchInfo]) -> NDArray[np.int64]:
    counts = np.zeros((hmms.num_classes, len(_EDGES) + 1), np.int64)
    for info in shard:
        best, bins = _judged(hmms, features.read(info))
        np.add.at(counts, (best[best != UNLABELLED], bins[best != UNLABELLED]), 1)
    return counts


def _pick(
    hmms: EpochHmms, features: FeatureSet, lowest: NDArray[Any], info: StretchInfo
) -> tuple[Stretch, Labels]:
    stretch = features.read(info)
    best, bins = _judged(hmms, stretch)
    return stretch, np.where(bins >= lowest[best], best, UNLABELLED)


def confident_pools(
    hmms: EpochHmms,
    unlabelled: FeatureSet,
    classes: tuple[str, ...],
    options: EventHmmOptions,
    number: int,
    stage: Stage,
    runner: Runner,
) -> list[Pool]:
    """Round `number`'s choice, made afresh: that many top shares of what each class is given."""
    shards = unlabelled.shards(runner.num_jobs(len(unlabelled.data.recordings)))
    tasks = [partial(_count, hmms, unlabelled, shard) for shard in shards]
    log = stage.out_dir / "log" / f"judge{number}.JOB.log"
    counts = np.sum(list(runner.run(tasks, log, stage=stage)), axis=0)
    from_bin_on = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    wanted = np.minimum(
        number * options.top_share * from_bin_on[:, 0], options.max_epochs or np.inf
    )
    wanted *= [name in (options.grown or classes) for name in classes]
    lowest = (from_bin_on > wanted[:, None]).sum(axis=1)
    if least := options.min_posterior:
        lowest = lowest.clip(_EDGES.searchsorted(np.log(least / (1 - least))) + 1)
    taken = (f"{row[low:].sum()} {c}" for c, row, low in zip(classes, counts, lowest, strict=True))
    say(f"round {number} adds {', '.join(taken)} model-labelled epochs, of {counts.sum()}")
    pick = partial(_pick, hmms, unlabelled, lowest)
    return gather_pools(unlabelled, pick, stage, runner, f"confident{number}")
