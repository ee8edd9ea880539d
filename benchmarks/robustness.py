"""What a model finds when held-out EEG is rearranged, loses channels or carries interference.

Usage: .venv/bin/python benchmarks/robustness.py [--only WORD] MODEL DATA_DIR [MODEL DATA_DIR...]
Each model, of duet, rhythm or boost, is applied at its operating point to people that it has not
seen. Several pairs, such as the folds of a cross-validation, are pooled.
"""

from timing import print_table  # isort: skip

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ictus.decode.detector import Detection
from ictus.decode.driver import judged
from ictus.decode.postprocess import postprocess
from ictus.detection.trained_model import TrainedModel, load_model
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.features.variation import machine_line
from ictus.hmm.chunks import runs
from ictus.io.spans import shared, total
from ictus.jobs.runner import Runner
from ictus.scoring.ovlp import ovlp
from ictus.scoring.roc import aurocs
from ictus.systems.trees.examples import seizing


class Clip(NamedTuple):
    stretch: Stretch
    labels: Any  # one a second


Change = Callable[[list[Clip], np.random.Generator], list[Clip]]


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


def losing(count: int) -> Change:
    return lambda clips, rng: [
        on_channels(clip, rng.permutation(clip.stretch.channels)[count:].tolist()) for clip in clips
    ]


def adding(make: Callable[[Stretch, np.random.Generator], Any]) -> Change:
    """`make` gives the (channel, sample) that is added to a clip."""
    return lambda clips, rng: [
        Clip(replace(one, feats=one.feats + make(one, rng).reshape(one.feats.shape)), labels)
        for one, labels in clips
    ]


def interference(microvolts: float) -> Change:
    return adding(lambda one, rng: machine_line(samples_of(one).shape, microvolts, rng))


def on_other_site(free: list[Clip]) -> Change:
    """A model that takes the site of the seizure-free people for background fails this."""

    def background(one: Stretch, rng: np.random.Generator) -> Any:
        other = samples_of(free[rng.integers(len(free))].stretch)
        return np.array([np.resize(row, one.feats[0].size) for row in other])[
            np.arange(len(one.channels)) % len(other)
        ]

    return adding(background)


def samples_of(stretch: Stretch) -> Any:
    return stretch.feats.reshape(len(stretch.channels), -1)


def changes(free: list[Clip]) -> dict[str, Change]:
    return {
        "as they are": lambda clips, rng: clips,
        "interference of up to 30 uV": interference(30),
        "interference of up to 90 uV": interference(90),
        **({"seizure-free people's EEG added": on_other_site(free)} if free else {}),
        "each seizure after background": after_background,
        "those pairs end to end": lambda clips, rng: [joined(after_background(clips, rng))],
        "10 random channels removed": losing(10),
    }


def read_people(model: TrainedModel, data: Path) -> dict[str, list[Clip]]:
    features, people = FeatureSet(features_for(data, model.front_end, Runner(nj=1))), {}
    for info in features.stretches:
        seconds = info.num_frames // FRAMES_PER_SECOND
        stretch = features.read(info, 0, seconds * FRAMES_PER_SECOND)
        clip = Clip(stretch, seizing(features, info, False)[0, :seconds])
        people.setdefault(info.patient, []).append(clip)
    return people


def is_free(clips: list[Clip]) -> bool:
    return not any(clip.labels.any() for clip in clips)


def figures(held_out: list[tuple[TrainedModel, str, list[Clip]]], change: Change) -> list[str]:
    rng, seconds, counts = np.random.default_rng(0), [], Counter[str]()
    longest = 0.0
    for model, person, clips in held_out:
        free = is_free(clips)
        for stretch, labels in change(clips, rng):
            scores = judged(stretch, model.detector.score(stretch).scores)
            detection = Detection("", len(scores), (), (), scores, None, ())
            alarms = [event[:2] for event in postprocess(detection, model.operating_point)]
            seizures = [span for span in runs(labels) if labels[span[0]]]
            found = ovlp(seizures, alarms)
            counts.update(found=found.hits, seizures=found.targets, seizing=total(seizures))
            counts.update(covered=total(shared(seizures, alarms)))
            counts["free" if free else "patients"] += found.false_alarms
            if free:
                longest = max([longest, *(stop - start for start, stop in alarms)])
            else:
                seconds.append((person, labels, scores))
    areas = aurocs(seconds)
    return [
        *(f"{area:.3f}" for area in (areas.pooled, areas.patient_mean)),
        f"{counts['found']}/{counts['seizures']}",
        f"{counts['covered'] / counts['seizing']:.0%}",
        *(f"{count:g}" for count in (counts["patients"], counts["free"], longest)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--only", default="", help="only the rows whose name holds this")
    parser.add_argument("pairs", type=Path, nargs="+")
    arguments, held_out = parser.parse_args(), []
    if len(arguments.pairs) % 2:
        parser.error("give a data directory after each model")
    for path, data in zip(arguments.pairs[::2], arguments.pairs[1::2], strict=True):
        model = load_model(path)
        held_out += [(model, *one) for one in read_people(model, data).items()]
    free = [clip for _, _, clips in held_out if is_free(clips) for clip in clips]
    wanted = {name: one for name, one in changes(free).items() if arguments.only in name}
    header = ["held-out EEG", "AUROC", "by patient", "found", "covered"]
    header += ["false alarms: patients", "seizure-free", "their longest, s"]
    print_table(header, [[name, *figures(held_out, change)] for name, change in wanted.items()])


if __name__ == "__main__":
    main()
