"""What differs between Slurm and Grid Engine.

An array is known by a unique name, since `qsub -sync y` may hold back its id until it ends.
"""

import subprocess
from abc import ABC, abstractmethod
from pathlib import Path

from ictus.jobs.rules import Rules

_SECONDS_TO_ANSWER = 20.0


class Scheduler(ABC):
    task_variable: str  # the index in the array, as a job sees it
    slow_to_notice_the_end: bool

    @abstractmethod
    def array_flags(
        self, name: str, count: int, at_once: int | None, output: Path, rules: Rules
    ) -> list[str]:
        """Flags that submit an array, print its id and wait for it."""

    @abstractmethod
    def why_stuck(self, name: str) -> str | None:
        """The reason, if the array can never finish by itself."""

    @abstractmethod
    def cancel(self, name: str) -> None: ...


class Slurm(Scheduler):
    task_variable = "SLURM_ARRAY_TASK_ID"
    slow_to_notice_the_end = True  # sbatch --wait sleeps for up to 32 s
    _HOPELESS = ("PartitionConfig", "PartitionTimeLimit", "BadConstraints")

    def array_flags(
        self, name: str, count: int, at_once: int | None, output: Path, rules: Rules
    ) -> list[str]:
        return [
            "--parsable",
            "--wait",
            f"--job-name={name}",
            f"--array=1-{count}" + (f"%{at_once}" if at_once else ""),
            "--open-mode=append",
            "--output=" + str(output).replace("%", "%%"),
        ]

    def why_stuck(self, name: str) -> str | None:
        reasons = _ask("squeue", "--noheader", "--format=%r", f"--name={name}").split()
        for reason in set(reasons) & set(self._HOPELESS):
            return f"no node or partition offers what it asks for ({reason})"
        return None

    def cancel(self, name: str) -> None:
        _ask("scancel", f"--name={name}")


class GridEngine(Scheduler):
    task_variable = "SGE_TASK_ID"
    slow_to_notice_the_end = False

    def array_flags(
        self, name: str, count: int, at_once: int | None, output: Path, rules: Rules
    ) -> list[str]:
        limit = rules.flags_for("max_jobs_run", str(at_once)) if at_once else []
        # qsub reads commas, colons and dollars in a path, so the script opens `output` itself.
        silent = ["-j", "y", "-o", "/dev/null"]
        return ["-terse", "-sync", "y", "-N", name, "-t", f"1-{count}", *silent, *limit]

    def why_stuck(self, name: str) -> str | None:
        for line in _ask("qstat", "-j", name).splitlines():
            if line.startswith("error reason"):
                return f"Grid Engine put it in the error state ({' '.join(line.split())})"
        return None

    def cancel(self, name: str) -> None:
        _ask("qdel", name)


SCHEDULERS: dict[str, Scheduler] = {"slurm": Slurm(), "queue": GridEngine()}


def _ask(*command: str) -> str:
    """A scheduler that is briefly out of reach must not end hours of work, so errors give ""."""
    try:
        return subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_TO_ANSWER,
            start_new_session=True,  # out of reach of a second Ctrl-C
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""
