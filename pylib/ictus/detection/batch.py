"""`detect` on many files: finding them, naming their outputs, and going on after a bad one."""

import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.progress import Meter, say, warn
from ictus.corpora.sources import find_recordings
from ictus.detection.outputs import Outputs, check_writable, names_one_table
from ictus.detection.pipeline import Patient, Pipeline
from ictus.detection.timeline import Part, Share
from ictus.io.formats import open_source, recording_stem
from ictus.io.spans import total
from ictus.io.timeline import Placing, successors
from ictus.scoring.text import counted

_LONGEST_NAME = 200  # bytes; most file systems allow 255
_TIMES_SHOWN = 5


def output_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's stem. Those that share one get their folders in front, or else a number."""
    names = {path: recording_stem(path) for path in paths}
    groups: dict[str, list[Path]] = {}
    for path in paths:
        groups.setdefault(recording_stem(path).casefold(), []).append(
            path
        )  # as many file systems compare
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
    parts = [(*path.parent.resolve().parts[1:], recording_stem(path)) for path in paths]
    for depth in range(2, max(map(len, parts)) + 1):
        names = ["_".join(own[-depth:]) for own in parts]
        if all(len(os.fsencode(name)) <= _LONGEST_NAME for name in names):
            yield names
    for first in itertools.count(1):
        yield [f"{recording_stem(path)}_{number}" for number, path in enumerate(paths, first)]


class Batch:
    def __init__(self, pipeline: Pipeline, out: Path) -> None:
        self._pipeline, self._out = pipeline, out
        self._names: dict[Path, str] = {}
        self._outputs: dict[Path, Outputs] = {}  # of the files whose results may be written
        self.done = self.failed = 0

    def run(self, inputs: Sequence[Path], same_patient: bool = False) -> None:
        check_writable(self._out)
        self._names = output_names(self._files(inputs))
        if names_one_table(self._out) and len(self._names) > 1:
            raise IctusError(
                f"{self._out}: a .tsv holds one recording, and there are {len(self._names)}; "
                "name a directory"
            )
        for path, name in self._names.items():
            with self._reporting(path):
                outputs = Outputs(self._out, name, self._pipeline.model.task, path)
                outputs.check()
                self._outputs[path] = outputs
        if not self._outputs:
            return
        timelines, patient = self._opened(self._chains(same_patient)), None
        if same_patient and self._pipeline.finds_seizures and (opened := list(timelines)):
            patient = self._pipeline.meet([self._pipeline.joined([*t.values()]) for t in opened])
            timelines = iter(opened)
        with Meter("recordings", len(self._names)) as meter:
            for parts in timelines:
                self._work_on(parts, patient)
                meter.reach(self.done + self.failed)

    def _files(self, inputs: Sequence[Path]) -> list[Path]:
        files: dict[Path, Path] = {}
        for given in inputs:
            with self._reporting(given):
                for path in find_recordings(given) if given.is_dir() else [given]:
                    files.setdefault(path.parent.resolve() / path.name, path)
        return list(files.values())

    def _chains(self, same_patient: bool) -> Iterator[list[Path]]:
        """The files, with those that follow each other without a break together and in order."""
        placings = {}
        if self._pipeline.finds_seizures and len(self._names) > 1:
            for path in self._names:
                with suppress(IctusError, OSError):  # reported when its turn comes
                    if placing := Placing.of(open_source(path)):
                        placings[path] = placing
        following, doubts = successors(placings, same_patient)
        for doubt in doubts:
            warn(doubt)
        later = set(following.values())
        for chain in ([path] for path in self._names if path not in later):
            while chain[-1] in following:
                chain.append(following[chain[-1]])
            yield chain

    def _opened(self, chains: Iterator[list[Path]]) -> Iterator[dict[Path, Part]]:
        """A file that cannot be opened breaks its chain in two."""
        for chain in chains:
            parts: dict[Path, Part] = {}
            for path in chain:
                with self._reporting(path):
                    recording = self._pipeline.open(open_source(path))
                    parts[path] = Part(recording, self._names[path], self._outputs.get(path))
                if parts and (path not in parts or path == chain[-1]):
                    yield parts
                    parts = {}

    def _work_on(self, parts: dict[Path, Part], patient: Patient | None) -> None:
        """A file whose results may not be written still lends its neighbours its signal."""
        wanted, shares = [path for path, part in parts.items() if part.outputs], []
        if not wanted:
            return
        with self._reporting(*wanted):
            shares = self._pipeline.find(list(parts.values()), patient)
        for path, share in zip(parts, shares, strict=False):
            if share.part.outputs:
                with self._reporting(path):
                    result = self._pipeline.write(share)
                    for warning in result.warnings:
                        warn(f"{path}: {warning}")
                    renamed = result.name != recording_stem(path)
                    ending = f" (written as {result.name})" * renamed
                    print(f"{path}: {'; '.join(_outcome(share))}{ending}", flush=True)
                    self.done += 1
        if len(shares) > 1:
            seizures = sum(len(one.result.events) - bool(one.seizure_from) for one in shares)
            seconds = sum(part.recording.duration for part in parts.values())
            say(
                f"{shares[0].part.name} to {shares[-1].part.name} are one timeline of "
                f"{len(shares)} files, with {counted(seizures, 'seizure')} in {seconds:.10g} s"
            )

    @contextmanager
    def _reporting(self, *paths: Path) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except (IctusError, OSError) as error:
            self.failed += len(paths)
            for path in paths:
                say(f"error: {error}" if str(path) in str(error) else f"error: {path}: {error}")


def _outcome(share: Share) -> Iterator[str]:
    result = share.result
    scalars = {k: v for k, v in result.summary.items() if isinstance(v, str | int | float)}
    events = result.events[bool(share.seizure_from) :]
    if scalars:
        shown = (f"{k} {v:.3g}" if isinstance(v, float) else f"{k} {v}" for k, v in scalars.items())
        yield ", ".join(shown)
    else:
        noun = "new " * bool(share.seizure_from) + (
            "seizure" if result.task == "seizure" else "event"
        )
        seconds, channels = share.part.recording.duration, len(result.channels)
        yield f"{counted(len(events), noun)} in {seconds:.10g} s, {channels} channels"
    if share.seizure_from:
        length = result.events[0].stop
        yield f"its first {length:.10g} s continue a seizure from {share.seizure_from}"
    if result.unjudged:
        yield f"{round(total(result.unjudged), 3):.10g} s could not be judged"
    if start := result.start:
        yield f"recorded from {start:%Y-%m-%d %H:%M:%S}"
        if events and result.task == "seizure":
            clocks = [f"{start + timedelta(seconds=one.start):%H:%M:%S}" for one in events]
            more = ", ..." * (len(clocks) > _TIMES_SHOWN)
            yield f"onset at {', '.join(clocks[:_TIMES_SHOWN])}{more}"
