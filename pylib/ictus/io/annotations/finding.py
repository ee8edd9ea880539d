"""The one way to find a recording's labels, for scoring, the recipes, fine-tuning and the viewer.

They may be in files named after it, in a sheet of many recordings in its folder or one above, or in
its own notes. All are read, and they must agree.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io.annotations.agreement import disagreement, is_per_channel
from ictus.io.annotations.data_rows import is_data_dir
from ictus.io.annotations.folders import Folders, Namesakes
from ictus.io.annotations.located import Located, NotLabelsError
from ictus.io.annotations.names import (
    ENDINGS,
    ending_of,
    listed_name,
    name_key,
    recording_name,
)
from ictus.io.annotations.reading import finish, read_recordings
from ictus.io.annotations.sheets import Sheets, rows_named
from ictus.io.annotations.table import as_one_recording
from ictus.io.events import BACKGROUND, is_seizure


def detections_refused(path: Path) -> IctusError:
    return IctusError(
        f"{path}: is a detector's output that nobody has edited, so it is not taken for labels; "
        "review it with `ictus view`, or give --trust-detections"
    )


def checked_preference(prefer: str | None) -> str:
    suffix = "." + prefer.lower().lstrip(".") if prefer else ""
    if suffix and not (
        listed_name(suffix) != suffix or any(one.endswith(suffix) for one in ENDINGS)
    ):
        raise IctusError(f"--prefer {suffix}: not the suffix of an annotation format")
    return suffix


class LabelFinder:
    """`labels` is a file or a folder that the user named, and is then the only source.

    Sheets are looked for from a recording's folder up to any of `tops` that it is in. `prefer` is
    the suffix of the source to take even where others disagree.
    """

    def __init__(
        self,
        labels: Path | None = None,
        prefer: str | None = "",
        trust_detections: bool = False,
        tops: Sequence[Path] = (),
    ) -> None:
        self._named, self._tops = labels, [top.absolute() for top in tops]
        self._prefer, self.trusts_detections = checked_preference(prefer), trust_detections
        self.folders = Folders()
        self.sheets = Sheets(self.folders)
        self._above: dict[Path, list[Path]] = {}
        self._owner: dict[Path, Path | None] = {}
        self._passed_over: dict[Path, IctusError] = {}  # files that are not labels after all

    def find(self, recording: Path) -> list[Located]:
        """The labels to use, then a per-channel file if there is one as well; or nothing."""
        group = replace(self.folders.of(recording), recording=recording)
        found = self.choose(group, self._in_named(group) if self._named else self.sources(group))
        for source in found:
            finish(source)
            source.require_paired()
        return found

    def require(self, recording: Path) -> list[Located]:
        """As `find`, but a recording without labels is an error that says why."""
        if found := self.find(recording):
            return found
        group = self.folders.of(recording)
        if self._named:
            raise self._passed_over.get(self._named) or IctusError(
                f"{recording}: has no labels in {self._named}; list it even if it has no seizures"
            )
        for reason in map(self._passed_over.get, (*group.labels, recording)):
            if reason:
                raise IctusError(f"{recording}: has no labels beside it; {reason}")
        folders = self._folders_above(group)
        unread = [
            f" ({why})" for path, why in self.sheets.faults().items() if path.parent in folders
        ]
        raise IctusError(
            f"{recording}: has no labels beside it; add {group.name}.csv_bi, or a row in a sheet, "
            f"even if it has no seizures{''.join(unread[:1])}"
        )

    def sources(self, group: Namesakes) -> Iterator[Located]:
        """Everything that labels the recording, the preferred first. Read only as asked for."""
        steps = [
            self._in_files(group, True),
            self._in_files(group, False),
            self._in_sheets(group),
            self._in_notes(group),
        ]
        if self._prefer and not any(self._is_preferred(path) for path in group.labels):
            found = [source for step in steps for source in step]
            steps = [iter(sorted(found, key=lambda source: not self._is_preferred(source.path)))]
        for step in steps:
            yield from step

    def choose(self, group: Namesakes, sources: Iterator[Located]) -> list[Located]:
        found, doubts = [], {}
        for source in sources:
            if source.is_detected and not self.trusts_detections:
                self._passed_over[source.path] = detections_refused(source.path)
                doubts[source.path] = "a detector's unedited output"
            else:
                source.recording = source.recording or group.recording
                found.append(source)
        if not (found := [source for source in found if not source.is_detected] or found):
            return []
        first, *others = found
        for path in filter(self._passed_over.__contains__, group.labels):
            if ending_of(path.name) != ".txt":
                what = doubts.get(path, "not readable as labels")
                first.remark(f"the {ending_of(path.name)} beside it is {what}, and is not used")
        for source in found if others else ():
            finish(source, first.start, first.duration)
        agreeing = []
        for other in others:
            if (fault := disagreement(first, other)) is None:
                agreeing.append(other)
            elif self._is_preferred(first.path):
                first.remark(f"is preferred to the {other.path.suffix}, which disagrees")
            else:
                raise fault
        # Temple keeps the channels, and the types of seizure, in a second file.
        finer = [one for one in agreeing if is_per_channel(one) or one.path.suffix == ".csv"]
        finer.sort(key=is_per_channel, reverse=True)
        return [first] if is_per_channel(first) else [first, *finer[:1]]

    def unused(self, group: Namesakes) -> list[Path]:
        """The files of a recording that got no labels. A fault in any but a .txt is an error."""
        for path in group.labels:
            if path in self._passed_over and ending_of(path.name) != ".txt":
                raise self._passed_over[path]
        paths = [path for path in group.labels if not self.sheets.is_sheet(path)]
        return [group.recording] if group.recording else paths

    def _is_preferred(self, path: Path) -> bool:
        return bool(self._prefer) and path.name.lower().endswith(self._prefer)

    def _fresh(self, path: Path) -> list[Located]:
        if self.sheets.may_be_sheet(path):  # then it has been read, to find that out
            return [source.copy() for source in self.sheets.read(path)]
        return read_recordings(path)

    def _in_files(self, group: Namesakes, preferred: bool) -> Iterator[Located]:
        channel_files: list[Located] = []
        for path in group.labels:
            if self._is_preferred(path) != preferred or self.sheets.is_sheet(path):
                continue
            try:
                found = self._fresh(path)
            except IctusError as error:
                # Beside a recording, a .txt is often its report and a .csv its samples.
                is_spare = path != group.labels[0] and isinstance(error, NotLabelsError)
                if not (is_spare or ending_of(path.name) == ".txt"):
                    raise
                self._passed_over[path] = error
                continue
            own = found if found[0].is_alone else rows_named(found, group.name)
            if found[0].is_guessed and not own:
                own = [as_one_recording(found)]
            if ending_of(path.name) == ".lab":
                channel_files += own
            else:
                yield from own
        if channel_files:  # TUEV has one for each channel
            whole = channel_files[0]
            for part in channel_files[1:]:
                whole.absorb(part)
            yield whole

    def _folders_above(self, group: Namesakes) -> list[Path]:
        if (folder := group.folder) not in self._above:
            above = self._above[folder] = [folder]
            while any(top in above[-1].absolute().parents for top in self._tops):
                above.append(above[-1].parent)
        return self._above[folder]

    def _in_sheets(self, group: Namesakes) -> Iterator[Located]:
        for folder in self._folders_above(group):
            yield from self.sheets.rows_for(group, folder)

    def _in_notes(self, group: Namesakes) -> Iterator[Located]:
        """Notes that mark no seizure do not say that there is none, unless they say bckg."""
        if group.recording is None:
            return
        try:
            (notes,) = read_recordings(group.recording)
        except NotLabelsError:
            return
        except IctusError as error:
            self._passed_over[group.recording] = error
            return
        finish(notes)
        labels = {event.label for event in notes.events}
        if any(map(is_seizure, labels)) or (BACKGROUND in labels and not group.labels):
            yield notes

    def _in_named(self, group: Namesakes) -> Iterator[Located]:
        assert self._named
        path = self._named
        if path.is_dir() and not is_data_dir(path):
            elsewhere = LabelFinder(None, self._prefer, self.trusts_detections, [path])
            same = [g for g in self.folders.below(path) if name_key(g.name) == name_key(group.name)]
            same = [g for g in same if len(same) == 1 or g.folder.name == group.folder.name]
            for there in same or [Namesakes(path, group.name)]:
                yield from elsewhere.sources(replace(there, recording=None))
            return
        rows = self.sheets.read(path)
        is_its_own = name_key(recording_name(path)) == name_key(group.name)
        if rows[0].is_alone and (is_its_own or not rows[0].listed_as):
            if self._owner.setdefault(path, group.recording) != group.recording:
                raise IctusError(
                    f"{path}: labels one recording; for several, add the column 'recording'"
                )
        else:
            rows = rows_named(rows, group.name)
        folders = set(map(name_key, group.folder.absolute().parts))
        fitting = [row for row in rows if folders.intersection(map(name_key, row.listed_as[:-1]))]
        yield from map(Located.copy, fitting or rows)
