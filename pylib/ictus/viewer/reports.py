"""The text reports that lie beside the recordings, and a ranked search over them."""

import re
import sqlite3
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.base.text import read_lines
from ictus.io.formats import recording_stem

_LARGEST_BYTES = 1 << 20
_MOST_RESULTS = 50
_MARK = "\x1f"  # around each match in an excerpt


def _texts_in(folder: Path) -> list[Path]:
    paths = sorted(folder.glob("[!.]*.[tT][xX][tT]"))
    return [path for path in paths if path.is_file() and path.stat().st_size <= _LARGEST_BYTES]


class Reports:
    """A .txt belongs to the recordings of its folder whose names it shares, or else to all."""

    def __init__(self, recordings: Sequence[Path]) -> None:
        self._recordings, self._texts_in = recordings, cache(_texts_in)
        self._stems: dict[Path, set[str]] = {}
        for path in recordings:
            self._stems.setdefault(path.parent, set()).add(recording_stem(path))
        self._index: sqlite3.Connection | None = None
        self._lock = threading.Lock()

    def _belongs(self, report: Path, recording: Path) -> bool:
        def shares_name(stem: str) -> bool:
            shorter, longer = sorted((stem, report.stem), key=len)
            return re.match(rf"{re.escape(shorter)}($|[\W_])", longer) is not None

        # A link must not bring in a file from somewhere that was never named.
        if report.resolve().parent not in (recording.parent.resolve(), recording.resolve().parent):
            return False
        stems = self._stems[recording.parent]
        return shares_name(recording_stem(recording)) or not any(map(shares_name, stems))

    def of(self, number: int) -> list[dict[str, str]]:
        recording, found = self._recordings[number], []
        for path in self._texts_in(recording.parent):
            if self._belongs(path, recording):
                with suppress(IctusError):  # a .txt that is not text is no report
                    found.append({"name": path.name, "text": "\n".join(read_lines(path))})
        return found

    def _indexed(self) -> sqlite3.Connection:
        index = sqlite3.connect(":memory:", check_same_thread=False)
        index.execute("create virtual table reports using fts5(text, tokenize=porter)")
        for number in range(len(self._recordings)):
            if text := "\n".join(report["text"] for report in self.of(number)):
                row = number, text.replace(_MARK, " ")
                index.execute("insert into reports(rowid, text) values (?, ?)", row)
        return index

    def search(self, query: str) -> list[dict[str, Any]]:
        """Recordings whose reports hold every word and "quoted phrase", the best by BM25 first.

        An excerpt's odd parts are the matches.
        """
        terms = re.findall(r'"([^"\0]*\w[^"\0]*)"|(\w+)', query)
        if not terms:
            return []
        wanted = " ".join(f'"{phrase}"' if phrase else f'"{word}"*' for phrase, word in terms)
        with self._lock:
            self._index = self._index or self._indexed()
            rows = self._index.execute(
                "select rowid, snippet(reports, 0, ?1, ?1, '…', 16) from reports "
                "where reports match ?2 order by rank limit ?3",
                (_MARK, wanted, _MOST_RESULTS),
            ).fetchall()
        return [{"number": number, "excerpt": text.split(_MARK)} for number, text in rows]
