"""Scenes as files: one recording with its labels, or a whole corpus."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Options, option
from ictus.base.progress import progress
from ictus.corpora.simulate.head import ELECTRODES, Patient
from ictus.corpora.simulate.scene import Scene
from ictus.corpora.splits import SPLITS
from ictus.io.annotations import write_annotation
from ictus.io.edf_writer import write_edf
from ictus.io.events import WHOLE_HEAD, Annotation, is_seizure
from ictus.jobs.digests import STATE_DIR
from ictus.jobs.stage import Stage


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(Options):
    conf_name = "simulate"

    seed: int = option("seed of everything simulated")
    train_patients: int = option("patients in train", at_least=1)
    dev_patients: int = option("patients in dev", at_least=1)
    eval_patients: int = option("patients in eval", at_least=1)
    recordings: int = option("recordings a patient", at_least=1)
    seconds: int = option("length of a recording", at_least=10)
    seizures_per_hour: float = option("how often seizures come", at_least=0)
    artifacts: float = option("scales how often artifacts come", at_least=0)
    rate: int = option("sample rate in Hz", at_least=128)


def tuh_name(number: int) -> str:
    """A patient's name of eight letters, as in Temple's corpora."""
    return "sim" + "".join(chr(ord("a") + int(digit)) for digit in f"{number:05d}")


def write_signals(
    path: Path, scene: Scene, electrodes: Sequence[str] = ELECTRODES, label: str = "EEG {}-REF"
) -> None:
    """The scene's `electrodes` as referential EDF+, streamed."""
    rows = [ELECTRODES.index(name) for name in electrodes]
    blocks = (block[rows] for block in scene.blocks())
    write_edf(path, [label.format(name) for name in electrodes], blocks, scene.rate)


def write_recording(path: Path, scene: Scene) -> None:
    """The EDF, with typed per-channel labels in a .csv and whole-head seizures in a .csv_bi."""
    write_signals(path, scene)
    events = scene.events()
    by_channel = tuple(event for event in events if event.channel != WHOLE_HEAD)
    seizures = tuple(event for event in events if is_seizure(event.label))
    write_annotation(path.with_suffix(".csv"), Annotation(path.stem, scene.seconds, by_channel))
    write_annotation(path.with_suffix(".csv_bi"), Annotation(path.stem, scene.seconds, seizures))


def scenes_of(name: str, options: SimulateOptions) -> list[Scene]:
    """One patient's recordings, with seizures spread evenly over them."""
    patient, scenes = Patient.draw(name, options.seed), []
    each = options.seizures_per_hour * options.seconds / 3600
    for index in range(options.recordings):
        scene = Scene(patient, f"{name}_r{index + 1:02d}", options.seconds, options.rate)
        scene.add_seizures(math.ceil(each * (index + 1)) - math.ceil(each * index))
        scene.add_artifacts(options.artifacts)
        scenes.append(scene)
    return scenes


def simulation_stage(root: Path, options: Options) -> Stage:
    """The stage that fills `root`, which must not be someone's real corpus."""
    if not (root / STATE_DIR / "simulate").is_dir() and any(root.glob("[!.]*")):
        raise IctusError(
            f"{root}: holds files that were not simulated; name a new directory, "
            "or use the recipe for your corpus, such as egs/custom"
        )
    return Stage(root, "simulate", settings=options)


def simulate_corpus(root: Path, options: SimulateOptions) -> None:
    """Fill <root>/{train,dev,eval}/<patient>/, unless it already holds this very corpus."""
    with simulation_stage(root, options) as stage:
        if stage.is_current:
            return
        counts = (options.train_patients, options.dev_patients, options.eval_patients)
        patients = [
            (split, f"sim_{split}{number:02d}")
            for split, count in zip(SPLITS, counts, strict=True)
            for number in range(1, count + 1)
        ]
        for split, name in progress(patients, "simulating patients"):
            for scene in scenes_of(name, options):
                write_recording(stage.output / split / name / f"{scene.name}.edf", scene)
