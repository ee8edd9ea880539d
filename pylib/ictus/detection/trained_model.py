"""A model as one file: a zip of its manifest, the files that it lists and its operating point."""

import json
import os
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import built_aside, read_bytes, read_json
from ictus.decode.calibration import SAME_ALARM_SECONDS, Calibration
from ictus.decode.detector import Detector
from ictus.decode.postprocess import PostprocessOptions, operating_point
from ictus.features.front_end import FrontEnd
from ictus.models.manifest import MANIFEST, TUNED_POSTPROCESSING, read_model
from ictus.systems import load_detector

STARTER = Path(__file__).parents[1] / "starter.ictus"
MAX_UNPACKED_BYTES = 4 << 30
MAX_MEMBERS = 256
_PLAIN_NAME = re.compile(r"\w[\w.+-]{0,99}", re.ASCII)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
    RuntimeError,
)


class TrainedModel:
    """A model ready to apply. `system`, `task` and `channels` describe it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_dir():
            directory = path
        elif path.is_file():
            directory = Path(tempfile.mkdtemp(prefix="ictus-model-"))
            weakref.finalize(self, shutil.rmtree, directory, ignore_errors=True)
            _unpack(path, directory)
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
            message = str(error).replace(str(self._directory), str(self.path))
            named = str(self.path) in message
            raise IctusError(message if named else f"{self.path}: {message}") from error
        except _DAMAGE as error:
            raise IctusError(f"{self.path}: is damaged ({error!r}); copy it again") from error


AnyPath = str | os.PathLike[str]
AnyModel = AnyPath | TrainedModel | None


def load_model(path: AnyModel = None) -> TrainedModel:
    """Open an experiment directory, an exported model or, by default, the starter model."""
    if isinstance(path, TrainedModel):
        return path
    return TrainedModel(STARTER if path is None else Path(path))


def check_export_path(out: Path) -> None:
    if out.is_dir() or (out.exists() and not zipfile.is_zipfile(out)):
        raise IctusError(f"{out}: exists and is not an exported model; name a new file")


def export(model: AnyModel, out: AnyPath, *, false_alarms: float | None = None) -> Path:
    """Pack a trained model into one file. The same model always gives the same bytes."""
    model, out = load_model(model), Path(out)
    directory = model.stored.directory
    members = {name: read_bytes(directory / name) for name in model.stored.files}
    check_export_path(out)
    # Patient ids are folder names of the corpus, which must not travel with the model.
    settings = {MANIFEST: read_json(directory / MANIFEST) | {"train_patients": []}}
    if false_alarms is not None:
        settings[TUNED_POSTPROCESSING] = model.point_for(false_alarms).to_dict()
    elif model.task == "seizure":
        settings[TUNED_POSTPROCESSING] = model.operating_point.to_dict()
    members |= {name: json.dumps(value, indent=1).encode() for name, value in settings.items()}
    with built_aside(out) as aside, zipfile.ZipFile(aside, "w") as archive:
        for name, content in sorted(members.items()):
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return out


def _unpack(path: Path, directory: Path) -> None:
    cure = "make one with `ictus export`"
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if MANIFEST not in archive.namelist():
                raise IctusError(f"{path}: not an exported model: it holds no {MANIFEST}; {cure}")
            if len(members) > MAX_MEMBERS or sum(m.file_size for m in members) > MAX_UNPACKED_BYTES:
                raise IctusError(
                    f"{path}: over the limit of {MAX_MEMBERS} files or "
                    f"{MAX_UNPACKED_BYTES >> 30} GiB unpacked; {cure}"
                )
            for member in members:
                if not _PLAIN_NAME.fullmatch(member.filename):
                    raise IctusError(f"{path}: {member.filename!r} is no model's file name; {cure}")
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise IctusError(f"{path}: is packed by an unknown method; {cure}")
                with (
                    archive.open(member) as packed,
                    (directory / member.filename).open("xb") as file,
                ):
                    shutil.copyfileobj(packed, file)
    except (*_DAMAGE, OSError) as error:
        raise IctusError(f"{path}: not a readable exported model ({error}); {cure}") from error
