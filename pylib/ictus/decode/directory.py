"""A decode directory of any task: Kaldi tables, and decoding.json, which says how they came."""

import hashlib
import os
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, read_json
from ictus.io.ark import ArkWriter
from ictus.io.table import read_table

FACTS = "decoding.json"
LEFT_OUT = "left_out"  # recordings that the model's front end cannot read, and why
FOLDS = "reco2fold"  # only where the folds of a cross-validation are pooled
_MOST_NAMED = 5
Tables = dict[str, dict[str, str]]


class DecodeJob(ExitStack):
    """What one job writes. The tables of all jobs are joined by their file names."""

    def __init__(self, number: int, output: Path, home: Path) -> None:
        super().__init__()
        self.output, self._number, self._home = output, number, home
        self.tables: Tables = {}
        self._archives: dict[str, ArkWriter] = {}

    def table(self, name: str) -> dict[str, str]:
        return self.tables.setdefault(name, {})

    def archive(self, name: str) -> ArkWriter:
        """This job's own archive, such as scores.JOB.ark. It is made on first use."""
        name = name.replace("JOB", str(self._number))
        if name not in self._archives:
            writer = ArkWriter(self.output / name, self._home / name)
            self._archives[name] = self.enter_context(writer)
        return self._archives[name]


def digest(data: Path) -> str | None:
    """Changes when other recordings are prepared in the place of these."""
    table = data / "reco2dur"
    return hashlib.sha256(read_bytes(table)).hexdigest() if table.is_file() else None


class Source(NamedTuple):
    """One model on one data directory."""

    model: Path
    data: Path
    features: Path  # `data`, or its copy with the model's own features
    digest: str | None
    seen: list[str]  # what of it the model was trained on

    def stored(self, directory: Path) -> dict[str, Any]:
        """With relative paths, so that the work directory may move."""
        return {
            name: os.path.relpath(value.resolve(), directory.resolve())
            if isinstance(value, Path)
            else value
            for name, value in self._asdict().items()
        }


@dataclass(frozen=True)
class DecodeDir:
    path: Path  # exp/<model>/decode_<set>

    @property
    def model(self) -> str:
        return self.path.absolute().parent.name

    @property
    def split(self) -> str:
        return self.path.name.removeprefix("decode_")

    @cached_property
    def facts(self) -> dict[str, Any]:
        # The first release left the task and the sources unsaid, and only detectors had this file.
        stored = read_json(self.path / FACTS) if (self.path / FACTS).is_file() else {}
        return {"task": "seizure" if stored else None, "tables": [], "sources": []} | stored

    @property
    def task(self) -> str:
        if self.facts["task"] is None:
            raise IctusError(f"{self.path}: holds no {FACTS}; run steps/decode.sh first")
        return str(self.facts["task"])

    @property
    def sources(self) -> list[Source]:
        """One, or one for each pooled fold."""
        paths, here = Source._fields[:3], self.path.resolve()
        return [
            Source(**stored | {name: (here / stored[name]).resolve() for name in paths})
            for stored in self.facts["sources"]
        ]

    @property
    def is_pooled(self) -> bool:
        return (self.path / FOLDS).is_file()

    @property
    def is_outdated(self) -> bool:
        return any(digest(source.data) != source.digest for source in self.sources)

    @property
    def files(self) -> list[Path]:
        """What a stage that reads the tables depends on."""
        return [self.path / name for name in (*self.facts["tables"], LEFT_OUT)]

    def table(self, name: str) -> dict[str, str]:
        """Empty if there is none."""
        return read_table(self.path / name) if (self.path / name).is_file() else {}

    def indexes(self, name: str) -> list[dict[str, Any]]:
        """What the decoder told of each source, from the task's index file."""
        index = read_json(self.path / name)
        return index.get("pooled", [index])

    @property
    def warnings(self) -> list[str]:
        """What a reader of any figure from here must know."""
        notes = []
        if left_out := self.table(LEFT_OUT):
            names = ", ".join(list(left_out)[:_MOST_NAMED]) + ", ..." * (
                len(left_out) > _MOST_NAMED
            )
            notes.append(f"{self.model} leaves out, for want of its channels: {names}")
        if seen := [one for source in self.sources for one in source.seen]:
            notes.append(f"{self.model} was trained on {seen[0]}, so its figures flatter")
        return notes
