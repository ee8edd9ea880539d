"""Gathering an experiment's scores into RESULTS.md and report.html."""

import hashlib
import shutil
import subprocess
from pathlib import Path
from typing import Annotated

from ictus.base.files import read_bytes, read_json, write_json, write_text
from ictus.base.progress import say
from ictus.jobs.digests import STATE_DIR
from ictus.report.experiment import load_experiment
from ictus.report.results_page import write_results_page
from ictus.report.results_text import results_markdown


def _is_committed(path: Path) -> bool:
    command = ["git", "ls-files", "--error-unmatch", "--", path.name]
    found = shutil.which("git") and subprocess.run(command, cwd=path.parent, capture_output=True)
    return bool(found and found.returncode == 0)


def write_results(work_dir: Path, text: str) -> Path:
    """Write RESULTS.md, or RESULTS.generated.md if that one is committed or is someone's own."""
    path, ledger = work_dir / "RESULTS.md", work_dir / STATE_DIR / "results.json"
    ours = read_json(ledger) if ledger.is_file() else []
    present = hashlib.sha256(read_bytes(path)).hexdigest() if path.is_file() else None
    digest = hashlib.sha256(text.encode("utf-8", "surrogateescape")).hexdigest()
    if _is_committed(path) or present not in (None, digest, *ours):
        say(f"{path} is committed or was not written here, so it is kept")
        path = path.with_suffix(".generated.md")
    else:
        write_json(ledger, [present, digest])  # first, so that a kill leaves either one known
    write_text(path, text)
    return path


def results(
    work_dir: Path,
    *,
    source: Annotated[str, "what data these are; by default, what preparation recorded"] = "",
    systems: Annotated[tuple[str, ...], "these come first; the first is the baseline"] = (),
) -> None:
    """Gather every exp/*/decode_*/score.json into RESULTS.md and report.html, and print the first.

    e.g.: local/results.sh --source "simulated EEG" work
    """
    experiment = load_experiment(work_dir, source, systems)
    text = results_markdown(experiment)
    path = write_results(work_dir, text)
    write_results_page(work_dir / "report.html", experiment)
    print(text, flush=True)
    say(f"the results are in {path} and {work_dir / 'report.html'}")
