"""The triage tool: reports in, a ranked table out."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, write_text
from ictus.base.progress import progress, say
from ictus.base.text import read_lines
from ictus.corpora.sources import find_files
from ictus.tasks.triage.rules import Mentions, mentions, words

_HEADER = ("rank", "score", *Mentions._fields, "report")


def _reports(inputs: Iterable[Path]) -> list[Path]:
    paths: dict[Path, Path] = {}
    for given in inputs:
        if not given.exists():
            raise IctusError(f"{given}: no such report or directory")
        found = find_files(given, (".txt",)) if given.is_dir() else [given]
        if not found:
            raise IctusError(f"{given}: holds no .txt files, at any depth")
        paths |= {path.resolve(): path for path in found}
    return list(paths.values())


def _read(path: Path) -> str:
    text = "\n".join(read_lines(path))
    if text.startswith(("%PDF", "{\\rtf")):
        raise IctusError(f"{path}: is PDF or RTF; save it as plain text")
    if not words(text):
        raise IctusError(f"{path}: holds no words")
    return text


def rank(
    reports: list[Path],
    table: Path,
    *,
    method: Annotated[Literal["rules", "bayes", "svm"], "rules, bayes or svm"] = "rules",
    positive: Annotated[Path | None, "for bayes and svm: directory of seizure reports"] = None,
    negative: Annotated[Path | None, "for bayes and svm: directory of other reports"] = None,
) -> int:
    """Rank text reports, or directories of .txt files, by whether they describe a seizure.

    A report that cannot be read is listed without a rank, and the exit status is then 1.
    e.g.: utils/triage_reports.sh reports/ ranked.csv
    """
    if not bool(positive) == bool(negative) == (method != "rules"):
        raise IctusError(
            "--method bayes and svm need --positive and --negative; rules take neither"
        )
    is_ours = table.is_file() and read_bytes(table).startswith(",".join(_HEADER).encode())
    if table.suffix.lower() != ".csv" or (table.exists() and not is_ours):
        raise IctusError(f"{table}: the last argument is the table to write; name a new .csv file")
    texts, unread = {}, []
    for path in progress(_reports(reports), "reading reports"):
        try:
            texts[path] = _read(path)
        except IctusError as error:
            say(f"error: {error}")
            unread.append(path)
    found = {path: mentions(text) for path, text in texts.items()}
    scores = [one.score for one in found.values()]
    if method != "rules" and positive and negative and texts:
        from ictus.tasks.triage.learned import learned_scores  # needs scikit-learn

        sides = _reports([positive]), _reports([negative])
        if both := set(map(Path.resolve, sides[0])).intersection(map(Path.resolve, sides[1])):
            raise IctusError(f"{min(both)}: is under both --positive and --negative; choose one")
        seizures, others = ([_read(path) for path in side] for side in sides)
        scores = learned_scores(method, seizures, others, list(texts.values()))

    ranked = sorted(zip(scores, found, strict=True), key=lambda pair: (-pair[0], pair[1]))
    rows = [(k, f"{score:.4f}", *found[path], path) for k, (score, path) in enumerate(ranked, 1)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_HEADER)
    writer.writerows((*row[:-1], _path_cell(row[-1])) for row in rows)
    writer.writerows((*[""] * (len(_HEADER) - 1), _path_cell(path)) for path in unread)
    write_text(table, text.getvalue())
    say(f"ranked {len(rows)} of {len(rows) + len(unread)} reports in {table}")
    return int(bool(unread))


def _path_cell(path: Path) -> str:
    """An absolute path starts with a slash, so no spreadsheet takes it for a formula."""
    return str(path.absolute())
