"""What the server holds while it runs: the library, and the few recordings that are open."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.io.annotations import is_detections, read_annotation
from ictus.io.annotations.finding import LabelFinder
from ictus.io.events import is_seizure
from ictus.io.formats import open_source
from ictus.io.spans import joined
from ictus.signal.montage import Montage
from ictus.viewer.display import Display
from ictus.viewer.drafts import Draft
from ictus.viewer.found import Detecting, Found, outcomes, read_found
from ictus.viewer.label_files import WRITABLE, LabelFiles
from ictus.viewer.library import Entry, Library
from ictus.viewer.plugins import Plugin
from ictus.viewer.reports import Reports
from ictus.viewer.settings import Preferences, ViewOptions
from ictus.viewer.survey import Survey

_MOST_OPEN = 4
_TREND_MONTAGE = "banana"


class OpenRecording:
    def __init__(self, library: Library, entry: Entry, preferences: Preferences) -> None:
        self._library, self.entry, self._preferences = library, entry, preferences
        self.source = open_source(entry.path)
        if not (self.source.signals and self.source.runs):
            raise IctusError(f"{entry.path}: holds no signal; name the recording")
        self.end = self.source.runs[-1][1]
        self.draft = Draft(entry.path, library.labels)
        self._displays: dict[tuple[Montage | None, bool], Display] = {}
        self._survey: Survey | None = None
        self._lock = threading.Lock()

    def display(self, settings: ViewOptions) -> Display:
        montage, others = self._preferences.montage(settings.montage), settings.other_signals
        if (montage, others) not in self._displays:
            options = self._library.read_options
            self._displays[montage, others] = Display(self.source, montage, options, others)
        return self._displays[montage, others]

    def labels(self) -> LabelFiles:
        return LabelFiles(self._library, self.entry)

    def survey(self, plugins: Sequence[Plugin]) -> Survey:
        """Begun when first asked for."""
        with self._lock:
            if self._survey is None:
                display = self.display(ViewOptions(montage=_TREND_MONTAGE, other_signals=False))
                self._survey = Survey(display, self._library.read_options, plugins)
            return self._survey

    def close(self) -> None:
        if self._survey:
            self._survey.stop()


class Desk:
    def __init__(
        self,
        library: Library,
        preferences: Preferences,
        model: Path | None = None,
        plugins: Sequence[Plugin] = (),
        shows_patient: bool = False,
    ) -> None:
        self.library, self.preferences, self.plugins = library, preferences, plugins
        self.shows_patient = shows_patient
        self.detecting = Detecting(model, library.read_options)
        self.reports = Reports([entry.path for entry in library.entries]) if library.root else None
        self.saving = threading.Lock()
        self._open: dict[int, OpenRecording] = {}  # the latest in use last
        self._lock = threading.Lock()

    def check(self) -> None:
        """Find the user's mistakes while there is still a terminal to report them on."""
        settings, labels = self.preferences.settings(), self.library.labels
        self.preferences.montage(settings.montage)
        if labels and not labels.exists() and labels.suffix.lower() not in WRITABLE:
            raise IctusError(f"{labels}: does not exist; a new one is named {', '.join(WRITABLE)}")
        if not self.library.root:
            opened = self.open(0)
            opened.display(settings)
            if labels and (problem := opened.labels().problem):
                raise IctusError(problem)
        if self.detecting.model:
            from ictus.detection.trained_model import load_model

            load_model(self.detecting.model)

    def open(self, number: int) -> OpenRecording:
        with self._lock:
            entry = self.library.entries[number]
            opened = self._open.pop(number, None)
            self._open[number] = opened or OpenRecording(self.library, entry, self.preferences)
            if len(self._open) > _MOST_OPEN:
                self._open.pop(next(iter(self._open))).close()
            return self._open[number]

    def found(self, entry: Entry, end: float | None = None) -> Found | None:
        """The model's, once it has been applied; or else what was stored. Scores need `end`."""
        labels, folder = self.library.labels, self.library.found
        if applied := self.detecting.result(entry.path):
            return applied
        if labels and not folder and not self.library.root and is_detections(labels):
            return Found(read_annotation(labels).events)
        return read_found(folder, entry.path, entry.id, end)

    def tally(self, entry: Entry, finder: LabelFinder) -> dict[str, Any]:
        """The counts for the list of recordings."""
        try:
            labels, found = LabelFiles(self.library, entry, finder), self.found(entry)
        except (IctusError, OSError) as error:
            return {"error": str(error)}
        if labels.problem:
            return {"error": labels.problem}
        if found:
            return {"counts": outcomes(found, labels.events, labels.unreviewed)}
        return {"counts": {"label": len(joined(e for e in labels.events if is_seizure(e.label)))}}

    def close(self) -> None:
        self.detecting.close()
        for opened in self._open.values():
            opened.close()
