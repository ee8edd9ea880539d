"""WAV and FLAC files as signals, through soundfile."""

import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import built_aside
from ictus.io.source import MAX_DAYS, MAX_SECONDS, Rails, Signal, SignalSource
from ictus.io.spans import Span

_FULL_SCALE = 32768  # Kaldi takes samples as 16-bit integers
_STEP_COMMENT = re.compile(r"step=(\d{1,6}(?:\.\d+)?)uV")


class AudioFile(SignalSource):
    """Signals are labelled 1, 2, ... One 16-bit step is 1 uV unless the file's comment differs."""

    def __init__(self, path: Path) -> None:
        import soundfile

        self.path, self.name = path, str(path)
        if not path.is_file():
            raise IctusError(f"{path}: cannot be read: no such file")
        try:
            with soundfile.SoundFile(path) as file:
                self.format, rate, seconds = (
                    file.format,
                    file.samplerate,
                    file.frames / file.samplerate,
                )
                count, self._is_float = file.channels, file.subtype in ("FLOAT", "DOUBLE")
                stated = _STEP_COMMENT.fullmatch(file.comment)
        except RuntimeError as error:
            raise IctusError(f"{path}: not readable as WAV or FLAC; convert it again") from error
        if seconds > MAX_SECONDS:
            raise IctusError(f"{path}: claims a length over the limit of {MAX_DAYS} days")
        self._step = float(stated[1]) if stated else 1.0
        self.signals: Sequence[Signal] = [
            Signal(str(number), "uV", Fraction(rate)) for number in range(1, count + 1)
        ]
        self.runs: Sequence[Span] = [(0.0, round(seconds, 6))] if seconds else []
        self.warnings: list[str] = []

    def rails(self, index: int) -> Rails | None:
        limit = _FULL_SCALE * self._step
        return None if self._is_float else Rails(-limit, limit, self._step)

    def read(self, indices: Sequence[int], run: int, first: int, last: int) -> NDArray[np.float32]:
        import soundfile

        try:
            samples, _ = soundfile.read(self.path, last - first, first, None, "float32", True)
        except RuntimeError:
            samples = ()
        if len(samples) != last - first:
            raise IctusError(f"{self.path}: is damaged or truncated; convert it again")
        return samples.T[list(indices)] * np.float32(_FULL_SCALE * self._step)


def write_audio(
    paths: Sequence[Path], blocks: Iterable[NDArray[np.floating]], rate: int, step_uv: float
) -> int:
    """Write blocks of (signal, sample) to one 16-bit file a signal; return how many clipped."""
    import soundfile

    clipped = 0
    try:
        with ExitStack() as stack:
            files = []
            for path in paths:
                aside = stack.enter_context(built_aside(path))
                files.append(
                    stack.enter_context(soundfile.SoundFile(aside, "w", rate, 1, "PCM_16"))
                )
                files[-1].comment = f"step={step_uv:f}uV"
            for block in blocks:
                for file, samples in zip(files, block, strict=True):
                    steps = np.rint(samples / step_uv)
                    clipped += int(np.count_nonzero(np.abs(steps) >= _FULL_SCALE))
                    file.write(steps.clip(-_FULL_SCALE, _FULL_SCALE - 1).astype(np.int16))
    except RuntimeError as error:
        raise IctusError(f"{paths[0].parent}: audio cannot be written: {error}") from error
    return clipped
