"""Scoring a recipe of abnormal EEG, seizure type or prediction into RESULTS.md."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.base.progress import say, warn
from ictus.experiment.results import write_results
from ictus.scoring.markdown import escaped
from ictus.tasks.excerpts.decode import INDEX, Decoded, is_outdated

_SIMULATED = "simulated EEG, in the layout of {corpus}. The figures say nothing of real EEG"


def results(
    work_dir: Path,
    *,
    source: Annotated[str, "what data these are; by default, what preparation recorded"] = "",
) -> None:
    """Score each exp/*/decode_* of steps/decode_task.sh, write RESULTS.md and print its overview.

    e.g.: local/results_task.sh work
    """
    decodes = []
    for index in sorted(work_dir.glob(f"exp/*/decode_*/{INDEX}")):
        if is_outdated(index.parent):
            warn(f"{index.parent}: is left out, as its data have been replaced; decode again")
        else:
            decodes.append(Decoded.read(index.parent))
    tasks = sorted({decoded.task for decoded in decodes})
    if not tasks:
        raise IctusError(f"{work_dir}: has no current exp/*/decode_*; run steps/decode_task.sh")
    if len(tasks) > 1:
        raise IctusError(f"{work_dir}: mixes {' and '.join(tasks)}; give each its own --work-dir")
    if not source and (path := work_dir / "data" / "summary.json").is_file():
        summary = read_json(path)
        form = _SIMULATED if summary["release"] == "simulated" else "{corpus}, release {release}"
        source = form.format(**summary)
    report = import_module(f"ictus.tasks.{tasks[0]}.results").report(decodes, work_dir)
    head = [f"# {report.title}", f"Data: {escaped(source or 'not recorded')}.", *report.overview]
    path = write_results(work_dir, "\n\n".join([*head, *report.details]) + "\n")
    print("\n\n".join(head), flush=True)
    say(f"these results and their details are in {path}")
