"""A model that is ready to apply, from an experiment directory or from one exported file."""

import json
import os
import shutil
import tempfile
import traceback
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, read_json
from ictus.decode.calibration import SAME_ALARM_SECONDS, Calibration
from ictus.decode.detector import Detector
from ictus.decode.postprocess import PostprocessOptions, operating_point
from ictus.features.front_end import FrontEnd
from ictus.models.exported import check_export_path, check_sizes, pack, unpack
from ictus.models.manifest import MANIFEST, TUNED_POSTPROCESSING, read_model
from ictus.systems import load_detector

__all__ = ["STARTER", "TrainedModel", "check_export_path", "export", "load_model"]

STARTER = Path(__file__).parents[1] / "starter.ictus"
_MISFIT = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
    RecursionError,
)


def _is_ours(error: BaseException) -> bool:
    """Whether it arose in importing or compiling code, where no file of a model's is read."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return any(
        frame.f_code.co_name == "<module>"
        or frame.f_globals.get("__name__", "").startswith("numba")
        for frame in frames
    )


class TrainedModel:
    """A model ready to apply. `system`, `task` and `channels` describe it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_dir():
            directory = path
            settings = filter(Path.is_file, (path / MANIFEST, path / TUNED_POSTPROCESSING))
            check_sizes(path, {file.name: file.stat().st_size for file in settings})
        elif path.is_file():
            directory = Path(tempfile.mkdtemp(prefix="ictus-model-"))
            weakref.finalize(self, shutil.rmtree, directory, ignore_errors=True)
            unpack(path, directory)
        else:
            raise IctusError(f"{path}: no such model; name an exp/<system> or an exported model")
        self._directory = directory
        with self.blamed():
            self.stored = read_model(directory)
            self.front_end = FrontEnd.from_dict(self.stored.front_end)
            self.operating_point = operating_point(self.stored)
        self.system, self.task = self.stored.system, self.stored.task
        self.channels = self.front_end.montage.channels
        self.is_tuned = (directory / TUNED_POSTPROCESSING).is_file()

    def __repr__(self) -> str:
        return f"<{self.task} model {self.system} from {self.path}>"

    @cached_property
    def detector(self) -> Detector:
        with self.blamed():
            return load_detector(self.stored)

    def point_for(self, false_alarms: float) -> PostprocessOptions:
        """The operating point for this many false alarms a day. It adds no wait to an alarm."""
        with self.blamed():
            threshold = Calibration.of(self.stored).threshold_for(false_alarms)
        point = self.operating_point.at_threshold(threshold)
        return replace(point, min_duration=0, merge_gap=SAME_ALARM_SECONDS)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report faults in the model's files under the name that the user gave."""
        try:
            yield
        except IctusError as error:
            if _is_ours(error):
                raise
            message = str(error).replace(str(self._directory), str(self.path))
            named = str(self.path) in message
            raise IctusError(message if named else f"{self.path}: {message}") from error
        except MemoryError as error:
            raise IctusError(f"{self.path}: there is not enough memory to load it") from error
        except (*_MISFIT, RuntimeError, ImportError) as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
            if isinstance(error, _MISFIT) and not _is_ours(error):
                raise IctusError(f"{self.path}: is damaged ({cause}); copy it again") from error
            raise IctusError(
                f"ictus cannot run here ({cause}); `ictus doctor` checks the installation"
            ) from error


AnyPath = str | os.PathLike[str]
AnyModel = AnyPath | TrainedModel | None


def load_model(path: AnyModel = None) -> TrainedModel:
    """Open an experiment directory, an exported model or, by default, the starter model."""
    if isinstance(path, TrainedModel):
        return path
    return TrainedModel(STARTER if path is None else Path(path))


def export(model: AnyModel, out: AnyPath, *, false_alarms: float | None = None) -> Path:
    """Pack a trained model into one file. The same model always gives the same bytes."""
    model, out = load_model(model), Path(out)
    directory = model.stored.directory
    members = {name: read_bytes(directory / name) for name in model.stored.files}
    # Patient ids are folder names of the corpus, which must not travel with the model.
    settings = {MANIFEST: read_json(directory / MANIFEST) | {"train_patients": []}}
    if "train_signals" in settings[MANIFEST]:
        settings[MANIFEST]["train_signals"] = []
    if false_alarms is not None:
        settings[TUNED_POSTPROCESSING] = model.point_for(false_alarms).to_dict()
    elif model.task == "seizure":
        settings[TUNED_POSTPROCESSING] = model.operating_point.to_dict()
    members |= {name: json.dumps(value, indent=1).encode() for name, value in settings.items()}
    pack(members, out)
    return out
