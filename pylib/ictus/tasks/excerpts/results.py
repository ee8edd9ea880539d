"""What the tasks' reports share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ictus.base.files import write_json
from ictus.scoring.confusion import Confusion
from ictus.scoring.markdown import escaped
from ictus.tasks.excerpts.decode import Decoded

SCORE_FILE = "task_score.json"
UNJUDGED = "unjudged"


class Report(NamedTuple):
    title: str
    overview: list[str]  # paragraphs and tables of Markdown
    details: list[str]


def confusion_of(
    classes: Sequence[str], true: Sequence[int], decided: Sequence[int | None]
) -> Confusion:
    """An excerpt that could not be judged is an error, in a column of its own."""
    columns = [len(classes) if label is None else label for label in decided]
    return Confusion.of([*classes, *[UNJUDGED] * (None in decided)], true, columns)


def save_figures(decoded: Decoded, figures: dict[str, Any]) -> dict[str, Any]:
    write_json(decoded.directory / SCORE_FILE, figures)
    return figures


def heading(decoded: Decoded) -> list[str]:
    """The start of a decode's section: what it is, and all that it leaves out."""
    excerpts, remarks = decoded.excerpts, list(decoded.remarks)
    if silent := [one for one in excerpts if one.key not in decoded.entries]:
        named = ", ".join(f"{one.recording} at {one.start:g} s" for one in silent)
        remarks.append(f"no usable window in {named}")
    title = f"{decoded.model} on {decoded.split}: {len({e.patient for e in excerpts})} patients"
    return [f"## {escaped(title)}", *(f"Note: {escaped(remark)}." for remark in remarks)]


def picture(path: Path, curves: Mapping[str, Mapping[Any, float]], across: str, up: str) -> str:
    """Draw curves of {x: y}, and return the Markdown that shows them from the same directory."""
    from matplotlib.figure import Figure

    from ictus.report.curves import COLOURS, save_figure, styled

    with styled():
        figure = Figure((6.5, 4), layout="constrained")
        axes = figure.add_subplot(xlabel=across, ylabel=up)
        axes.set_prop_cycle(color=COLOURS)
        lines = [axes.plot(list(one), list(one.values()), ".-")[0] for one in curves.values()]
        axes.axhline(0, color="black", linewidth=0.8)
        axes.legend(lines, curves)
    save_figure(path, figure)
    return f"![{up} against {across}]({path.name})"
