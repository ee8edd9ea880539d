"""The scores of a data directory's excerpts, as a decode directory holds them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.decode.directory import DecodeDir
from ictus.io.ark import read_entry
from ictus.scoring.confusion import Confusion
from ictus.tasks.excerpts.windows import Excerpt, Scored

INDEX = "excerpts.json"
SCORES = "scores.scp"  # for each excerpt that has a usable window, rows of: end, class scores
SCORE_FILE = "task_score.json"
UNJUDGED = "unjudged"


@dataclass(frozen=True)
class Decoded:
    directory: Path
    classes: tuple[str, ...]
    folds: list[list[Excerpt]]  # one, unless a cross-validation is pooled
    settings: list[dict[str, Any]]  # of each fold's classifier
    remarks: list[str]
    entries: dict[str, str]

    @classmethod
    def read(cls, decoded: DecodeDir) -> Self:
        indexes = decoded.indexes(INDEX)
        try:
            folds = [[Excerpt(*row) for row in index["excerpts"]] for index in indexes]
            classes, settings = tuple(indexes[0]["classes"]), [one["settings"] for one in indexes]
            remarks = [
                f"fold {number}: " * (len(indexes) > 1) + remark
                for number, index in enumerate(indexes, 1)
                for remark in index["remarks"]
            ]
        except (KeyError, TypeError) as error:
            raise IctusError(f"{decoded.path / INDEX}: is damaged; decode again") from error
        return cls(decoded.path, classes, folds, settings, remarks, decoded.table(SCORES))

    @property
    def excerpts(self) -> list[Excerpt]:
        return [excerpt for fold in self.folds for excerpt in fold]

    @property
    def notes(self) -> list[str]:
        """All that the figures leave out."""
        silent = [one for one in self.excerpts if one.key not in self.entries]
        named = ", ".join(f"{one.recording} at {one.start:g} s" for one in silent)
        return [*self.remarks, *[f"no usable window in {named}"] * bool(silent)]

    def scored(self, excerpt: Excerpt) -> Scored:
        entry = self.entries.get(excerpt.key)
        rows = read_entry(entry) if entry else np.empty((0, 1 + len(self.classes)), np.float32)
        return Scored(rows[:, 0].astype(np.float64), rows[:, 1:])

    def confusions(self, decided: Mapping[Excerpt, int | None]) -> Sequence[Confusion]:
        """Each patient's. An excerpt that could not be judged is an error, in its own column."""
        classes = [*self.classes, *[UNJUDGED] * (None in decided.values())]
        pairs: dict[str, list[tuple[int, int]]] = {}
        for excerpt, label in decided.items():
            column = len(self.classes) if label is None else label
            pairs.setdefault(excerpt.patient, []).append((excerpt.label, column))
        return [Confusion.of(classes, *np.transpose(own)) for own in pairs.values()]

    def save(self, figures: dict[str, Any]) -> None:
        write_json(self.directory / SCORE_FILE, figures)
