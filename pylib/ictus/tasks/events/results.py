"""An event recipe's scores as Markdown."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.scoring.confusion import Confusion
from ictus.scoring.markdown import escaped, number, table
from ictus.tasks.events.score import DET_FILE, SCORE_FILE

_COLUMNS = ("accuracy %", "mean recall %", "sensitivity %", "specificity %", "AUROC")
_KEY = (
    "Only labelled seconds are scored. Accuracy and mean recall are over all classes; chance gives "
    "a mean recall of {chance:.1f} %. The other columns set the target classes against the rest."
)


def _confusions(one_pass: dict[str, Any]) -> list[Confusion]:
    return [Confusion(tuple(c["classes"]), np.array(c["counts"])) for c in one_pass["confusions"]]


def _recalls(confusion: Confusion) -> list[float | None]:
    shares, sizes = confusion.row_percent.diagonal(), confusion.counts.sum(axis=1)
    return [float(share) if size else None for share, size in zip(shares, sizes, strict=True)]


def _figures(one_pass: dict[str, Any]) -> list[str]:
    confusions = _confusions(one_pass)
    full, two_way = confusions[0], confusions[-1]
    mean_recall = float(np.mean([one for one in _recalls(full) if one is not None]))
    shares = (100 * full.accuracy, mean_recall, *_recalls(two_way))
    return [*(number(share, 1) for share in shares), number(one_pass["auroc"], 3)]


def sections(work_dir: Path, models: Sequence[str]) -> tuple[str, str]:
    """One table of every exp/<model>/decode_* that is scored, and their matrices and curves."""
    paths = []
    for exp in (work_dir / "exp" / model for model in models):
        if not (found := sorted(exp.glob(f"decode_*/{SCORE_FILE}"))):
            raise IctusError(f"{exp}: has no decode_*/{SCORE_FILE}; run local/score_events.sh")
        paths += found
    rows, details, chance = [], [], 0.0
    for path in paths:
        scores, folder = read_json(path), path.parent.relative_to(work_dir)
        model, split = folder.parts[1], folder.name.removeprefix("decode_")
        details += [
            f"## {escaped(model)} on {escaped(split)}: {scores['patients']} patients",
            *map(escaped, scores["remarks"]),
            f"![DET curves]({quote((folder / DET_FILE).as_posix())})",
        ]
        for name, one_pass in scores["passes"].items():
            rows.append([model, split, name, *_figures(one_pass)])
            confusions = _confusions(one_pass)
            chance = 100 / len(confusions[0].classes)
            for one in confusions:
                details += [f"### Pass {name}: {len(one.classes)}-way", one.markdown()]
    overview = table(["model", "set", "pass", *_COLUMNS], rows)
    return f"{overview}\n\n{_KEY.format(chance=chance)}", "\n\n".join(details)
