"""Pictures of networks: training curves, filters, scalp images and generated EEG."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ictus.report.curves import COLOURS, save_figure, styled

_BARE: Any = {"xticks": [], "yticks": []}


def save_training_curves(
    path: Path, histories: Mapping[str, Sequence[Mapping[str, float]]]
) -> None:
    """One panel for each phase of training."""
    columns = min(len(histories), 4)
    rows = -(-len(histories) // columns)
    with styled():
        figure = Figure((3.8 * columns, 3 * rows), layout="constrained")
        for place, (phase, history) in enumerate(histories.items(), 1):
            axes = figure.add_subplot(rows, columns, place, title=phase, xlabel="epoch")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            names = [name for name in history[0] if name not in ("epoch", "rate")]
            for name, colour in zip(names, COLOURS, strict=False):
                points = np.array([(row["epoch"], row[name]) for row in history])
                axes.plot(*points.T, ".-", color=colour, label=name.replace("_", " "))
            axes.legend()
    save_figure(path, figure)


def _viewable(image: NDArray[Any]) -> NDArray[Any]:
    """(colour, row, column) in 0..1: as RGB if it has three colours, or else its strongest one."""
    if len(image) != 3:
        image = image[[np.square(image).sum(axis=(1, 2)).argmax()]]
    return (0.5 + np.moveaxis(image, 0, 2) / (5 * image.std() + 1e-12)).clip(0, 1)


def save_filters(path: Path, layers: Mapping[str, NDArray[Any]]) -> None:
    """A row for each layer's (filter, colour, row, column)."""
    columns = max(map(len, layers.values()))
    with styled():
        figure = Figure((1.2 * columns + 0.4, 1.5 * len(layers) + 0.4), layout="constrained")
        figure.suptitle("The input that excites each filter most")
        for row, (name, images) in enumerate(layers.items()):
            for column, image in enumerate(images):
                axes = figure.add_subplot(len(layers), columns, row * columns + column + 1, **_BARE)
                axes.imshow(_viewable(image), cmap="RdBu_r", vmin=0, vmax=1, aspect="auto")
                axes.set_ylabel("" if column else name)
    save_figure(path, figure)


def save_scalp_images(
    path: Path,
    runs: Mapping[str, NDArray[Any]],
    electrodes: Mapping[str, NDArray[Any]],
    milliseconds_apart: float,
) -> None:
    """A row for each run of (image, colour, row, column), all on one scale. Grey is 0."""
    limit, columns = max(np.abs(run).max() for run in runs.values()), max(map(len, runs.values()))
    with styled():
        figure = Figure((1.7 * columns, 1.9 * len(runs)), layout="constrained")
        grid = figure.subplots(len(runs), columns, squeeze=False, subplot_kw=_BARE)
        for row, (name, run) in zip(grid, runs.items(), strict=True):
            for index, (axes, image) in enumerate(zip(row, run, strict=True)):
                rgb = (0.5 + np.moveaxis(image, 0, 2) / (limit + 1e-12)).clip(0, 1)
                axes.imshow(rgb, extent=(-1, 1, -1, 1))
                axes.set_title(f"{index * milliseconds_apart:g} ms")
            row[0].set_ylabel(name)
            for electrode, place in electrodes.items():
                row[0].text(*0.9 * place, electrode, size=6, ha="center", va="center")
    save_figure(path, figure)


def save_generated(
    path: Path, windows: Mapping[str, NDArray[Any]], channels: Sequence[str], rate: int
) -> None:
    """Side by side, each (channel, sample) in microvolts."""
    spacing = max(10.0, round(5 * float(np.median([one.std() for one in windows.values()])), -1))
    offsets = -spacing * np.arange(len(channels))
    with styled():
        figure = Figure((4 * len(windows), 0.3 * len(channels) + 1), layout="constrained")
        panels = figure.subplots(1, len(windows), sharey=True, squeeze=False)[0]
        for axes, (name, signals) in zip(panels, windows.items(), strict=True):
            times = np.arange(signals.shape[1]) / rate
            axes.plot(times, signals.T + offsets, color=COLOURS[0], linewidth=0.5)
            axes.set(title=name, xlabel="seconds", xlim=(0, len(times) / rate))
        panels[0].set_yticks(offsets, channels)
        panels[0].set_ylabel(f"{spacing:g} \N{MICRO SIGN}V between channels")
    save_figure(path, figure)
