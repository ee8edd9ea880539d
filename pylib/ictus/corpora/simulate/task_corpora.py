"""Simulated stand-ins for TUAB, and for TUSZ as seizure type and prediction use it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from ictus.base.options import Options, option
from ictus.base.progress import progress
from ictus.corpora.simulate import pathology
from ictus.corpora.simulate.corpus import simulation_stage, tuh_name, write_recording, write_signals
from ictus.corpora.simulate.head import Patient
from ictus.corpora.simulate.scene import Scene
from ictus.corpora.simulate.seizures import habitual_seizure
from ictus.corpora.simulate.transients import spike
from ictus.corpora.splits import SPLITS

_RATE = 250
_SEIZURE_SECONDS = 14


@dataclass(frozen=True, kw_only=True)
class TaskCorpusOptions(Options):
    conf_name = "simulate_task"

    task: Literal["abnormal", "seizure_type", "prediction"] = option("what the corpus is for")
    seed: int = option("seed of everything simulated")
    train_patients: int = option("patients in train", at_least=1)
    dev_patients: int = option("patients in dev; in TUAB, which has none, in train", at_least=1)
    eval_patients: int = option("patients in eval", at_least=1)
    seconds: int = option("length of a recording", at_least=30)
    preictal: bool = option("for prediction: whether anything heralds a seizure")


def _scene(patient: Patient, token: int, options: TaskCorpusOptions) -> Scene:
    scene = Scene(patient, f"{patient.name}_s001_t{token:03d}", options.seconds, _RATE)
    scene.add_artifacts()
    return scene


def _write_tusz(split: Path, scene: Scene) -> None:
    session = split / scene.patient.name / "s001_2000" / "01_tcp_ar"
    write_recording(session / f"{scene.name}.edf", scene)


def _abnormal(split: Path, number: int, patient: Patient, options: TaskCorpusOptions) -> None:
    """Every other patient is abnormal: slow all over, or slow and spiking at a focus."""
    is_abnormal, is_focal = number % 2, number % 6 == 5
    if is_abnormal and not is_focal:
        patient = replace(patient, alpha_hz=0.6 * patient.alpha_hz, slope=patient.slope + 0.3)
    scene = _scene(patient, 0, options)
    if is_focal:
        scene.place(pathology.focal_slowing, 0, scene.seconds)
        scene.scatter(spike, 6, (1, 1), labelled=False)
    folder = split.with_name("train") if split.name == "dev" else split
    folder /= "abnormal" if is_abnormal else "normal"
    write_signals(folder / "01_tcp_ar" / f"{scene.name}.edf", scene)


def _seizure_type(split: Path, number: int, patient: Patient, options: TaskCorpusOptions) -> None:
    """Patients take the types in turn, and have a seizure every half minute."""
    scene, types = _scene(patient, 0, options), pathology.SEIZURES_BY_TYPE
    scene.add_seizures(options.seconds // 30, types[number % len(types)], (6, 15))
    _write_tusz(split, scene)


def _prediction(split: Path, number: int, patient: Patient, options: TaskCorpusOptions) -> None:
    """One recording that ends in a seizure and one without, so the patient is no clue."""
    scene = _scene(patient, 0, options)
    onset = options.seconds - _SEIZURE_SECONDS - int(scene.rng.integers(5))
    scene.place(habitual_seizure, onset, _SEIZURE_SECONDS)
    if options.preictal:
        scene.place(pathology.preictal, 0, onset)
    _write_tusz(split, scene)
    _write_tusz(split, _scene(patient, 1, options))


_WRITERS: dict[str, Callable[[Path, int, Patient, TaskCorpusOptions], None]] = {
    "abnormal": _abnormal,
    "seizure_type": _seizure_type,
    "prediction": _prediction,
}


def main(root: Path, *, options: TaskCorpusOptions) -> None:
    """Simulate a corpus in the layout of TUAB v3 (abnormal) or TUSZ v2 (the other tasks).

    e.g.: local/simulate_task.sh --task prediction --preictal false corpus
    """
    with simulation_stage(root, options) as stage:
        if stage.is_current:
            return
        counts = options.train_patients, options.dev_patients, options.eval_patients
        homes = [split for split, count in zip(SPLITS, counts, strict=True) for _ in range(count)]
        for number, split in enumerate(progress(homes, "simulating patients")):
            patient = Patient.draw(tuh_name(number), options.seed)
            _WRITERS[options.task](stage.output / "edf" / split, number, patient, options)
