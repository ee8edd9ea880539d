"""Simulated stand-ins for TUEV, TUSL and TUAR, each in its own layout and label files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.random import Generator

from ictus.base.files import write_text
from ictus.base.options import Options, option
from ictus.base.progress import progress
from ictus.corpora.simulate import artifacts, transients
from ictus.corpora.simulate.corpus import simulation_stage, write_signals
from ictus.corpora.simulate.head import ELECTRODES, Patient, Signal
from ictus.corpora.simulate.scene import Scene
from ictus.corpora.simulate.seizures import habitual_seizure
from ictus.corpora.simulate.waves import Pattern, Wave
from ictus.io.annotations import write_annotation
from ictus.io.annotations.nedc import LAB_UNITS_A_SECOND, REC_LABELS, TCP_ORDER
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Annotation, Event, is_seizure

Programme = Sequence[tuple[Pattern, int]]  # patterns, and the seconds that each lasts
_RATE = 250


@dataclass(frozen=True, kw_only=True)
class EventCorpusOptions(Options):
    conf_name = "simulate_events"

    layout: Literal["tuev", "tusl", "tuar"] = option("tuev, tusl or tuar")
    seed: int = option("seed of everything simulated")
    patients: int = option("labelled patients; in tuev, every fourth pair is in eval", at_least=8)
    unlabelled_patients: int = option("patients without labels", at_least=1)
    seconds: int = option("length of each patient's recording", at_least=70)


def _calm(patient: Patient, t: Signal, rng: Generator) -> Wave:
    return Wave(np.zeros((len(ELECTRODES), len(t))), BACKGROUND)


def _programme(layout: str, number: int) -> Programme:
    if layout == "tusl":
        return [(habitual_seizure, 10), (artifacts.rhythmic_slowing, 10), (_calm, 10)]
    eyes = [(transients.eye_movement, 1)] * 4
    if layout == "tuar":
        long = (transients.chewing, transients.shivering, artifacts.muscle)
        seizure = [(habitual_seizure, 6)] * (number % 4 == 0)
        return [*eyes, *((one, 5) for one in (*long, transients.loose_electrode)), *seizure]
    # No patient has both kinds of periodic discharge.
    periodic = (transients.lateralised_discharges, transients.generalised_discharges)[number % 2]
    spikes, noise = [(transients.spike, 1)] * 5, [(transients.any_artifact, 4)] * 2
    return [(periodic, 16), *spikes, *eyes, *noise, (_calm, 6)]


def _scene(number: int, options: EventCorpusOptions) -> Scene:
    """The programme over and over in random order, with unlabelled pauses."""
    letters = "".join(chr(ord("a") + int(digit)) for digit in f"{number:05d}")
    patient = Patient.draw(f"sim{letters}", options.seed)
    scene = Scene(patient, f"{patient.name}_s001_t000", options.seconds, _RATE)
    programme, start = _programme(options.layout, number), 0.0
    while True:
        for index in scene.rng.permutation(len(programme)):
            pattern, seconds = programme[index]
            start = round(start + scene.rng.uniform(0.5, 2), 1)
            if start + seconds > scene.seconds:
                return scene
            scene.place(pattern, start, seconds)
            start += seconds


def _write_tuev(edf: Path, number: int, scene: Scene) -> None:
    """Every label is cut into seconds, in a .rec file and again in a .lab file for each channel."""
    name, session = scene.patient.name, f"{number:03d}"
    path = edf / "train" / name / f"{name}_00000001.edf"
    if number // 2 % 4 == 3:
        path = edf / "eval" / session / f"spsw_{session}_a_{'1' * (number % 2)}.edf"
    write_signals(path, scene)
    rows: list[str] = []
    labs: dict[int, list[str]] = {}
    for event in (event for event in scene.events() if event.channel != WHOLE_HEAD):
        channel, code = TCP_ORDER.index(event.channel), REC_LABELS.index(event.label) + 1
        for start in event.start + np.arange(round(event.stop - event.start)):
            rows.append(f"{channel},{start:.1f},{start + 1:.1f},{code}\n")
            times = (round(LAB_UNITS_A_SECOND * time) for time in (start, start + 1))
            labs.setdefault(channel, []).append("{} {} {}\n".format(*times, event.label))
    write_text(path.with_suffix(".rec"), "".join(rows))
    for channel, lines in labs.items():
        write_text(path.with_name(f"{path.stem}_ch{channel:03d}.lab"), "".join(lines))


def _write_csv(path: Path, scene: Scene, events: Sequence[Event]) -> None:
    by_channel = tuple(event for event in events if event.channel != WHOLE_HEAD)
    write_annotation(path, Annotation(scene.name, scene.seconds, by_channel))


def _in_session(edf: Path, scene: Scene) -> Path:
    return edf / scene.patient.name / "s001_2000" / "01_tcp_ar" / f"{scene.name}.edf"


def _write_tusl(edf: Path, number: int, scene: Scene) -> None:
    write_signals(path := _in_session(edf, scene), scene)
    events = [e._replace(label=SEIZURE) if is_seizure(e.label) else e for e in scene.events()]
    _write_csv(path.with_suffix(".csv"), scene, events)
    whole_head = (event for event in events if event.channel == WHOLE_HEAD)
    rows = (f"{event.start:.4f} {event.stop:.4f} {event.label} 1.0000\n" for event in whole_head)
    write_text(path.with_suffix(".tse_agg"), "version = tse_v1.0.0\n\n" + "".join(rows))


def _write_tuar(edf: Path, number: int, scene: Scene) -> None:
    write_signals(path := edf / "01_tcp_ar" / f"{scene.name}.edf", scene)
    events = scene.events()
    _write_csv(path.with_suffix(".csv"), scene, [e for e in events if not is_seizure(e.label)])
    if seizures := [event for event in events if is_seizure(event.label)]:
        _write_csv(path.with_name(f"{scene.name}_seiz.csv"), scene, seizures)


_WRITERS: dict[str, Callable[[Path, int, Scene], None]] = {
    "tuev": _write_tuev,
    "tusl": _write_tusl,
    "tuar": _write_tuar,
}


def main(root: Path, *, options: EventCorpusOptions) -> None:
    """Simulate an event corpus in <root>/labelled, and more patients in <root>/unlabelled.

    e.g.: local/simulate_events.sh --layout tuar corpus
    """
    with simulation_stage(root, options) as stage:
        if stage.is_current:
            return
        everyone = range(options.patients + options.unlabelled_patients)
        for number in progress(everyone, "simulating patients"):
            scene = _scene(number, options)
            if number < options.patients:
                _WRITERS[options.layout](stage.output / "labelled" / "edf", number, scene)
            else:
                write_signals(_in_session(stage.output / "unlabelled", scene), scene)
