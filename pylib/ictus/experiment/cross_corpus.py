"""The cross-corpus study: each corpus's models, unchanged, on every corpus's eval set."""

import itertools
from pathlib import Path
from typing import Annotated, Any

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_text
from ictus.base.options import Conf
from ictus.decode.postprocess import PostprocessOptions
from ictus.experiment.decode import decode
from ictus.io.events import SEIZURE
from ictus.jobs.runner import Runner
from ictus.models.manifest import MANIFEST, TUNED_POSTPROCESSING
from ictus.scoring.markdown import escaped, number, table
from ictus.tasks.seizure.hypotheses import make_hypotheses
from ictus.tasks.seizure.score import ScoreOptions, score_decode
from ictus.tasks.seizure.scored import SCORE

_INTRODUCTION = """# Cross-corpus results

A row is a model, with the montage and the postprocessing of its own corpus, tuned on its own dev.
A column is an eval set. Each cell gives OVLP sensitivity at false alarms per 24 h, and per-second
AUROC in brackets.
"""


def _names(work_dirs: list[Path]) -> dict[str, Path]:
    """egs/tusz/work is called tusz."""
    named: dict[str, Path] = {}
    for path in map(Path.resolve, work_dirs):
        name = path.parent.name if path.name == "work" else path.name
        if named.setdefault(name, path) != path:
            raise IctusError(f"{path}: {named[name]} is called {name!r} too; rename one")
    return named


def _cell(figures: dict[str, Any]) -> str:
    counts = figures["hypotheses"]["tuned"]["ovlp"][SEIZURE]
    rates = f"{number(counts['sensitivity'], 1)} % at {number(counts['fa_24h'], 1)}"
    return f"{rates} ({number(figures['auroc']['pooled'], 3)})"


def cross_corpus(
    out: Path,
    work_dirs: list[Path],
    *,
    systems: Annotated[tuple[str, ...], "by default, all that every work directory has"] = (),
    conf: Conf,
    runner: Runner,
) -> None:
    """Test each finished recipe's models on the eval set of each, and write <out>/RESULTS.md.

    e.g.: steps/cross_corpus.sh --systems dnn cross egs/{tusz,dusz,eusz}/work
    """
    corpora = _names(work_dirs)
    trained = [{p.parent.name for p in w.glob(f"exp/*/{MANIFEST}")} for w in corpora.values()]
    chosen = systems or sorted(set.intersection(*trained))
    if not chosen:
        raise IctusError("no system is trained in all of these; run each recipe's run.sh first")
    for system, work in itertools.product(chosen, corpora.values()):
        if not (work / "exp" / system / TUNED_POSTPROCESSING).is_file():
            raise IctusError(f"{work}: has no tuned {system}; run its run.sh to the end first")
    published, sections = conf.load(PostprocessOptions), [_INTRODUCTION]
    notes: dict[str, Any] = {}
    for system in chosen:
        rows = []
        for source, source_dir in corpora.items():
            exp, row = source_dir / "exp" / system, [source]
            for target, target_dir in corpora.items():
                data, result = target_dir / "data" / "eval", out / system / source / f"on_{target}"
                decode(exp, data, result, runner=runner)
                make_hypotheses(
                    data, result, model=exp, options=published, conf=conf, runner=runner
                )
                score_decode(data, result, options=conf.load(ScoreOptions))
                figures = read_json(result / SCORE)
                row.append(_cell(figures))
                notes |= dict.fromkeys(f"{target}: {note}" for note in figures["notes"])
            rows.append(row)
        sections.append(f"## {escaped(system)}\n\n{table(['trained on', *corpora], rows)}\n")
    for name, work in corpora.items():
        if (summary := work / "data" / "summary.json").is_file():
            notes[f'{name} is the corpus "{read_json(summary)["corpus"]}"'] = None
    sections.append("".join(f"- {escaped(note)}\n" for note in sorted(notes)))
    write_text(out / "RESULTS.md", "\n".join(sections))
    print(*sections, sep="\n", end="")
