"""Fitting a trained model further to a user's own labelled recordings."""

import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.progress import warn
from ictus.corpora.build import scan
from ictus.corpora.faults import listed
from ictus.corpora.labels import known_with
from ictus.corpora.sources import Source, find_recordings
from ictus.detection.trained_model import AnyModel, AnyPath, check_export_path, export, load_model
from ictus.io.annotations.finding import LabelFinder
from ictus.jobs.runner import Runner
from ictus.signal.read_options import ReadOptions
from ictus.systems.trees.detector import Judges
from ictus.systems.trees.finetuning import TUNABLE, finetune_trees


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
    if model.system not in TUNABLE:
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
        base = Judges.of(model.stored)
    with tempfile.TemporaryDirectory(prefix="ictus-finetune-") as folder:
        data.write(train := Path(folder, "train"))
        exp = Path(folder, "exp")
        finetune_trees(model.stored, base, train, exp, Runner(nj=1))
        return export(exp, out, false_alarms=false_alarms)
