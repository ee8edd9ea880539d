"""The TDNN's training sequences: described once, stored aside, and drawn afresh for each batch."""

import itertools
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.decode.driver import mean_by_second
from ictus.features.descriptor_stream import DIM, FUTURE, GROWTH_WITH_GAIN, PAST, describe
from ictus.features.feature_set import FeatureSet
from ictus.features.sampling import Sampler
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.chunks import (
    SEIZURE_PHONE,
    Chunk,
    ChunkOptions,
    choose_chunks,
    phones_of,
    shard_chunks,
)
from ictus.io.ark import ArkWriter, read_entry
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.systems.chain.embedding import Embedding, Excerpt, Floats

_LONGEST_FRAMES = 300 * FRAMES_PER_SECOND
_SEAM_SHARE = 0.5  # of the sequences are joined from two places
_EMBEDDINGS = 12  # of each patient, from EEG with more or less seizure in it
_EMBEDDING_CUTS, _CUT_SECONDS = 8, 15
_MOST_SEIZURE = 0.7  # of the EEG behind an embedding; one embedding is of seizure alone
_STANDARDISING_CUTS = 400


@dataclass(frozen=True, kw_only=True)
class SequenceOptions(ChunkOptions):
    sequence_seconds: int = option("length of a training sequence", at_least=2)
    sequence_channels: int = option("channels drawn for it", at_least=1)
    patient_balance: float = option(
        "1 draws equally from each patient, and 0 in proportion to their seconds", at_least=0
    )
    seizure_free_share: float = option("share of the sequences from people with no seizure")
    quiet_share: float = option("quietest share of a patient's EEG that gives the embedding")
    swap_share: float = option("share of the sequences shown with another person's embedding")
    gain_spread: float = option("deviation of the log of a random gain", at_least=0)


class _Matrix(NamedTuple):
    """Stored seconds. A row holds each channel's descriptors, if it is usable, and its label."""

    entry: str
    channels: tuple[str, ...]
    classes: NDArray[np.int8]  # of the head, by second: 1 for seizure, and -1 with no signal


class _Person:
    def __init__(self, matrices: list[_Matrix]) -> None:
        self._matrices = matrices
        self._samplers = [
            Sampler(((one.classes == seizure) - 1 for one in matrices), 1) for seizure in (0, 1)
        ]
        self.embeddings: list[Embedding] = []

    def seconds(self, seizure: bool) -> int:
        return self._samplers[seizure].sizes[0]

    def cut(self, seizure: bool, most: int, rng: np.random.Generator) -> tuple[Excerpt, Any]:
        """Up to `most` seconds around one of that class, or else of the other, and their labels."""
        drawn = self._samplers[seizure if self.seconds(seizure) else not seizure].sets(1, rng)
        entry, channels, classes = self._matrices[drawn.sequence.item()]
        count = min(most, len(classes))
        first = min(max(int(drawn.place.item() - rng.integers(count)), 0), len(classes) - count)
        rows = read_entry(entry, first, first + count).reshape(count, len(channels), -1)
        rows = rows.transpose(1, 0, 2)
        return Excerpt(channels, rows[..., :DIM], rows[..., DIM] > 0), rows[..., DIM + 1]


