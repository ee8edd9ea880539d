"""The mark on a label file that says: a detector wrote this, and nobody has changed it since.

The mark holds a digest of the file's words and numbers. It therefore survives a copy, other line
ends and a spreadsheet's saving, and no longer fits once a person changes or adds anything.
"""

import hashlib
import re
from collections.abc import Sequence
from math import ceil
from pathlib import Path
from statistics import fmean

from ictus.base.errors import IctusError
from ictus.base.text import read_lines
from ictus.io.annotations.located import MOST_BYTES, MOST_LINES

_COMMENT = re.compile(r"\W*detected_by\s*=\s*ictus\W+unedited\W+x([0-9a-f]{16})\W*")
_DECIMALS = 4  # of a confidence
# SzCORE's table has fixed columns and no comments. There the mark is five check digits after the
# first confidence's four decimals, too small to change how it rounds.
_CHECK_DECIMALS, _CHECK_VALUES = 9, 49_999
_CONFIDENCE_COLUMN = 3
_OLD_OUTPUTS = (".csv_bi", "_events.tsv", "_scores.csv", "_summary.json")
_OLD_COMMENT = re.compile(r"#( (version|bname|duration|gap) = .*)?")


def _digest(lines: Sequence[str]) -> str:
    text = "\n".join(lines).lower()
    if ";" in text or "\t" in text:  # where commas do not part cells, they may mark decimals
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    words = [
        f"{float(word):.{_DECIMALS}f}" if re.fullmatch(r"\d+(\.\d*)?", word) else word
        for word in re.findall(r'[^\s,;"]+', text)
    ]
    return hashlib.sha256(ascii(words).encode()).hexdigest()[:16]


def marked_by_comment(text: str) -> str:
    """One of NEDC's files with the mark as its second line, since the version must be first."""
    first, *rest = lines = text.split("\n")
    return "\n".join([first, f"# detected_by = ictus, unedited x{_digest(lines)}", *rest])


def marked_by_digits(text: str) -> str:
    """SzCORE's table with the mark in its first confidence."""
    header, first, *rest = text.split("\n")
    cells = first.split("\t")
    confidence = float(cells[_CONFIDENCE_COLUMN].replace("n/a", "1"))

    def with_confidence(value: float) -> list[str]:
        cells[_CONFIDENCE_COLUMN] = f"{value:.{_CHECK_DECIMALS}f}"
        return [header, "\t".join(cells), *rest]

    check = _check_digits(with_confidence(confidence)) / 10**_CHECK_DECIMALS
    return "\n".join(with_confidence(confidence + (check if confidence < 1 else -check)))


def _check_digits(lines: Sequence[str]) -> int:
    return int(_digest(lines), 16) % _CHECK_VALUES + 1


def _has_mark(lines: Sequence[str]) -> bool:
    for at, line in enumerate(lines[:4]):
        if mark := _COMMENT.fullmatch(line):
            return mark[1] == _digest([*lines[:at], *lines[at + 1 :]])
    cells = lines[1].split("\t") if len(lines) > 1 else []
    cell = "".join(cells[_CONFIDENCE_COLUMN : _CONFIDENCE_COLUMN + 1]).replace(",", ".")
    if not re.fullmatch(rf"0\.\d{{{_DECIMALS + 1},{_CHECK_DECIMALS}}}", cell):
        return False
    check = abs(float(cell) - round(float(cell), _DECIMALS)) * 10**_CHECK_DECIMALS
    return round(check) == _check_digits(lines)


def _predates_the_mark(path: Path) -> bool:
    """Version 0.1 left no mark. Its two label files are untouched if they still say the same, and
    each confidence is the mean of the scores that lie beside them."""
    stem = re.sub(r"(\.csv_bi|_events\.tsv)$", "", path.name)
    if not path.with_name(f"{stem}.html").is_file():
        return False
    head, events, scores, summary = (path.with_name(stem + end) for end in _OLD_OUTPUTS)
    if path not in (head, events) or not scores.is_file() or summary.exists():
        return False
    try:
        ours = [
            row.split(",")
            for row in read_lines(head, MOST_BYTES)
            if not _OLD_COMMENT.fullmatch(row)
        ]
        theirs = [row.split("\t") for row in read_lines(events, MOST_BYTES)]
        graded = [float(row.split(",")[1]) for row in read_lines(scores, 8 * MOST_BYTES)[1:]]
        for (_, a, b, label, odds), (onset, length, kind, *_) in zip(
            ours[1:], theirs[1:], strict=True
        ):
            start, stop = float(a), float(b)
            mean = fmean(graded[int(start) : ceil(stop)]) if label == "seiz" else 1
            errors = start - float(onset), stop - start - float(length), mean - float(odds)
            if max(map(abs, errors)) > 1e-4 or (label, kind) not in (("seiz", "sz"), ("bckg",) * 2):
                return False
    except (IctusError, ValueError, IndexError, OverflowError):
        return False
    return True


def bears_mark(path: Path, lines: Sequence[str]) -> bool:
    return _has_mark(lines) or _predates_the_mark(path)


def is_detections(path: Path) -> bool:
    """True for a label file that `write_detections` wrote and that nobody has edited."""
    try:
        return bears_mark(path, read_lines(path, MOST_BYTES, MOST_LINES))
    except IctusError:
        return False
