"""Gathering an experiment's scores into RESULTS.md."""

import hashlib
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, read_json, write_json, write_text
from ictus.base.progress import say, tell, warn
from ictus.decode.directory import FACTS, DecodeDir
from ictus.jobs.digests import STATE_DIR
from ictus.tasks import load_task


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


def _prepared_source(work_dir: Path) -> str:
    path = work_dir / "data" / "summary.json"
    summary = read_json(path) if path.is_file() else {}
    corpus, release = summary.get("corpus"), summary.get("release", "unknown")
    if not corpus:
        return "not recorded"
    if release == "simulated":
        return f"simulated EEG, in the layout of {corpus}. The figures say nothing of real EEG"
    name = "simulated EEG" if corpus == "simulated" else f"the corpus {corpus}"
    return name if release in ("", "unknown") else f"{name} ({release})"


def _decodes(work_dir: Path, only: Sequence[str]) -> tuple[list[DecodeDir], list[str]]:
    """Those that can be reported, and a note on each of the rest."""
    found = [DecodeDir(path) for path in sorted(work_dir.glob("exp/*/decode_*")) if path.is_dir()]
    if absent := set(only) - {decoded.model for decoded in found}:
        raise IctusError(f"{work_dir / 'exp' / min(absent)}: has no decode_*; run steps/decode.sh")
    current, notes = [], []
    for decoded in (one for one in found if one.model in only or not only):
        if decoded.facts["task"] and not decoded.is_outdated:
            current.append(decoded)
            continue
        fault = "its data have been replaced" if decoded.facts["task"] else f"it has no {FACTS}"
        notes.append(f"{decoded.path.relative_to(work_dir)} is not shown, as {fault}; decode again")
        warn(notes[-1])
    return current, notes


def results(
    work_dir: Path,
    *,
    source: Annotated[str, "what data these are; by default, what preparation recorded"] = "",
    systems: Annotated[tuple[str, ...], "these come first; the first is the baseline"] = (),
    models: Annotated[tuple[str, ...], "report only these directories of exp/"] = (),
) -> None:
    """Gather every exp/*/decode_* of any one task into RESULTS.md, and print its overview.

    e.g.: local/results.sh --source "simulated EEG" work
    """
    decodes, notes = _decodes(work_dir, models)
    tasks = sorted({decoded.task for decoded in decodes})
    if not tasks:
        raise IctusError(f"{work_dir}: has no current exp/*/decode_*; run steps/decode.sh")
    if len(tasks) > 1:
        raise IctusError(f"{work_dir}: mixes {' and '.join(tasks)}; give each its own --work-dir")
    task = load_task(tasks[0], decodes[0].path)
    order = [*systems, *models, *task.order]
    decodes.sort(key=lambda one: order.index(one.model) if one.model in order else len(order))
    report = task.report(work_dir, decodes, source or _prepared_source(work_dir), notes)
    path = write_results(work_dir, "\n\n".join(filter(None, report[:2])) + "\n")
    print(report.overview, flush=True)
    tell(f"the results are in {' and '.join(map(str, (path, *report.pages)))}")