def _store(features: FeatureSet, archive: Path, chunks: list[Chunk]) -> dict[str, _Person]:
    people: dict[str, list[_Matrix]] = {}
    with ArkWriter(archive) as ark:
        for info, own in itertools.groupby(sorted(chunks), lambda chunk: chunk.info):
            labels = mean_by_second(phones_of(features, info) == SEIZURE_PHONE) >= 0.5
            for _, first, last in (cut for chunk in own for cut in chunk.cut(_LONGEST_FRAMES)):
                start = max(0, first - PAST * FRAMES_PER_SECOND)
                stretch = features.read(info, start, last + FUTURE * FRAMES_PER_SECOND)
                usable = mean_by_second(stretch.usable) >= 0.5
                seizing = labels[:, start // FRAMES_PER_SECOND :][:, : usable.shape[1]]
                rows = np.dstack([describe(stretch.feats, usable), usable, seizing])
                rows = rows[:, (first - start) // FRAMES_PER_SECOND :]
                rows = rows[:, : -((first - last) // FRAMES_PER_SECOND)]
                classes = np.where(rows[..., DIM].any(axis=0), rows[..., -1].any(axis=0), -1)
                if classes.max() >= 0:
                    rows = rows.swapaxes(0, 1).reshape(len(classes), -1)
                    entry = ark.write(str(len(ark.entries)), rows)
                    matrix = _Matrix(entry, info.channels, classes.astype(np.int8))
                    people.setdefault(info.patient, []).append(matrix)
    return {name: _Person(matrices) for name, matrices in people.items()}


def _embed(
    people: dict[str, _Person], prior: Floats, options: SequenceOptions
) -> dict[str, list[Embedding]]:
    """Decoding cannot know how much of a patient's EEG is seizure, so training varies it."""
    found: dict[str, list[Embedding]] = {name: [] for name in people}
    for name, person in people.items():
        rng = np.random.default_rng([options.seed, crc32(name.encode())])
        for share in (*np.linspace(0, _MOST_SEIZURE, _EMBEDDINGS - 1), 1):
            classes = np.arange(0.5, _EMBEDDING_CUTS) < share * _EMBEDDING_CUTS
            cuts = (person.cut(bool(seizure), _CUT_SECONDS, rng)[0] for seizure in classes)
            found[name].append(Embedding.estimate(cuts, options.quiet_share, prior))
    return found


class Sequences:
    """Both classes come equally from each patient, so a patient's look says nothing of them."""

    def __init__(self, people: list[_Person], options: SequenceOptions) -> None:
        self.people, self.options = people, options
        seizure, background = (np.array([one.seconds(k) for one in people]) for k in (True, False))
        self.seconds = int(seizure.sum() + background.sum())
        weights = (seizure + background) ** (1.0 - options.patient_balance)
        ill, free = weights * (seizure > 0), weights * (seizure == 0)
        self._chances = ill / ill.sum()
        if free.any():
            self._chances += options.seizure_free_share * (free / free.sum() - self._chances)
        self.typical_rows = self._draw_rows()
        self._unadapted = Embedding(np.median(self.typical_rows, axis=0), {})

    @classmethod
    def prepare(
        cls, features: FeatureSet, options: SequenceOptions, stage: Stage, runner: Runner
    ) -> "Sequences":
        shards = shard_chunks(choose_chunks(features, options), runner, by_patient=True)
        log = stage.out_dir / "log"
        tasks = [
            partial(_store, features, stage.scratch / f"egs.{job}of{len(shards)}.ark", shard)
            for job, shard in enumerate(shards, 1)
        ]
        groups = list(runner.run(tasks, log / "egs.JOB.log", stage=stage))
        people = dict(sorted(item for group in groups for item in group.items()))
        for seizure, name in enumerate(("background", "seizure")):
            if not any(person.seconds(bool(seizure)) for person in people.values()):
                raise IctusError(f"{features.path}: no second of {name} has a usable signal")
        sequences = cls(list(people.values()), options)
        embed = [partial(_embed, group, sequences._unadapted.head, options) for group in groups]
        for found in runner.run(embed, log / "embed.JOB.log", stage=stage):
            for name, embeddings in found.items():
                people[name].embeddings = embeddings
        return sequences

    def _person(self, rng: np.random.Generator) -> _Person:
        return self.people[rng.choice(len(self.people), p=self._chances)]

    def _draw_rows(self) -> Floats:
        """Descriptors of single channels and seconds, as training draws them."""
        rng = np.random.default_rng(self.options.seed)
        classes = (bool(number % 2) for number in range(_STANDARDISING_CUTS))
        cuts = (self._person(rng).cut(seizure, 1, rng)[0] for seizure in classes)
        return np.concatenate([cut.descriptors[cut.usable] for cut in cuts])

    def draw(self, seed: int, adapted: bool) -> tuple[NDArray[Any], ...]:
        """One sequence: the network's four inputs, and whether each second is labelled seizure.

        Seams join every pair of classes, so neither a seam nor an end says anything of them.
        """
        options, rng = self.options, np.random.default_rng(seed)
        person, shape = self._person(rng), (options.sequence_channels, options.sequence_seconds)
        frames = np.zeros((*shape, DIM), np.float32)
        usable, seizing = np.zeros((2, *shape), bool)
        done, channels = 0, list[str]()
        most = int(rng.integers(1, shape[1])) if rng.random() < _SEAM_SHARE else shape[1]
        while done < shape[1]:
            cut, labels = person.cut(rng.random() < 0.5, most, rng)
            channels = channels or [str(one) for one in rng.permutation(cut.channels)[: shape[0]]]
            rows = [row for row, name in enumerate(channels) if name in cut.channels]
            own = [cut.channels.index(channels[row]) for row in rows]
            place = rows, slice(done, done + labels.shape[1])
            frames[place], usable[place] = cut.descriptors[own], cut.usable[own]
            seizing[place] = labels[own]
            done += labels.shape[1]
            most = shape[1] - done
        channels += [""] * (shape[0] - len(channels))
        gain = GROWTH_WITH_GAIN * np.float32(rng.normal(0, options.gain_spread))
        baseline = shown = person.embeddings[rng.integers(_EMBEDDINGS)].of(channels) + gain
        if not adapted:
            baseline = shown = self._unadapted.of(channels)
        elif rng.random() < options.swap_share:
            shown = self._person(rng).embeddings[rng.integers(_EMBEDDINGS)].of(channels) + gain
        return frames + gain, usable, baseline, shown, seizing
