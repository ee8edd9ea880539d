"""`detect` on many files: finding them, naming their outputs, and going on after a bad one."""

import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.progress import progress, say, warn
from ictus.corpora.sources import find_recordings
from ictus.detection.detect import Pipeline
from ictus.detection.result import Result
from ictus.signal.recording import Recording, open_source

_LONGEST_NAME = 200  # bytes; most file systems allow 255


def output_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's stem. Those that share one get their folders in front, or else a number."""
    names = {path: path.stem for path in paths}
    groups: dict[str, list[Path]] = {}
    for path in paths:
        groups.setdefault(path.stem.casefold(), []).append(path)  # as many file systems compare
    taken = set(groups)
    for group in [group for group in groups.values() if len(group) > 1]:
        for longer in _longer_names(group):
            folded = {name.casefold() for name in longer}
            if len(folded) == len(group) and taken.isdisjoint(folded):
                names.update(zip(group, longer, strict=True))
                taken |= folded
                break
    return names


def _longer_names(paths: list[Path]) -> Iterator[list[str]]:
    parts = [(*path.parent.resolve().parts[1:], path.stem) for path in paths]
    for depth in range(2, max(map(len, parts)) + 1):
        names = ["_".join(own[-depth:]) for own in parts]
        if all(len(os.fsencode(name)) <= _LONGEST_NAME for name in names):
            yield names
    for first in itertools.count(1):
        yield [f"{path.stem}_{number}" for number, path in enumerate(paths, first)]


class Batch:
    def __init__(self, pipeline: Pipeline, out: Path) -> None:
        self._pipeline, self._out = pipeline, out
        self.done = self.failed = 0

    def run(self, inputs: Sequence[Path], same_patient: bool = False) -> None:
        if self._out.exists() and not self._out.is_dir():
            raise IctusError(f"{self._out}: is a file; --out names a directory")
        names = output_names(self._files(inputs))
        recordings = self._opened(list(names))
        patient = None
        if same_patient and (opened := list(recordings)):
            patient = self._pipeline.meet([recording for _, recording in opened])
            recordings = iter(opened)
        for path, recording in progress(recordings, "recordings", len(names)):
            with self._reporting(path):
                result = self._pipeline.run(recording, names[path], self._out, patient)
                for warning in result.warnings:
                    warn(f"{path}: {warning}")
                renamed = f" (written as {result.name})" if result.name != path.stem else ""
                print(f"{path}: {_outcome(result, recording)}{renamed}", flush=True)
                self.done += 1

    def _files(self, inputs: Sequence[Path]) -> list[Path]:
        files: dict[Path, Path] = {}
        for given in inputs:
            with self._reporting(given):
                for path in find_recordings(given) if given.is_dir() else [given]:
                    files.setdefault(path.parent.resolve() / path.name, path)
        return list(files.values())

    def _opened(self, paths: Sequence[Path]) -> Iterator[tuple[Path, Recording]]:
        for path in paths:
            with self._reporting(path):
                yield path, self._pipeline.open(open_source(path))

    @contextmanager
    def _reporting(self, path: Path) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except (IctusError, OSError) as error:
            self.failed += 1
            say(f"error: {error}" if str(path) in str(error) else f"error: {path}: {error}")


def _outcome(result: Result, recording: Recording) -> str:
    scalars = {k: v for k, v in result.summary.items() if isinstance(v, str | int | float)}
    if scalars:
        shown = (f"{k} {v:.3g}" if isinstance(v, float) else f"{k} {v}" for k, v in scalars.items())
        return ", ".join(shown)
    count = len(result.events)
    noun = ("seizure" if result.task == "seizure" else "event") + "s" * (count != 1)
    return f"{count} {noun} in {recording.duration:.10g} s, {len(result.channels)} channels"
