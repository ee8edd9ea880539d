"""How a running job tells the step that started it how far it is, and what the user must hear."""

import time
from contextlib import suppress
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.progress import Meter, Watcher, signed, tell

_SECONDS_BETWEEN_REPORTS = 1.0
_JOBS_SAMPLED = 16  # a shared disk is slow, and among more jobs the finished ones tell enough


def status_file(result: Path) -> Path:
    return result.with_suffix(".status")


class StatusWriter(Watcher):
    """Inside a job."""

    def __init__(self, result: Path) -> None:
        self._path, self._written_at = status_file(result), time.monotonic()
        self._share = 0.0
        self._notices: list[str] = []

    def note(self, message: str, *, for_user: bool) -> None:
        self.log(signed(message))
        if for_user:
            self._notices.append(message)
            self._write()

    def advance(self, meter: Meter) -> None:
        if meter.total and time.monotonic() - self._written_at >= _SECONDS_BETWEEN_REPORTS:
            self._share = min(1.0, meter.done / meter.total)
            self._write()

    def _write(self) -> None:
        self._written_at = time.monotonic()
        with suppress(IctusError):  # no job should fail for want of a progress bar
            write_json(self._path, {"share": self._share, "notices": self._notices})


class StatusReader:
    """In the step. It passes each notice on once, however many jobs give it."""

    def __init__(self) -> None:
        self.told: set[str] = set()

    def shares_done(self, results: list[Path], *, every: bool = False) -> float:
        """The summed progress of the jobs that will write `results`."""
        total = 0.0
        for result in results[: None if every else _JOBS_SAMPLED]:
            try:
                status = read_json(status_file(result))
            except IctusError:  # it has nothing to report yet
                continue
            total += status["share"]
            for notice in status["notices"]:
                if notice not in self.told:
                    self.told.add(notice)
                    tell(notice)
        return total
