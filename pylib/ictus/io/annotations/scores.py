"""The graded scores that `ictus detect` writes: `onset,score`, one row a second."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.text import TooLargeError, read_lines
from ictus.io.annotations.grid import split_cells
from ictus.io.annotations.located import Located
from ictus.io.annotations.numbers import Numbers


def _rows(source: Located, lines: list[str]) -> NDArray[np.float64]:
    """Line number, onset and score of each row."""
    if lines[0] == "onset,score" and len(lines) > 1 and lines[1]:
        try:  # as written by `detect`; anything else takes the slow way, which names the line
            table = np.loadtxt(lines[1:], delimiter=",", ndmin=2)
            if table.shape == (len(lines) - 1, 2) and np.isfinite(table).all():
                return np.column_stack([np.arange(2, len(lines) + 1), table])
        except ValueError:
            pass
    for first, line in enumerate(lines, 1):
        for delimiter in ",;\t":
            header = split_cells(line.lower(), delimiter)
            if "onset" in header and "score" in header:
                return _written_rows(source, lines, first, delimiter, header)
    raise source.fault(1, "needs the columns onset and score")


def _written_rows(
    source: Located, lines: list[str], first: int, delimiter: str, header: list[str]
) -> NDArray[np.float64]:
    rows = []
    for number, line in enumerate(lines[first:], first + 1):
        cells = split_cells(line, delimiter) + [""] * len(header)
        if any(cells[len(header) :]):
            raise source.fault(number, f"has more cells than the {len(header)} headings")
        if any(cells):
            rows.append((number, cells[header.index("onset")], cells[header.index("score")]))
    numbers = Numbers(source, (cell for row in rows for cell in row[1:]))
    values = [
        (number, numbers.read(number, onset, "onset"), numbers.read(number, score, "score"))
        for number, onset, score in rows
        if score
    ]
    return np.array(values).reshape(-1, 3)


def _lines(path: Path, num_seconds: int) -> list[str]:
    most = 2 * num_seconds + 1000  # blank lines and a title too
    try:
        return read_lines(path, 100 * most, most)
    except TooLargeError as error:
        raise IctusError(f"{error} for {num_seconds} s; write one row a second") from error


def read_scores(path: Path, num_seconds: int) -> NDArray[np.float64]:
    """The score of each second, NaN where the file gives none."""
    source = Located(path, path.stem)
    lines, onsets, values = _rows(source, _lines(path, num_seconds)).T
    wrong = (onsets % 1 != 0) | (np.diff(onsets, prepend=-1) <= 0) | (onsets >= num_seconds)
    if wrong.any():
        raise source.fault(
            int(lines[wrong][0]),
            f"the onset {onsets[wrong][0]:g} is not the next whole second of a recording of "
            f"{num_seconds} s; write one row a second, in order",
        )
    scores = np.full(num_seconds, np.nan)
    scores[onsets.astype(int)] = values
    return scores
