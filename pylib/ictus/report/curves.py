"""DET and ROC curves."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from statistics import NormalDist
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ictus.base.errors import IctusError
from ictus.base.files import write_bytes
from ictus.scoring.roc import Roc

COLOURS = ("#1f6fb4", "#d9631e", "#2a9160", "#a04aa8", "#b8962e", "#3aa6b9", "#c43d5a", "#5c6670")
_DASHES = ("-", "--", ":")
_STYLE: Any = {
    "font.size": 9,
    "axes.grid": True,
    "grid.color": "#e4e7eb",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a name is text
    "svg.hashsalt": "ictus",  # the same curves give the same file
}
_DET_TICKS = np.array([0.1, 1, 5, 20, 50, 80, 95])  # per cent
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_deviate = np.vectorize(NormalDist().inv_cdf, otypes=[float])


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _line(axes: Axes, index: int, x: ArrayLike, y: ArrayLike, **more: Any) -> Any:
    dashes = _DASHES[index // len(COLOURS) % len(_DASHES)]
    return axes.plot(x, y, dashes, color=COLOURS[index % len(COLOURS)], linewidth=1.4, **more)[0]


def _draw_roc(axes: Axes, rates: list[tuple[ArrayLike, ArrayLike]]) -> list[Any]:
    axes.set(xlabel="false positives, %", ylabel="sensitivity, %", xlim=(-1, 100), ylim=(0, 101))
    return [_line(axes, i, *np.multiply(pair, 100)) for i, pair in enumerate(rates)]  # type: ignore[arg-type]


def _draw_det(axes: Axes, rates: list[tuple[ArrayLike, ArrayLike]]) -> list[Any]:
    """On normal-deviate axes, where Gaussian scores give straight lines."""
    places, labels = _deviate(_DET_TICKS / 100), [f"{tick:g}" for tick in _DET_TICKS]
    axes.set_xticks(places, labels)
    axes.set_yticks(places, labels)
    limits = (places[0] - 0.2, places[-1] + 0.2)
    axes.set(xlabel="false positives, %", ylabel="misses, %", xlim=limits, ylim=limits)
    return [
        _line(axes, i, *_deviate(np.clip([false, np.subtract(1, true)], 1e-7, 1 - 1e-7)))
        for i, (false, true) in enumerate(rates)
    ]


def sweep_figure(results: Mapping[str, Mapping[str, Any]]) -> Figure:
    """Events against false alarms, DET and ROC, for results that hold "sweep" and "roc"."""
    curves = [result["roc"] or {} for result in results.values()]
    rates = [(c.get("false_positive_rate", []), c.get("true_positive_rate", [])) for c in curves]
    with styled():
        figure = Figure((11, 3.6 + 0.2 * (len(results) // 8)), layout="constrained")
        events, det, roc = figure.subplots(1, 3)
        most = 100.0
        for index, result in enumerate(results.values()):
            curve = result["sweep"]["curve"]
            # Past its peak the count falls only because false alarms run together.
            false_alarms = np.maximum.accumulate([0, *curve["fa_24h"]])
            _line(events, index, false_alarms, [0, *curve["sensitivity"]], drawstyle="steps-post")
            most = max(most, false_alarms[-1])
        events.set_xscale("symlog", linthresh=1, linscale=0.4)
        events.xaxis.set_major_formatter("{x:g}")
        events.set(title="Seizures found (OVLP)", xlabel="false alarms per 24 h", ylim=(0, 101))
        events.set(ylabel="sensitivity, %", xlim=(-0.15, most))
        det.set_title("DET, per second")
        roc.set_title("ROC, per second")
        _draw_det(det, rates)
        columns = min(len(results), 8)
        figure.legend(_draw_roc(roc, rates), results, loc="outside lower center", ncols=columns)
    return figure


def _rendered(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    with styled():
        figure.savefig(image, format=kind, dpi=130, metadata=_UNDATED[kind])
    return image.getvalue()


def as_data_uri(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(_rendered(figure, "svg")).decode()


def save_figure(path: Path, figure: Figure) -> None:
    kind = path.suffix[1:].lower()
    if kind not in _UNDATED:
        raise IctusError(f"{path}: name the picture .png, .svg or .pdf")
    write_bytes(path, _rendered(figure, kind))


def save_sweeps(path: Path, results: Mapping[str, Mapping[str, Any]]) -> None:
    save_figure(path, sweep_figure(results))


def save_det(path: Path, curves: Mapping[str, Roc | None], title: str = "") -> None:
    """One DET curve for each name. A curve that is None, for want of a class, is left out."""
    thinned = {name: curve.thinned() for name, curve in curves.items() if curve}
    with styled():
        figure = Figure((4.8, 4.5), layout="constrained")
        axes = figure.add_subplot(title=title)
        axes.legend(_draw_det(axes, [curve[1:] for curve in thinned.values()]), thinned)
    save_figure(path, figure)


def save_lines(
    path: Path, curves: Mapping[str, Mapping[float, float]], across: str, up: str
) -> None:
    """Draw curves of {x: y}."""
    with styled():
        figure = Figure((6.5, 4), layout="constrained")
        axes = figure.add_subplot(xlabel=across, ylabel=up)
        axes.set_prop_cycle(color=COLOURS)
        lines = [axes.plot(list(one), list(one.values()), ".-")[0] for one in curves.values()]
        axes.axhline(0, color="black", linewidth=0.8)
        axes.legend(lines, curves)
    save_figure(path, figure)
