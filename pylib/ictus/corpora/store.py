"""A data directory as raw text, so that the verbs carry along tables they know nothing of."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, write_bytes
from ictus.corpora.tables import (
    FORMAT_VERSION,
    MANIFEST,
    Table,
    invert_utt2spk,
    key_kind,
    remove_splits,
    table_paths,
)
from ictus.io.table import read_table, write_table
from ictus.jobs.stage import Stage

_SETTINGS_FILES = ("*.json", "frame_shift", "conf/*")
_FEATURES_DEPEND_ON = ("wav.scp", "segments", "utt2spk", "utt2channel", MANIFEST)


@dataclass(frozen=True)
class Store:
    tables: dict[str, Table]
    settings: dict[str, bytes] = field(default_factory=dict)  # whole files, by relative name

    @classmethod
    def read(cls, path: Path) -> Self:
        if not (path / "utt2spk").is_file():
            raise IctusError(f"{path}: not a data directory: it has no utt2spk; prepare it")
        files = (file for pattern in _SETTINGS_FILES for file in sorted(path.glob(pattern)))
        return cls(
            {file.name: read_table(file) for file in table_paths(path)},
            {
                str(file.relative_to(path)): read_bytes(file)
                for file in files
                if file.is_file() and not file.name.startswith(".")
            },
        )

    @property
    def utt2spk(self) -> Table:
        return self.tables["utt2spk"]

    def migrated(self) -> Self:
        """In today's format. Format 1 differs only in having no fingerprints, which may lack."""
        old, new = (f'"format_version": {version},'.encode() for version in (1, FORMAT_VERSION))
        settings = {
            n: c.replace(old, new) if n == MANIFEST else c for n, c in self.settings.items()
        }
        return replace(self, settings=settings)

    def recording_of(self, utterance: str) -> str:
        return self.tables.get("segments", {}).get(utterance, "").partition(" ")[0] or utterance

    def only(self, utterances: Collection[str]) -> Self:
        """These utterances, with their patients' and recordings' rows."""
        utt2spk = {key: patient for key, patient in self.utt2spk.items() if key in utterances}
        wanted: dict[str | None, Collection[str]] = {
            "utterance": utt2spk,
            "patient": set(utt2spk.values()),
            "recording": set(map(self.recording_of, utt2spk)),
        }
        tables = {}
        for name, table in self.tables.items():
            keys = wanted[key_kind(name)]
            tables[name] = {key: value for key, value in table.items() if key in keys}
        return replace(self, tables=tables | {"spk2utt": invert_utt2spk(utt2spk)})

    def write(self, path: Path) -> None:
        for name, table in self.tables.items():
            write_table(path / name, table)
        for name, content in self.settings.items():
            write_bytes(path / name, content)

    def publish(self, path: Path) -> None:
        """Make `path` this directory. Features made there stay for as long as they still fit."""
        digest = hashlib.sha256(ascii((self.tables, self.settings)).encode()).hexdigest()
        with Stage(path, "tables", settings=digest) as stage:
            if stage.is_current:
                return
            self.write(stage.output)
            remove_splits(path)
            basis = {*_FEATURES_DEPEND_ON, *self.tables.keys() & {"feats.scp"}}
            if any(_content(path / name) != _content(stage.output / name) for name in basis):
                for stale in table_paths(path):
                    stale.unlink()


def _content(path: Path) -> bytes | None:
    return read_bytes(path) if path.is_file() else None
