"""`ictus.detect`: one recording, from a file, an array or MNE."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ictus.base.errors import IctusError
from ictus.detection.outputs import Outputs, check_writable
from ictus.detection.pipeline import Pipeline
from ictus.detection.result import Result
from ictus.detection.timeline import Part
from ictus.detection.trained_model import AnyModel, AnyPath
from ictus.io.formats import open_source, recording_stem
from ictus.io.mne_raw import RawSource
from ictus.io.source import ArraySource, SignalSource
from ictus.signal.read_options import ReadOptions


def _is_raw(source: object) -> bool:
    return sys.modules.get("mne") is not None and isinstance(source, sys.modules["mne"].io.BaseRaw)


def _opened(
    source: Any, labels: Sequence[str] | None, rate: float | None
) -> tuple[SignalSource, str, Path | None]:
    """The signals, their name in the results, and the file that they came from."""
    is_file = isinstance(source, str | os.PathLike)
    if not is_file and not _is_raw(source):
        if labels is None or rate is None:
            raise IctusError("an array needs labels=[...] for its rows and rate= in Hz")
        return ArraySource(source, labels, rate), "array", None
    if labels is not None or rate is not None:
        what = f"{source}: a file" if is_file else "an mne.io.Raw"
        raise IctusError(f"{what} has its own labels and rate; see channel_map")
    if is_file:
        return open_source(Path(source)), recording_stem(Path(source)), Path(source)
    name = recording_stem(Path(source.filenames[0] or "raw"))
    signals = RawSource(source, name)
    signals.warn_of_splices()
    return signals, name, None


def detect(
    source: AnyPath | ArrayLike,
    model: AnyModel = None,
    *,
    labels: Sequence[str] | None = None,
    rate: float | None = None,
    channel_map: AnyPath | Mapping[str, str] | None = None,
    unit: str | None = None,
    threshold: float | None = None,
    false_alarms: float | None = None,
    prior: float | None = None,
    type_model: AnyModel = None,
    out: AnyPath | None = None,
) -> Result:
    """Apply a model, or else the starter model, to a file, an `mne.io.Raw` or an array.

    An array is (signal, sample) in microvolts, and needs the `labels` of its rows and its `rate`
    in Hz. The other options are those of `ictus detect`, whose files are written if `out` is given.
    """
    choices = {"threshold": threshold, "false_alarms": false_alarms, "prior": prior}
    pipeline = Pipeline(model, ReadOptions.of(channel_map, unit), type_model, **choices)
    signals, name, path = _opened(source, labels, rate)
    outputs = None
    if out is not None:
        check_writable(Path(out))
        outputs = Outputs(Path(out), name, pipeline.model.task, path)
        outputs.check()
    (share,) = pipeline.find([Part(pipeline.open(signals), name, outputs)])
    return pipeline.write(share)
