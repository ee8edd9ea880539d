"""Writing EDF+ through pyedflib."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.files import built_aside
from ictus.base.packages import load_pyedflib
from ictus.io.source import Note

_DIGITAL_LIMIT = 32000
_MICROVOLTS = {"uV": 1.0, "mV": 1e3, "V": 1e6}
_NO_DATE = datetime(1985, 1, 1)


def write_edf(
    path: Path,
    labels: Sequence[str],
    signals_uv: NDArray[np.floating] | Iterable[NDArray[np.floating]],
    rate: int,
    *,
    limit_uv: int = 3200,
    unit: str = "uV",
    notes: Sequence[Note] = (),
) -> None:
    """Write (signal, sample), or successive blocks of that shape, in records of 1 s.

    Samples clip at +-`limit_uv`. A partial last second is filled with its last sample.
    """
    pyedflib = load_pyedflib()
    blocks = [signals_uv] if isinstance(signals_uv, np.ndarray) else signals_uv
    limit = limit_uv if unit == "uV" else limit_uv / _MICROVOLTS[unit]
    header: dict[str, str | float] = {
        "dimension": unit,
        "sample_frequency": rate,
        "physical_min": -limit,
        "physical_max": limit,
        "digital_min": -_DIGITAL_LIMIT,
        "digital_max": _DIGITAL_LIMIT,
    }
    with built_aside(path) as aside, pyedflib.EdfWriter(str(aside), len(labels)) as writer:
        writer.setStartdatetime(_NO_DATE)
        writer.setSignalHeaders([{"label": label, **header} for label in labels])
        if notes and isinstance(signals_uv, np.ndarray):  # a record holds one note a signal
            seconds = math.ceil(signals_uv.shape[1] / rate)
            writer.set_number_of_annotation_signals(math.ceil(len(notes) / seconds))
        for record in _records(blocks, len(labels), rate):
            digital = np.rint(record * (_DIGITAL_LIMIT / limit_uv))
            digital = digital.clip(-_DIGITAL_LIMIT, _DIGITAL_LIMIT).astype(np.int16)
            if writer.blockWriteDigitalShortSamples(digital.ravel()) < 0:
                raise OSError("the disk may be full")
        for note in notes:
            duration = -1 if note.duration is None else note.duration
            writer.writeAnnotation(note.onset, duration, note.text)


def _records(
    blocks: Iterable[NDArray[np.floating]], count: int, rate: int
) -> Iterable[NDArray[np.floating]]:
    rest = np.empty((count, 0), np.float32)
    for block in blocks:
        rest = np.concatenate([rest, block], axis=1) if rest.size else block
        while rest.shape[1] >= rate:
            yield rest[:, :rate]
            rest = rest[:, rate:]
    if rest.size:
        yield np.pad(rest, ((0, 0), (0, rate - rest.shape[1])), mode="edge")
