"""Cross-validated AUROC when the held-out EEG is rearranged or loses channels.

Usage: .venv/bin/python benchmarks/robustness.py WORK_DIR SYSTEM...
WORK_DIR is that of a run with --folds. Every row scores the same seconds.
"""

from timing import print_table  # isort: skip

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.hmm.chunks import runs
from ictus.jobs.runner import Runner
from ictus.models.manifest import read_model
from ictus.scoring.roc import aurocs
from ictus.systems import load_detector
from ictus.systems.trees.examples import seizing


class Clip(NamedTuple):
    stretch: Stretch
    labels: Any  # one a second


def on_channels(clip: Clip, names: list[str]) -> Clip:
    stretch, rows = clip.stretch, [clip.stretch.channels.index(name) for name in names]
    kept = {"feats": stretch.feats[rows], "usable": stretch.usable[rows]}
    return Clip(
        replace(stretch, channels=tuple(names), utterances=tuple(names), **kept), clip.labels
    )


def joined(clips: list[Clip]) -> Clip:
    shared = [c for c in clips[0].stretch.channels if all(c in o.stretch.channels for o in clips)]
    parts = [on_channels(clip, shared).stretch for clip in clips]
    feats, usable = np.hstack([p.feats for p in parts]), np.hstack([p.usable for p in parts])
    labels = np.concatenate([clip.labels for clip in clips])
    return Clip(replace(parts[0], feats=feats, usable=usable), labels)


def after_background(clips: list[Clip], rng: np.random.Generator) -> list[Clip]:
    """Each seizure behind a run of background of its own, as long as there are enough."""
    kinds: tuple[list[Clip], list[Clip]] = ([], [])
    for stretch, labels in clips:
        for first, last in runs(labels):
            frames = slice(first * FRAMES_PER_SECOND, last * FRAMES_PER_SECOND)
            cut = replace(stretch, feats=stretch.feats[:, frames], usable=stretch.usable[:, frames])
            kinds[int(labels[first])].append(Clip(cut, labels[first:last]))
    shuffled = [kinds[0][index] for index in rng.permutation(len(kinds[0]))]
    return [joined([one for one in pair if one]) for pair in zip_longest(shuffled, kinds[1])]


def losing(count: int) -> Callable[[list[Clip], np.random.Generator], list[Clip]]:
    return lambda clips, rng: [
        on_channels(clip, rng.permutation(clip.stretch.channels)[count:].tolist()) for clip in clips
    ]


CHANGES = {
    "as they are": lambda clips, rng: clips,
    "each seizure after background": after_background,
    "those pairs end to end": lambda clips, rng: [joined(after_background(clips, rng))],
    "4 random channels removed": losing(4),
    "10 random channels removed": losing(10),
}


def scored(work: Path, system: str, change: Any) -> Iterator[tuple[str, Any, Any]]:
    rng = np.random.default_rng(0)
    for fold in sorted((work / "cv").iterdir()):
        model = read_model(fold / "exp" / system)
        data = features_for(fold / "data/dev", FrontEnd.from_dict(model.front_end), Runner(nj=1))
        features, detector = FeatureSet(data), load_detector(model)
        for patient in features.patients:
            clips = []
            for info in (info for info in features.stretches if info.patient == patient):
                seconds = info.num_frames // FRAMES_PER_SECOND
                stretch = features.read(info, 0, seconds * FRAMES_PER_SECOND)
                clips.append(Clip(stretch, seizing(features, info, False)[0, :seconds]))
            for stretch, labels in change(clips, rng):
                yield patient, labels, detector.score(stretch).scores


def main(work: Path, systems: list[str]) -> None:
    rows = []
    for system in systems:
        for name, change in CHANGES.items():
            found = aurocs(scored(work, system, change))
            rows.append([system, name, f"{found.pooled:.3f}", f"{found.patient_mean:.3f}"])
    print_table(["system", "held-out clips", "AUROC", "by patient"], rows)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
