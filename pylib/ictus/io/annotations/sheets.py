"""Tables that list many recordings, and which recording each of their names means."""

from collections.abc import Iterator
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io.annotations.folders import Folders, Namesakes
from ictus.io.annotations.located import Located
from ictus.io.annotations.names import SHEET_ENDINGS, ending_of, name_key
from ictus.io.annotations.reading import read_recordings


def rows_named(rows: list[Located], name: str) -> list[Located]:
    return [row for row in rows if name_key(row.name) == name_key(name)]


class Sheets:
    """Any table that no recording is named after may be one. Each is read once."""

    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self._files: dict[Path, list[Located] | IctusError] = {}
        self._rows: dict[Path, dict[str, list[Located]]] = {}
        self._taken: set[int] = set()

    def read(self, path: Path) -> list[Located]:
        """A sheet's rows are kept, so copy one before changing it."""
        if path not in self._files:
            try:
                self._files[path] = read_recordings(path)
            except IctusError as error:
                self._files[path] = error
        if isinstance(found := self._files[path], IctusError):
            raise found
        return found

    def may_be_sheet(self, path: Path) -> bool:
        if ending_of(path.name) not in SHEET_ENDINGS:
            return False
        group = self._folders.of(path)
        return not group.recording and all(ending_of(p.name) in SHEET_ENDINGS for p in group.labels)

    def is_sheet(self, path: Path) -> bool:
        try:
            return self.may_be_sheet(path) and bool(self.read(path)[0].listed_as)
        except IctusError:
            return False

    def rows_for(self, group: Namesakes, folder: Path) -> Iterator[Located]:
        """What the sheets in `folder` say of a recording in it or below."""
        if folder not in self._rows:
            self._rows[folder] = {}
            paths = (path for other in self._folders.inside(folder) for path in other.labels)
            for row in (row for path in paths if self.is_sheet(path) for row in self.read(path)):
                self._rows[folder].setdefault(name_key(row.name), []).append(row)
        for row in self._rows[folder].get(name_key(group.name), ()):
            meant = [one.folder for one in self._folders.meant_by(row, folder)]
            if group.folder not in meant:
                continue
            if len(meant) > 1:
                raise row.fault(
                    0,
                    f"{row.name!r} could be in {meant[0]} or in {meant[1]}; write its folder too, "
                    "or add the column 'patient'",
                )
            self._taken.add(id(row))
            yield row.copy()

    def rows_left(self) -> list[Located]:
        """The recordings that sheets list and that nobody has asked for."""
        rows = (row for listed in self._rows.values() for same in listed.values() for row in same)
        return [row for row in rows if id(row) not in self._taken]

    def faults(self) -> dict[Path, IctusError]:
        """Why the tables that might have been sheets could not be read. A .txt is often prose."""
        return {
            path: error
            for path, error in self._files.items()
            if isinstance(error, IctusError) and path.suffix != ".txt" and self.may_be_sheet(path)
        }
