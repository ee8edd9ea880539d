"""A task's figures as Markdown: a row for each model and set, and then the details of each."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ictus.decode.directory import DecodeDir
from ictus.scoring.markdown import escaped, table

Row = Mapping[str, object]  # cells under their columns' titles


class Scores(NamedTuple):
    """The figures of one decode directory."""

    rows: Sequence[Row]
    merit: float  # the higher the better; nested cross-validation chooses by it
    notes: Sequence[str] = ()
    details: Sequence[str] = ()  # paragraphs and tables of Markdown
    curve: Mapping[float, float] | None = None


class Report(NamedTuple):
    overview: str  # is printed too
    details: str = ""
    pages: Sequence[Path] = ()  # what else was written


def as_notes(notes: Sequence[str]) -> list[str]:
    return [f"Note: {escaped(note)}." for note in notes]


def table_of(rows: Sequence[Row]) -> str:
    """A column that a row lacks gets a dash. Columns are in the order of the fullest row."""
    titles = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    return table(titles, [[row.get(title, "-") for title in titles] for row in rows])


def tabulated(
    work_dir: Path,
    scores: Mapping[DecodeDir, Scores],
    head: Sequence[str],
    legend: str,
    curve: tuple[str, str, str] | None,
) -> Report:
    rows, curves, details = [], {}, []
    for decoded, own in scores.items():
        name = f"{decoded.model} on {decoded.split}"
        rows += [{"model": decoded.model, "set": decoded.split, **row} for row in own.rows]
        details += [f"## {escaped(name)}", *as_notes([*decoded.warnings, *own.notes]), *own.details]
        if own.curve:
            curves[name] = own.curve
    if curve:
        from ictus.report.curves import save_lines  # needs matplotlib

        file, across, up = curve
        save_lines(work_dir / file, curves, across, up)
        details.insert(0, f"![{up} against {across}]({file})")
    overview = [*head, table_of(rows), legend]
    return Report("\n\n".join(filter(None, overview)), "\n\n".join(details))
