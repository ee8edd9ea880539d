"""Fitting a trained model further to a user's own labelled recordings."""

import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.base.progress import warn
from ictus.corpora.build import scan
from ictus.corpora.faults import listed
from ictus.corpora.labels import known_with
from ictus.corpora.sources import Source, find_recordings
from ictus.detection.trained_model import AnyModel, AnyPath, check_export_path, export, load_model
from ictus.io.annotations.finding import LabelFinder
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.signal.read_options import ReadOptions
from ictus.systems import duet, rhythm, system_module
from ictus.systems.trees.detector import Judges, ScoringOptions
from ictus.systems.trees.training import TreeOptions, train_trees

_TUNABLE: dict[str, type[TreeOptions]] = {"duet": duet.DuetOptions, "rhythm": rhythm.RhythmOptions}


def _options(model: Model) -> TreeOptions:
    """The model's networks and its way of scoring stay as they are."""
    kind = _TUNABLE[model.system]
    trained, kept = kind.from_dict(model.options), [one.name for one in fields(ScoringOptions)]
    settings = {name: getattr(trained, name) for name in (*kept, "hysteresis")}
    return replace(Conf().load(kind, "finetune"), units=0, **settings)


def finetune(
    recordings: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    model: AnyModel = None,
    *,
    false_alarms: float = 12,
    channel_map: AnyPath | Mapping[str, str] | None = None,
    unit: str | None = None,
    labels: AnyPath | None = None,
    prefer: str | None = None,
    extra_labels: Sequence[str] = (),
    trust_detections: bool = False,
) -> Path:
    """Add trees that mend a duet or rhythm model's errors on these recordings, and export it.

    Recordings are files or folders, and a file's folder is its patient. Labels are found as the
    recipes find them, or else in `labels`, a sheet or a folder.
    """
    model, out = load_model(model), Path(out)
    if model.system not in _TUNABLE:
        raise IctusError(
            f"{model.path}: is a {model.system} model; only rhythm and duet can be fine-tuned"
        )
    check_export_path(out)
    named = [recordings] if isinstance(recordings, str | os.PathLike) else recordings
    given = [Path(one) for one in named]
    found = (file for one in given for file in (find_recordings(one) if one.is_dir() else [one]))
    files = list({file.resolve(): file.absolute() for file in found}.values())
    sources = [Source(file, file.parent.name or "patient") for file in files]
    tops = [one for one in given if one.is_dir()]
    finder = LabelFinder(Path(labels) if labels else None, prefer, trust_detections, tops)
    reading = ReadOptions.of(channel_map, unit), known_with(extra_labels), finder
    data, findings = scan(sources, model.front_end.montage, *reading)
    if findings.faults:
        raise listed("mend or leave out what cannot be used", findings.faults)
    for note, names in findings.notes.items():
        warn(f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {note}")
    for label in findings.left_out:
        warn(f"left out {label}")
    if not any(entry.seizures() for entry in data.recordings.values()):
        raise IctusError("the labels hold no seizure; fine-tuning needs some, and some background")

    with model.blamed():
        base, options = Judges.of(model.stored), _options(model.stored)
    with tempfile.TemporaryDirectory(prefix="ictus-finetune-") as folder:
        data.write(train := Path(folder, "train"))
        exp = Path(folder, "exp")
        describe = system_module(model.system).describe
        train_trees(describe, True, train, exp, options, Runner(nj=1), base)
        return export(exp, out, false_alarms=false_alarms)
