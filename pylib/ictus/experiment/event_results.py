"""Gathering an event recipe's scores into RESULTS.md."""

from pathlib import Path
from typing import Annotated

from ictus.base.files import read_json
from ictus.base.progress import say
from ictus.experiment.results import write_results
from ictus.scoring.markdown import escaped
from ictus.tasks.events.results import sections


def results(
    work_dir: Path,
    *,
    source: Annotated[str, "what data these are; by default, what preparation recorded"] = "",
    models: Annotated[tuple[str, ...], "the directories of exp/ to report"] = ("events",),
) -> None:
    """Gather the scored decodes of event models into RESULTS.md, and print the overview.

    e.g.: local/results_events.sh work
    """
    summary = work_dir / "data" / "summary.json"
    if not source and summary.is_file():
        source = "{corpus}, release {release}".format(**read_json(summary))
    overview, details = sections(work_dir, models)
    head = f"# Event classification\n\nData: {escaped(source or 'not recorded')}.\n\n{overview}\n"
    path = write_results(work_dir, f"{head}\n{details}\n")
    print(head, flush=True)
    say(f"the confusion matrices and DET curves are in {path}")
