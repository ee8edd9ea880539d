"""From a trained predictor to each second's risk."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.corpora.data_dir import DataDir
from ictus.features.compute import PatientFrames
from ictus.features.front_end import FrontEnd
from ictus.io.events import Event
from ictus.io.npz import read_npz
from ictus.io.spans import joined
from ictus.models.manifest import Model
from ictus.signal.recording import Recording
from ictus.tasks.excerpts.options import WEIGHTS
from ictus.tasks.excerpts.windows import Classifier, Excerpt, Scorer, Selection, Windowing, Windows
from ictus.tasks.prediction.alarm import ALARM_FILE, Alarm, risks
from ictus.tasks.prediction.options import CLASSES, BlendOptions, MlpOptions
from ictus.tasks.protocol import Findings
from ictus.trees.ensemble import Trees

FOREST = "forest.npz"
MLP_SETTINGS = "mlp.json"  # beside its weights, so that a blend can take both
WARNING = "preictal"
_LOWEST_SCORE = 1e-30  # 0 is for no decision


def select(data: DataDir) -> Selection:
    """Each recording whole, labelled by whether it holds a seizure."""
    data.require_labels()
    excerpts = []
    for entry in data.recordings.values():
        onset = min((start for start, _ in entry.seizures()), default=None)
        label = int(onset is not None)
        excerpts.append(Excerpt(entry.id, entry.patient, 0.0, entry.end, label, onset))
    return Selection(excerpts, [])


def by_second(front_end: FrontEnd) -> Windowing:
    return Windowing(front_end, 1, 1)


def _forest(trees: Trees, windows: Windows) -> NDArray[np.float64]:
    chance = trees.total(windows.reshape(len(windows), -1))
    return np.log(np.column_stack([1 - chance, chance]).clip(1e-6))


def _blended(forest: Scorer, mlp: Scorer, weight: float, windows: Windows) -> NDArray[np.float64]:
    mixed = weight * np.exp(forest(windows)) + (1 - weight) * np.exp(mlp(windows))
    return np.log(mixed.clip(_LOWEST_SCORE))


def assemble(
    directory: Path, files: Sequence[str], front_end: FrontEnd, blend: BlendOptions | None
) -> Classifier:
    """The forest or the MLP among these files, or their blend; as yet without an alarm."""
    windowing = by_second(front_end)
    parts: list[Scorer] = []
    if FOREST in files:
        parts.append(partial(_forest, read_npz(directory / FOREST, Trees)))
    if WEIGHTS in files:
        from ictus.tasks.excerpts.network import load_scorer  # needs torch
        from ictus.tasks.prediction.mlp import Mlp

        options = MlpOptions.from_dict(read_json(directory / MLP_SETTINGS))
        parts.append(load_scorer(Mlp(windowing, options), directory, options.use_gpu))
    scorer = partial(_blended, parts[0], parts[1], blend.forest_weight) if blend else parts[0]
    return Classifier(CLASSES, windowing, select, scorer)


def load(model: Model) -> Classifier:
    is_blend = model.system == BlendOptions.conf_name
    blend = BlendOptions.from_dict(model.options) if is_blend else None
    bare = assemble(model.directory, model.files, FrontEnd.from_dict(model.front_end), blend)
    return replace(bare, settings=read_json(model.directory / ALARM_FILE))


def apply(model: Model, recording: Recording) -> Findings:
    classifier = load(model)
    alarm = Alarm(**classifier.settings)
    stretches = PatientFrames([recording], classifier.windowing.front_end).of(recording)
    known = risks(classifier.score(stretches, (0, recording.end)), recording.end, alarm.smoothing)
    if np.isnan(known).all():
        raise IctusError(
            f"{recording.name}: has no {alarm.smoothing} s of usable signal, which each of this "
            "model's decisions needs"
        )
    sounding = np.flatnonzero(known > alarm.threshold).tolist()
    events = [
        Event(a, min(b, recording.end), WARNING, confidence=float(known[int(a) : int(b)].mean()))
        for a, b in joined((float(second), second + 1.0) for second in sounding)
    ]
    judged = int(np.count_nonzero(~np.isnan(known)))
    summary = {
        "seconds_judged": judged,
        "share_in_alarm": len(sounding) / judged,
        "share_by_chance": alarm.false_alarms,
        "threshold": alarm.threshold,
    }
    return Findings(events, np.nan_to_num(known.clip(_LOWEST_SCORE)).astype(np.float32), summary)
