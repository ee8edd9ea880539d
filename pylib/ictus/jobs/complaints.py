"""Bringing what went wrong inside jobs to the user."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.progress import warn
from ictus.jobs.batch import Batch
from ictus.jobs.logs import explain_failure
from ictus.jobs.worker import complaint_file

_NEARLY_FULL_BYTES = 1 << 20


def failure(batch: Batch, candidates: Sequence[int], count: int) -> IctusError:
    tally = f"{count} of {len(batch)} jobs failed"
    for index in candidates:
        if (complaint := complaint_file(batch.result_file(index))).exists():
            message = complaint.read_text("utf-8", "replace")
            return IctusError(f"{message} ({tally}; see {batch.log(index)})")
    if shutil.disk_usage(batch.directory).free < _NEARLY_FULL_BYTES:
        tally += "; no space is left on the disk"
    return IctusError(f"{tally}: {explain_failure(batch.log(candidates[0]))}")


def mention_warnings(batch: Batch, told: set[str]) -> None:
    count, first = 0, ""
    for path in filter(Path.exists, map(batch.log, range(len(batch)))):
        with path.open(encoding="utf-8", errors="replace") as log:
            for line in log:
                warning = line.partition(": warning: ")[2].strip()
                if warning and f"warning: {warning}" not in told:
                    count, first = count + 1, first or warning
    if count:
        warn(first + (f" (and {count - 1} more in {batch.log('*')})" if count > 1 else ""))
