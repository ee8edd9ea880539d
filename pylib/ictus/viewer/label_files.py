"""The files that hold one recording's labels: reading them, and replacing them safely."""

import hashlib
import itertools
import math
import os
import shutil
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import built_aside, read_bytes
from ictus.corpora.labels import KNOWN_LABELS
from ictus.io.annotations import Located, is_detections, recording_name, write_annotation
from ictus.io.annotations.finding import LabelFinder
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Event, is_seizure
from ictus.io.formats import is_recording
from ictus.io.source import SignalSource
from ictus.io.spans import Span, outside
from ictus.viewer.library import Entry, Library
from ictus.viewer.review import Review, merged_events, review_of

BACKUP = ".backup"
_EDITED = "reviewed"  # beside a named file that cannot be rewritten, such as a sheet
WRITABLE = (".csv_bi", ".csv", ".tse", ".tse_bi", ".tsv")


class ChangedMeanwhileError(IctusError):
    """The labels on disk are no longer those that the reader began from."""


def finder_for(library: Library, prefer: str = "") -> LabelFinder:
    """A finder remembers what it has read, so take a new one to see the disk as it is now."""
    return LabelFinder(library.labels, prefer, tops=[library.root] if library.root else [])


def _back_up(path: Path) -> None:
    names = (path.parent / BACKUP / f"{path.name}.{number}" for number in itertools.count(1))
    with built_aside(next(name for name in names if not name.exists())) as aside:
        shutil.copy2(path, aside)


class LabelFiles:
    """A recording's labels as they are on disk at this moment."""

    def __init__(self, library: Library, entry: Entry, finder: LabelFinder | None = None) -> None:
        self._library, self._entry, self._finder = library, entry, finder or finder_for(library)
        self.notices: list[str] = []
        self.problem = ""  # why they cannot be read; then they are not replaced either
        found = self._find()
        self._anchor = self._choose_anchor(found)
        self._own = [path for path in self._namesakes() if self._read_alone(path)]
        self.events: list[Event] = []
        self.unreviewed: Sequence[Span] = [(0, math.inf)]
        if found:
            edited = self._read_alone(self._anchor) if found[0].path != self._anchor else None
            self._take([edited] if edited else found)
        elif entry.prepared and not (library.labels or self.problem):
            self.events, self.unreviewed = list(entry.prepared.events), entry.prepared.unreviewed
        self.notices += [
            f"{one.path.name} holds labels, but is not rewritten: edits go to {self._anchor}. "
            f"Where the two differ, score and finetune need --prefer {self._anchor.suffix}."
            for one in found
            if one.path not in self._own
        ]

    def _find(self) -> list[Located]:
        named = self._library.labels
        if named and not named.exists():
            return []
        try:
            return self._finder.find(self._entry.path)
        except IctusError as error:
            with suppress(IctusError):  # sources that disagree can be mended here
                found = finder_for(self._library, ".csv_bi").find(self._entry.path)
                self.notices.append(str(error))
                return found
            self.problem = str(error)
            return []

    def _read_alone(self, path: Path) -> Located | None:
        """A person's labels of one recording, in a format that can be written."""
        if path.suffix.lower() in WRITABLE and path.is_file():
            with suppress(IctusError):
                first, *_ = self._finder.sheets.read(path)
                return first if first.is_alone and not first.is_detected else None
        return None

    def _choose_anchor(self, found: Sequence[Located]) -> Path:
        """The main label file, which need not exist yet."""
        named, path = self._library.labels, self._entry.path
        if found and self._read_alone(found[0].path):
            return found[0].path
        if named and (not named.exists() or is_detections(named)):
            return named
        folder = (named if named.is_dir() else named.parent / _EDITED) if named else path.parent
        return folder / f"{recording_name(path)}.csv_bi"

    def _sibling(self, suffix: str) -> Path:
        return self._anchor.with_name(recording_name(self._anchor) + suffix)

    def _namesakes(self) -> list[Path]:
        if self._anchor == self._library.labels:  # the user's choice, and what it cannot hold
            return list(dict.fromkeys([self._anchor, self._sibling(".csv")]))
        return self._finder.folders.of(self._anchor).labels

    def _take(self, found: Sequence[Located]) -> None:
        main, *others = found
        if not others and main.path.suffix.lower() != ".csv":
            others = list(filter(None, [self._read_alone(self._sibling(".csv"))]))
        events = main.events
        if main.is_free_text:  # most notes are remarks, and the page shows them as such
            events = [e for e in events if is_seizure(e.label) or e.label in KNOWN_LABELS]
        self.events = merged_events(events, [event for one in others for event in one.events])
        self.unreviewed = main.unreviewed
        self.notices += [f"{one.path.name}: {text}" for one in found for text in one.remarks]

    @property
    def alert(self) -> str:
        """What a reader must know before spending any time on these labels."""
        if self.problem:
            return f"The labels cannot be read, so none are shown or saved. {self.problem}"
        folder = next(filter(Path.exists, self._anchor.absolute().parents))
        if not os.access(folder, os.W_OK):
            return f"Labels cannot be saved in {folder}. To annotate, start again with --labels."
        return ""

    def review(self, end: float) -> Review:
        return review_of(self.events, self.unreviewed, end)

    @property
    def version(self) -> str:
        """Changes with any byte of any file that saving would replace."""
        paths = sorted({self._anchor, self._sibling(".csv"), *self._own})
        parts = [read_bytes(p) for p in paths if p.is_file() and not is_detections(p)]
        return hashlib.sha256(ascii([parts, self.events, self.unreviewed]).encode()).hexdigest()

    def targets(self, events: Sequence[Event]) -> list[Path]:
        """Every file of the recording, to keep them in step; and a .csv if only that holds all."""
        paths = dict.fromkeys([self._anchor, *self._own])
        shown = [event for event in events if event.label != BACKGROUND]
        on_channels = any(event.channel != WHOLE_HEAD for event in shown)
        plain = all(event.label == SEIZURE for event in shown)
        if not any(path.suffix.lower() == ".csv" for path in paths) and (on_channels or not plain):
            paths[self._sibling(".csv")] = None
        return list(paths)

    def save(self, review: Review, version: str, source: SignalSource) -> None:
        """All the files are written aside before any is replaced."""
        if self.problem:
            raise IctusError(f"not saved, since the present labels cannot be read: {self.problem}")
        if version != self.version:
            raise ChangedMeanwhileError(f"{self._anchor}: has been changed by someone else")
        end = source.runs[-1][1]
        review.check_against(self.events, end)
        annotation = review.annotation(recording_name(self._anchor), source, self.events)
        targets = self.targets(review.events)
        for path in filter(Path.exists, targets):
            is_signal = is_recording(path) or path.samefile(self._entry.path)
            if is_signal or not (path in self._own or is_detections(path)):
                raise IctusError(
                    f"{path}: is not this recording's labels; move it, or give --labels"
                )
        seizures = tuple(event for event in annotation.events if is_seizure(event.label))
        with ExitStack() as renames:
            for path in targets:
                aside = renames.enter_context(built_aside(path))
                is_binary = path.suffix.lower().endswith("_bi")
                content = replace(annotation, events=seizures) if is_binary else annotation
                write_annotation(aside, content, gaps=outside(source.runs, end))
                if path.exists():
                    shutil.copymode(path, aside)
                    _back_up(path)
