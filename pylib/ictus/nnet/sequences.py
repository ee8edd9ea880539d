"""What an earlier pass makes of each stretch, a few short vectors a second, on disk."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.files import built_aside
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import Stretch
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.montage_input import bounce

FeatureSequence = NDArray[np.float32]  # second, step within it, value; NaN where there is no signal


@dataclass(frozen=True)
class StoredSequences:
    """The seconds of all stretches, end to end."""

    path: Path
    shape: tuple[int, ...]  # of one second
    bounds: NDArray[np.int64]  # stretch k has seconds bounds[k]:bounds[k + 1]
    labels: NDArray[np.int8]  # negative where a second is not to be learnt from

    def mapped(self) -> FeatureSequence:
        return np.memmap(self.path, np.float32, "r").reshape(-1, *self.shape)

    def label_sequences(self) -> list[NDArray[np.int8]]:
        return np.split(self.labels, self.bounds[1:-1])


def windows(sequence: FeatureSequence, plans: NDArray[np.int64], seconds: int) -> FeatureSequence:
    """(window, step, value) around the second of each (low, second, high) in `plans`.

    A window sees only seconds low:high. Beyond them the sequence plays backwards.
    """
    rate = sequence.shape[1]
    low, centre, high = (rate * plans[:, [column]] for column in range(3))
    steps = centre - low + np.arange(seconds * rate) - (seconds - 1) * rate // 2
    return sequence.reshape(-1, sequence.shape[2])[low + bounce(steps, high - low)[0]]


def store_sequences(
    features: FeatureSet,
    sequence_of: Callable[[Stretch], FeatureSequence],
    labels_of: Callable[[FeatureSet, StretchInfo], NDArray[np.int8]],
    stage: Stage,
    runner: Runner,
) -> StoredSequences:
    """A data directory's sequences in the stage's scratch, in an order that --nj leaves alone."""
    infos, path = features.stretches, stage.scratch / "sequences"
    work = np.cumsum([info.num_frames * len(info.channels) for info in infos])
    jobs = runner.num_jobs(len(infos))
    edges = np.unique([0, *work.searchsorted(work[-1] * np.arange(1, jobs) / jobs), len(infos)])
    parts = {
        path.with_name(f"sequences.{first}-{last}"): infos[first:last]
        for first, last in pairwise(edges)
    }
    tasks = [partial(_store, features, sequence_of, labels_of, *part) for part in parts.items()]
    results = list(runner.run(tasks, stage.out_dir / "log" / "sequences.JOB.log", stage=stage))
    with built_aside(path) as aside, aside.open("wb") as whole:
        for part in parts:
            with part.open("rb") as stream:
                shutil.copyfileobj(stream, whole)
    labels = [sequence for _, sequences in results for sequence in sequences]
    return StoredSequences(
        path, results[0][0], np.cumsum([0, *map(len, labels)]), np.concatenate(labels)
    )


def _store(
    features: FeatureSet,
    sequence_of: Callable[[Stretch], FeatureSequence],
    labels_of: Callable[[FeatureSet, StretchInfo], NDArray[np.int8]],
    path: Path,
    infos: list[StretchInfo],
) -> tuple[tuple[int, ...], list[NDArray[np.int8]]]:
    labels = []
    with built_aside(path) as aside, aside.open("wb") as stream:
        for info in infos:
            sequence = sequence_of(features.read(info))
            stream.write(sequence.astype(np.float32).tobytes())
            labels.append(
                np.where(np.isnan(sequence).any(axis=(1, 2)), -1, labels_of(features, info))
            )
    return sequence.shape[1:], labels
