"""A trained model: model.json and the files that it lists, in one directory."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.base.files import read_json, refuse_newer, write_json
from ictus.base.options import Options
from ictus.models.seen import Seen

# Format 1 lacks train_signals, and the options that later releases added. It is read as it is:
# an absent option takes its default in the code, which is always the earlier behaviour.
FORMAT_VERSION = 2
MANIFEST = "model.json"
TUNED_POSTPROCESSING = "postprocess.json"  # beside the manifest, once tuned on dev
TUNED_ON = "tuned_on.json"  # whose EEG that was
TRAINING_COST = "training.json"  # its files and CPU time; apart, since it differs between runs


@dataclass(frozen=True)
class Model:
    directory: Path
    system: str  # the module of ictus.systems (or ictus.tasks) that loads it
    task: str  # "seizure" for a Detector
    front_end: dict[str, Any]  # FrontEnd.to_dict(): the montage's pairs and feature settings
    options: dict[str, Any]
    files: tuple[str, ...]
    train_patients: tuple[str, ...]
    train_signals: tuple[str, ...] = ()

    @property
    def seen(self) -> Seen:
        return Seen(frozenset(self.train_patients), frozenset(self.train_signals))

    @property
    def paths(self) -> list[Path]:
        """What a stage that uses the model depends on."""
        return [self.directory / name for name in (MANIFEST, *self.files)]


def write_manifest(
    directory: Path,
    *,
    system: str,
    front_end: dict[str, Any],
    options: Options,
    files: Sequence[str],
    train_patients: Iterable[str],
    train_signals: Iterable[str] = (),
    task: str = "seizure",
) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "system": system,
        "task": task,
        "front_end": front_end,
        "options": options.to_dict(),
        "files": list(files),
        "train_patients": sorted(train_patients),
        "train_signals": sorted(train_signals),
    }
    write_json(directory / MANIFEST, manifest)


def read_model(directory: Path) -> Model:
    path = directory / MANIFEST
    if not path.is_file():
        raise IctusError(f"{directory}: holds no {MANIFEST}; train the model first")
    manifest = read_json(path)
    try:
        refuse_newer(path, manifest["format_version"], FORMAT_VERSION)
        model = Model(
            directory,
            str(manifest["system"]),
            str(manifest["task"]),
            dict(manifest["front_end"]),
            dict(manifest["options"]),
            tuple(manifest["files"]),
            tuple(manifest["train_patients"]),
            tuple(manifest["train_signals"] if manifest["format_version"] > 1 else ()),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise IctusError(f"{path}: not a model manifest: {error!r}") from error
    for name in model.files:
        if Path(name).name != name or not (directory / name).is_file():
            raise IctusError(f"{directory}: the model's file {name!r} is missing")
    return model
