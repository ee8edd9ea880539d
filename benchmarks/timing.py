"""What the benchmarks share: CPU time, peak memory and a table."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]

# Import this module before numpy: every figure is for one thread, and for this checkout.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ["PYTHONPATH"] = str(ROOT / "pylib")
sys.path.insert(0, str(ROOT / "pylib"))


class Cost(NamedTuple):
    cpu_seconds: float
    peak_megabytes: float


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of several calls, which leaves out warming up."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def command_cost(command: Sequence[str | Path]) -> Cost:
    """A command's CPU time with its children's and start-up, and its largest process's memory.

    On Linux the peak is never less than the caller's own memory, so keep the caller small.
    """
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, ready for the docs. Floats keep three significant digits."""
    from ictus.scoring.markdown import table

    cells = [[_cell(value) for value in row] for row in rows]
    print(table(header, cells))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)
