"""Unsaved work, kept on disk after every edit where only its owner can read it."""

import hashlib
import os
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.progress import warn
from ictus.viewer.review import Review
from ictus.viewer.settings import user_folder


class Draft:
    """Of one recording and one choice of --labels."""

    def __init__(self, recording: Path, labels: Path | None) -> None:
        names = (os.fsencode(os.path.realpath(path)) for path in (recording, labels) if path)
        self.key = hashlib.sha256(b"\0".join(names)).hexdigest()[:32]
        self._path = user_folder("XDG_STATE_HOME", ".local/state") / "drafts" / f"{self.key}.json"

    def read(self) -> dict[str, Any] | None:
        if not self._path.is_file():
            return None
        try:
            kept = read_json(self._path)
            return {
                "review": Review.from_page(kept["review"]).for_page(),
                "version": kept["version"],
            }
        except (IctusError, KeyError, TypeError) as error:
            warn(f"{self._path}: this draft is damaged, and is passed over: {error}")
            return None

    def write(self, review: Review, version: str) -> None:
        """`version` is that of the label files from which the work began."""
        self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
        write_json(self._path, {"review": review.for_page(), "version": version})

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)
