"""Inside a job: run one task, and leave its result or its complaint in a file.

On a cluster this is a program: `python -m ictus.jobs.worker TASK_FILE`.
"""

import contextlib
import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.base.files import built_aside, write_text
from ictus.base.progress import say, watched_by
from ictus.jobs.locks import locked
from ictus.jobs.status import StatusWriter

_SECONDS_BETWEEN_CHECKS = 1.0


def complaint_file(result: Path) -> Path:
    return result.with_suffix(".error")


def perform(task: Callable[[], Any], result: Path) -> int:
    """Write two pickles to `result`, the CPU seconds and the value, and return an exit code."""
    try:
        with watched_by(StatusWriter(result)):
            value = task()
        with built_aside(result) as aside, aside.open("wb") as file:
            pickle.dump(time.process_time() + sum(os.times()[2:4]), file)
            pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
        return 0
    except IctusError as error:
        complaint = str(error)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        complaint = f"{where}{error.strerror or error}"
        with contextlib.suppress(OSError):
            traceback.print_exc()
    except MemoryError:
        complaint = "out of memory; raise --mem in cmd.sh or, on one machine, lower --nj"
    with contextlib.suppress(OSError, IctusError):  # the disk may be full
        write_text(complaint_file(result), complaint)
        say(f"error: {complaint}")
    return 1


def perform_forked(task: Callable[[], Any], result: Path, limit_threads: bool) -> int:
    # Libraries that the parent loaded have already read the thread variables.
    if limit_threads:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
    if "torch" in sys.modules:
        sys.modules["torch"].set_num_threads(1)
    return perform(task, result)


def _stop_when_withdrawn(task_file: Path) -> None:
    while task_file.exists():
        time.sleep(_SECONDS_BETWEEN_CHECKS)
    os._exit(1)


def main(task_file: Path) -> int:
    with task_file.open("rb") as file:
        result, lock = pickle.load(file)
        # A later run removes the task and then takes this lock, so it never races with an orphan.
        with locked(lock, "a later run", shared=True):
            if not task_file.exists():
                return 1
            threading.Thread(target=_stop_when_withdrawn, args=(task_file,), daemon=True).start()
            return perform(lambda: pickle.load(file)(), result)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
