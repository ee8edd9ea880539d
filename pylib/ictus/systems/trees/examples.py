"""A sample of training rows, of a fixed size whatever the corpus's."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.decode.driver import mean_by_second
from ictus.features.descriptors import FUTURE, PAST, Seconds
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.chunks import Chunk, ChunkOptions, choose_chunks, shard_chunks
from ictus.io.events import is_seizure
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.systems.trees.detector import Describe, samples_of, usable_rows

_PIECE_FRAMES = 30 * FRAMES_PER_SECOND

Kind = tuple[str, bool]  # a patient, and whether it is seizure


@dataclass(frozen=True, kw_only=True)
class ExampleOptions(ChunkOptions):
    examples: int = option("rows drawn for training, half of each class", at_least=2)
    patient_balance: float = option(
        "1 draws equally from each patient, and 0 in proportion to their seconds", at_least=0
    )
    subset_share: float = option("share of the EEG shown with only some channels", at_least=0)


class Examples(NamedTuple):
    rows: NDArray[np.float32]
    labels: NDArray[np.bool_]
    recordings: NDArray[np.str_]


def seizing(features: FeatureSet, info: StretchInfo, per_channel: bool) -> NDArray[np.bool_]:
    """(channel, second); or one row, for the whole head."""
    labels = features.frame_labels(info, is_seizure, 0, per_channel)
    return mean_by_second(labels if per_channel else labels[:1]) >= 0.5


def shares(counts: Counter[Kind], balance: float) -> dict[Kind, float]:
    """The weight of one item of each kind, such that either class sums to a half."""
    weights = {kind: count**-balance for kind, count in counts.items() if count}
    totals = Counter[bool]()
    for kind, weight in weights.items():
        totals[kind[1]] += weight * counts[kind]
    return {kind: weight / totals[kind[1]] / 2 for kind, weight in weights.items()}


def _labels(features: FeatureSet, chunks: list[Chunk], per_channel: bool) -> list[NDArray[Any]]:
    found, info = [], None
    for chunk in chunks:
        if chunk.info != info:
            info, whole = chunk.info, seizing(features, chunk.info, per_channel)
        seconds = slice(chunk.first // FRAMES_PER_SECOND, -(-chunk.last // FRAMES_PER_SECOND))
        found.append(whole[:, seconds])
    return found


def _describe(
    features: FeatureSet,
    chunk: Chunk,
    describe: Describe,
    share: float,
    rng: np.random.Generator,
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    first = max(0, chunk.first - PAST * FRAMES_PER_SECOND)
    stretch = features.read(chunk.info, first, chunk.last + FUTURE * FRAMES_PER_SECOND)
    if rng.random() < share:
        count = len(stretch.channels)
        shown = rng.permutation(count) < rng.integers(1, count + 1)
        stretch = replace(stretch, usable=stretch.usable & shown[:, None])
    usable = mean_by_second(stretch.usable) >= 0.5
    inputs = describe(Seconds(samples_of(stretch)), usable)
    own = slice((chunk.first - first) // FRAMES_PER_SECOND, None)
    return inputs[:, own], usable_rows(len(inputs), usable)[:, own]


def _draw(
    features: FeatureSet,
    describe: Describe,
    per_channel: bool,
    chances: dict[Kind, float],
    options: ExampleOptions,
    chunks: list[Chunk],
) -> dict[tuple[str, float, int], Examples]:
    drawn = {}
    for chunk, labels in zip(chunks, _labels(features, chunks, per_channel), strict=True):
        info, seconds = chunk.info, labels.shape[1]
        key = info.recording, info.start, chunk.first
        rng = np.random.default_rng([options.seed, crc32(repr(key).encode())])  # free of --nj
        inputs, usable = _describe(features, chunk, describe, options.subset_share, rng)
        rare, common = (chances.get((info.patient, label), 0.0) for label in (True, False))
        # A row that is due more than once is drawn as often.
        due = np.where(labels, rare, common) * usable[:, :seconds]
        places = np.repeat(np.arange(due.size), (due + rng.random(due.shape)).astype(int).ravel())
        rows = inputs[:, :seconds].reshape(due.size, -1)[places]
        drawn[key] = Examples(rows, labels.ravel()[places], np.full(len(places), info.recording))
    return drawn


def draw_examples(
    features: FeatureSet,
    describe: Describe,
    per_channel: bool,
    options: ExampleOptions,
    stage: Stage,
    runner: Runner,
) -> Examples:
    chunks = [cut for one in choose_chunks(features, options) for cut in one.cut(_PIECE_FRAMES)]
    counts = Counter[Kind]()
    for chunk, labels in zip(chunks, _labels(features, chunks, per_channel), strict=True):
        counts[chunk.info.patient, True] += int(labels.sum())
        counts[chunk.info.patient, False] += int((~labels).sum())
    wanted = min(options.examples, counts.total())
    chances = {k: wanted * share for k, share in shares(counts, options.patient_balance).items()}
    draw = partial(_draw, features, describe, per_channel, chances, options)
    tasks = [partial(draw, sorted(shard)) for shard in shard_chunks(chunks, runner)]
    results = runner.run(tasks, stage.out_dir / "log" / "examples.JOB.log", stage=stage)
    drawn = {key: one for result in results for key, one in result.items()}
    examples = Examples(*map(np.concatenate, zip(*map(drawn.get, sorted(drawn)), strict=True)))
    if examples.labels.all() or not examples.labels.any():
        lacking = "background" if examples.labels.any() else "seizure"
        raise IctusError(f"{features.path}: no second of {lacking} has a usable signal")
    return examples
