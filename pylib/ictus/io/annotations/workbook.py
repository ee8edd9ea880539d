"""Excel workbooks, whose sheets are then read as any other table is."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.io.annotations.located import NotLabelsError

_MOST_UNPACKED_BYTES = 32 << 20
_MOST_TAGS = 2_000_000  # of XML, four to a cell
_MOST_CELLS = 2_000_000  # empty ones too, since a row is filled up to its last cell
_WIDEST_TABLE = 100
_UNCOMPUTED = "#FORMULA!"  # as a spreadsheet's own error values, this is never a number or a label


def _too_large(path: Path, how: str) -> NotLabelsError:
    return NotLabelsError(f"{path}: {how}, the limit for a workbook; keep only the events")


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.year < 1901:  # a time of over 24 h
        value = value - datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        clock = f"{int(minutes // 60)}:{int(minutes % 60):02d}"
        # Whoever types 1:40 for 100 s gets 01:40:00, in a format that shows no seconds.
        if not seconds and "s" not in cell.number_format.lower():
            return clock
        return f"{clock}:{seconds:06.3f}".removesuffix(".000")
    return "" if value is None else " ".join(str(value).split())


def _sheets(path: Path, computed: bool) -> Iterator[tuple[str, list[list[tuple[str, str]]]]]:
    """Each sheet's title and cells: their text, and their type, which is "f" for a formula."""
    import openpyxl

    cells = 0
    with (
        path.open("rb") as file,
        closing(
            openpyxl.load_workbook(file, read_only=True, data_only=computed, keep_links=False)
        ) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # what a file claims of its size is often wrong
            rows = []
            for row in sheet.iter_rows():
                if (cells := cells + len(row) + 1) > _MOST_CELLS:
                    raise _too_large(path, f"spans more than {_MOST_CELLS:,} cells")
                rows.append([(_cell_text(cell), cell.data_type) for cell in row])
            yield sheet.title, rows


def _texts(path: Path) -> dict[str, list[list[str]]]:
    typed = dict(_sheets(path, computed=False))
    has_formulas = any(cell[1] == "f" for rows in typed.values() for row in rows for cell in row)
    shown = dict(_sheets(path, computed=True)) if has_formulas else typed
    return {
        title: [
            [
                _UNCOMPUTED if kind == "f" and (text, shown_kind) == ("", "n") else text
                for (text, shown_kind), (_, kind) in zip(row, own, strict=True)
            ]
            for row, own in zip(rows, typed[title], strict=True)
        ]
        for title, rows in shown.items()
    }


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > _MOST_UNPACKED_BYTES:
            raise _too_large(path, f"unpacks to {size >> 20} MB, over {_MOST_UNPACKED_BYTES >> 20}")
        if sum(archive.read(member).count(b"<") for member in archive.infolist()) > _MOST_TAGS:
            raise _too_large(path, f"has more than about {_MOST_TAGS // 4:,} cells")


def read_sheets(path: Path) -> dict[str, list[str]]:
    """Each sheet as tab-separated lines, one for each of its rows."""
    try:
        _check_size(path)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            sheets = _texts(path)
    except IctusError:
        raise
    except Exception as error:  # a damaged file ends in any of a dozen, from zip, XML or openpyxl
        raise NotLabelsError(
            f"{path}: cannot be read as a workbook ({error}); save it again as .xlsx without a "
            "password, or save the sheet as CSV"
        ) from error
    return {title: _lines(rows) for title, rows in sheets.items()}


def _lines(rows: list[list[str]]) -> list[str]:
    text = io.StringIO()
    # One width for all, so that a remark beside the table is a column and not a surplus cell.
    width = min(max(map(len, rows), default=0), _WIDEST_TABLE)
    padded = (row + [""] * (width - len(row)) if any(row) else [] for row in rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(padded)
    return text.getvalue().split("\n")
