"""What lies in the folders: each recording with its label files. A folder is listed once."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ictus.io.annotations.located import Located
from ictus.io.annotations.names import ENDINGS, ending_of, may_hold_labels, name_key, recording_name
from ictus.io.formats import is_recording


@dataclass
class Namesakes:
    """The files of one folder that belong to one recording."""

    folder: Path
    name: str
    recording: Path | None = None
    labels: list[Path] = field(default_factory=list)  # the preferred format first


class Folders:
    def __init__(self) -> None:
        self._listings: dict[Path, tuple[dict[str, Namesakes], list[Path]]] = {}
        self._by_name: dict[Path, dict[str, list[Namesakes]]] = {}

    def _listing(self, folder: Path) -> tuple[dict[str, Namesakes], list[Path]]:
        if folder not in self._listings:
            groups, below = self._listings[folder] = {}, []
            for entry in sorted(
                os.scandir(folder) if folder.is_dir() else (), key=lambda entry: entry.name
            ):
                path = folder / entry.name
                if entry.name.startswith("."):
                    continue
                if entry.is_dir():
                    below.append(path)
                elif (holds_labels := may_hold_labels(path)) or is_recording(path):
                    name = recording_name(path)
                    group = groups.setdefault(name.removesuffix("_eeg"), Namesakes(folder, name))
                    if holds_labels:
                        group.labels.append(path)
                    else:
                        group.recording = group.recording or path
            for group in groups.values():
                group.labels.sort(key=lambda path: ENDINGS.index(ending_of(path.name) or ""))
        return self._listings[folder]

    def inside(self, folder: Path) -> list[Namesakes]:
        return list(self._listing(folder)[0].values())

    def of(self, path: Path) -> Namesakes:
        """The group that a recording or a label file is in."""
        name = recording_name(path)
        groups = self._listing(path.parent)[0]
        return groups.get(name.removesuffix("_eeg")) or Namesakes(path.parent, name)

    def below(self, folder: Path, seen: set[str] | None = None) -> Iterator[Namesakes]:
        """At any depth, following links, and each folder once."""
        seen = set() if seen is None else seen
        if (real := os.path.realpath(folder)) not in seen:
            seen.add(real)
            yield from self.inside(folder)
            for child in self._listing(folder)[1]:
                if os.access(child, os.R_OK | os.X_OK):
                    yield from self.below(child, seen)

    def meant_by(self, row: Located, top: Path) -> list[Namesakes]:
        """The recordings under `top` that a sheet's name may mean. Its folders tell them apart."""
        if top not in self._by_name:
            self._by_name[top] = {}
            for group in self.below(top):
                self._by_name[top].setdefault(name_key(group.name), []).append(group)
        groups = self._by_name[top].get(name_key(row.name), [])
        groups = [group for group in groups if group.recording or group.labels != [row.path]]
        wanted = set(map(name_key, row.listed_as[:-1]))
        if len(groups) < 2 and not any(name_key(p.name) in wanted for p in self._listing(top)[1]):
            return groups

        def shared_folders(group: Namesakes) -> int:
            return len(wanted.intersection(map(name_key, group.folder.absolute().parts)))

        most = max(bool(wanted), *map(shared_folders, groups), 0)
        return [group for group in groups if shared_folders(group) == most]

    def attach_recordings(self, sources: Iterable[Located]) -> None:
        """Give labels the recording that lies beside them or, for a sheet's, anywhere below."""
        for source in sources:
            if source.recording is None and source.path.is_file():
                source.recording = self.of(source.path).recording
                if source.listed_as and not (source.recording and source.is_alone):
                    source.recording = self._listed_recording(source)

    def _listed_recording(self, row: Located) -> Path | None:
        """Only clock times are worth a search through the whole tree."""
        if row.timed:
            meant = self.meant_by(row, row.path.parent)
            return meant[0].recording if len(meant) == 1 else None
        beside = self._listing(row.path.parent)[0].get(row.name)
        return beside.recording if beside else None
