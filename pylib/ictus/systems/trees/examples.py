"""A sample of training rows, of a fixed size whatever the corpus's."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.corpora.data_dir import DataDir
from ictus.decode.driver import mean_by_second
from ictus.features.described import Describe, Mask, with_regions
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.features.variation import disguised, machine_line
from ictus.hmm.chunks import Chunk, ChunkOptions, choose_chunks, shard_chunks
from ictus.io.events import is_seizure
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.channel_net import ChannelNetOptions
from ictus.systems.trees.detector import ScoringOptions, inputs_of

_HEADS_A_ROW = 1 / 3  # a head is as large as a row of each channel

Kind = tuple[str, bool]  # a patient, and whether it is seizure


@dataclass(frozen=True, kw_only=True)
class ExampleOptions(ChunkOptions, ScoringOptions, ChannelNetOptions):
    examples: int = option("rows drawn for training, half of each class", at_least=2)
    patient_balance: float = option(
        "1 draws equally from each patient, and 0 in proportion to their seconds", at_least=0
    )
    subset_share: float = option("share of the EEG shown with only some channels", at_least=0)
    line_share: float = option("share of the EEG shown with a steady line added", 0.0, at_least=0)
    free_share: float = option(
        "share of the background drawn from seizure-free people; 0 treats them as any patient",
        0.0,
        at_least=0,
    )
    disguised_share: float = option(
        "share of their EEG shown at another size, speed and bandwidth", 0.0, at_least=0
    )
    piece: int = option("seconds of EEG that are varied alike", 30, at_least=1)
    views: int = option("times that each piece is shown, varied anew", 1, at_least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.free_share >= 1:
            raise IctusError(f"--free-share must be less than 1, not {self.free_share}")


class Examples(NamedTuple):
    rows: NDArray[np.float32]
    labels: NDArray[np.bool_]
    recordings: NDArray[np.str_]


class Heads(NamedTuple):
    """Seconds of all channels at once, for the networks."""

    inputs: NDArray[np.float16]  # example, channel, input
    usable: NDArray[np.bool_]
    labels: NDArray[np.bool_]
    recordings: NDArray[np.str_]


def seizing(features: FeatureSet, info: StretchInfo, per_channel: bool) -> NDArray[np.bool_]:
    """(channel, second); or one row, for the whole head."""
    labels = features.frame_labels(info, is_seizure, 0, per_channel)
    return mean_by_second(labels if per_channel else labels[:1]) >= 0.5


def seizure_free(data: DataDir) -> set[str]:
    """The people with no labelled seizure."""
    return set(data.patients) - {one.patient for one in data.recordings.values() if one.seizures()}


def shares(
    counts: Counter[Kind], balance: float, free: Collection[str] = (), free_share: float = 0
) -> dict[Kind, float]:
    """The weight of one item of each kind, such that either class sums to a half.

    Unless it is 0, `free_share` of the background goes to the people in `free`.
    """
    free = free if free_share else ()
    weights = {kind: count**-balance for kind, count in counts.items() if count}
    totals = defaultdict[tuple[bool, bool], float](float)
    for kind, weight in weights.items():
        totals[kind[0] in free, kind[1]] += weight * counts[kind]
    if totals[True, False] and totals[False, False]:
        totals[True, False] /= free_share
        totals[False, False] /= 1 - free_share
    return {kind: weight / totals[kind[0] in free, kind[1]] / 2 for kind, weight in weights.items()}


def _labels(features: FeatureSet, chunks: list[Chunk], per_channel: bool) -> list[NDArray[Any]]:
    found, info = [], None
    for chunk in chunks:
        if chunk.info != info:
            info, whole = chunk.info, seizing(features, chunk.info, per_channel)
        seconds = slice(chunk.first // FRAMES_PER_SECOND, -(-chunk.last // FRAMES_PER_SECOND))
        found.append(whole[:, seconds])
    return found


def _varied(
    stretch: Stretch, is_free: bool, options: ExampleOptions, rng: np.random.Generator
) -> Stretch:
    if rng.random() < options.subset_share:
        count = len(stretch.channels)
        shown = rng.permutation(count) < rng.integers(1, count + 1)
        stretch = replace(stretch, usable=stretch.usable & shown[:, None])
    samples = stretch.feats.reshape(len(stretch.channels), -1)
    if (
        is_free
        and options.disguised_share
        and rng.random() < options.disguised_share
        and stretch.usable.all()
    ):
        samples = disguised(samples, rng)
    if options.line_share and rng.random() < options.line_share:
        samples = samples + machine_line(samples.shape, rng.uniform(10, 90), rng)
    return replace(stretch, feats=samples.reshape(stretch.feats.shape))


def _draws(due: NDArray[Any], rng: np.random.Generator) -> NDArray[np.int64]:
    """Places in the flattened array. One that is due more than once is drawn as often."""
    return np.repeat(np.arange(due.size), (due + rng.random(due.shape)).astype(int).ravel())


@dataclass(frozen=True)
class _Drawing:
    features: FeatureSet
    describe: Describe
    per_channel: bool
    chances: dict[Kind, float]  # that a row is drawn, over all views
    free: set[str]
    options: ExampleOptions

    def __call__(self, chunks: list[Chunk]) -> dict[tuple[Any, ...], tuple[Examples, Heads]]:
        drawn, labelled = {}, _labels(self.features, chunks, self.per_channel)
        for chunk, labels in zip(chunks, labelled, strict=True):
            for view in range(self.options.views):
                key = chunk.info.recording, chunk.info.start, chunk.first
                # Seeded by the chunk, and so free of --nj.
                rng = np.random.default_rng([self.options.seed, crc32(repr(key).encode()), view])
                drawn[*key, view] = self._from_chunk(chunk, labels, rng)
        return drawn

    def _from_chunk(
        self, chunk: Chunk, labels: Mask, rng: np.random.Generator
    ) -> tuple[Examples, Heads]:
        info, options = chunk.info, self.options
        past, future = (FRAMES_PER_SECOND * seconds for seconds in options.reach)
        first = max(0, chunk.first - past)
        stretch = self.features.read(info, first, chunk.last + future)
        stretch = _varied(stretch, info.patient in self.free, options, rng)
        lead = (chunk.first - first) // FRAMES_PER_SECOND
        own = slice(lead, lead + labels.shape[1])
        inputs, usable = inputs_of(self.describe, stretch, options)
        inputs, usable = inputs[:, own], usable[:, own]
        rare, common = (self.chances.get((info.patient, label), 0.0) for label in (True, False))
        due = np.where(labels, rare, common) * usable / options.views
        places = _draws(due, rng)
        rows = inputs.reshape(due.size, -1)[places]
        seconds = _draws(due.sum(axis=0) * _HEADS_A_ROW * bool(options.units), rng)
        heads = with_regions(inputs[:, seconds], info.channels).transpose(1, 0, 2)
        absent = (0, 0), (0, len(self.features.front_end.montage.channels) - len(inputs))
        return (
            Examples(rows, labels.ravel()[places], np.full(len(places), info.recording)),
            Heads(
                np.pad(heads, (*absent, (0, 0))).astype(np.float16),
                np.pad(usable.T[seconds], absent),
                labels[:, seconds].max(axis=0),
                np.full(len(seconds), info.recording),
            ),
        )


def draw_examples(
    features: FeatureSet,
    describe: Describe,
    per_channel: bool,
    options: ExampleOptions,
    stage: Stage,
    runner: Runner,
) -> tuple[Examples, Heads]:
    piece = options.piece * FRAMES_PER_SECOND
    chunks = [cut for one in choose_chunks(features, options) for cut in one.cut(piece)]
    counts = Counter[Kind]()
    for chunk, labels in zip(chunks, _labels(features, chunks, per_channel), strict=True):
        counts[chunk.info.patient, True] += int(labels.sum())
        counts[chunk.info.patient, False] += int((~labels).sum())
    wanted = min(options.examples, counts.total())
    free = seizure_free(features.data)
    weights = shares(counts, options.patient_balance, free, options.free_share)
    chances = {kind: wanted * weight for kind, weight in weights.items()}
    draw = _Drawing(features, describe, per_channel, chances, free, options)
    tasks = [partial(draw, sorted(shard)) for shard in shard_chunks(chunks, runner)]
    results = runner.run(tasks, stage.out_dir / "log" / "examples.JOB.log", stage=stage)
    drawn = {key: one for result in results for key, one in result.items()}
    rows, heads = zip(*(drawn[key] for key in sorted(drawn)), strict=True)
    examples = Examples(*map(np.concatenate, zip(*rows, strict=True)))
    if examples.labels.all() or not examples.labels.any():
        lacking = "background" if examples.labels.any() else "seizure"
        raise IctusError(f"{features.path}: no second of {lacking} has a usable signal")
    return examples, Heads(*map(np.concatenate, zip(*heads, strict=True)))
