"""Error rates over recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ictus.io.table import write_table
from ictus.scoring.markdown import number, table
from ictus.scoring.roc import auroc
from ictus.tasks.abnormal.classifier import log_odds
from ictus.tasks.excerpts.decode import Decoded
from ictus.tasks.excerpts.results import UNJUDGED, Report, confusion_of, heading, save_figures

_COLUMNS = {
    "recordings": ("recordings", 0),
    "error": ("error %", 1),
    "chance_error": ("chance error %", 1),
    "sensitivity": ("sensitivity %", 1),
    "specificity": ("specificity %", 1),
    "auroc": ("AUROC", 3),
}
_KEY = (
    "Chance is the error of always naming the set's commoner class. A recording with no usable "
    "signal is an error. Each decode directory lists its verdicts in reco2verdict."
)


def _score(decoded: Decoded) -> tuple[dict[str, Any], str]:
    true = [excerpt.label for excerpt in decoded.excerpts]
    odds = [log_odds(decoded.scored(excerpt)) for excerpt in decoded.excerpts]
    verdicts = {
        excerpt.recording: UNJUDGED if one is None else f"{decoded.classes[one > 0]} {one:.4f}"
        for excerpt, one in zip(decoded.excerpts, odds, strict=True)
    }
    write_table(decoded.directory / "reco2verdict", verdicts)
    decided = [None if one is None else int(one > 0) for one in odds]
    confusion = confusion_of(decoded.classes, true, decided)
    recalls = [confusion.row_percent[k, k] if k in true else None for k in (0, 1)]
    figures = {
        "recordings": len(true),
        "error": 100 * (1 - confusion.accuracy),
        "chance_error": 100 * min(true.count(0), true.count(1)) / len(true),
        "sensitivity": recalls[1],
        "specificity": recalls[0],
        "auroc": auroc(true, [one or 0.0 for one in odds]),
        "confusion": confusion.to_dict(),
    }
    return save_figures(decoded, figures), confusion.markdown()


def report(decodes: Sequence[Decoded], work_dir: Path) -> Report:
    rows, details = [], []
    for decoded in decodes:
        figures, matrix = _score(decoded)
        cells = [number(figures[name], decimals) for name, (_, decimals) in _COLUMNS.items()]
        rows.append([decoded.model, decoded.split, *cells])
        details += [*heading(decoded), matrix]
    header = ["model", "set", *(title for title, _ in _COLUMNS.values())]
    return Report("Normal or abnormal", [table(header, rows), _KEY], details)
