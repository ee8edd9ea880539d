"""Running a command line as an array job.

On its node each task runs under the local runner, so logs are the same everywhere. Only the
footer of its log makes a task a success: schedulers report 0 for one cancelled in the queue.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import ictus
from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.base.progress import tell
from ictus.jobs.local import end_with_parent, exit_status
from ictus.jobs.logs import clear_log, exit_code, tail
from ictus.jobs.request import Request
from ictus.jobs.rules import Rules, default_rules_file
from ictus.jobs.schedulers import SCHEDULERS, Scheduler

_LARGEST_ARRAY = 1000  # Slurm's default limit
_SECONDS_BETWEEN_LOOKS = 0.5
_SECONDS_BETWEEN_QUERIES = (3.0, 60.0)  # at first, and at most
_SECONDS_OF_GRACE = 2.0
_JOB_ID = re.compile(r"^(\d+)(?:[.;]\S*)?$", re.MULTILINE)


def run_on_cluster(runner: str, request: Request) -> list[int]:
    """Submit the jobs, wait for them, and return the numbers of those that failed."""
    config = request.options.named.get("config")
    rules = Rules.read(Path(config) if config else default_rules_file(runner))
    if shutil.which(rules.command[0]) is None:
        raise IctusError(
            f"{rules.command[0]} is not installed here; run from a node that can submit jobs, "
            "or name run.py in cmd.sh"
        )
    failed = []
    for first in range(0, len(request.numbers), _LARGEST_ARRAY):
        numbers = request.numbers[first : first + _LARGEST_ARRAY]
        failed += _Array(SCHEDULERS[runner], rules, request, numbers).run()
    return failed


class _Array:
    def __init__(
        self, scheduler: Scheduler, rules: Rules, request: Request, numbers: Sequence[int]
    ) -> None:
        self._scheduler, self._rules, self._request = scheduler, rules, request
        self._unfinished = list(numbers)
        self._settings = rules.defaults | request.options.named
        log = request.log(numbers[0]).absolute()
        folder = log.parent.parent if log.parent.name == "log" else log.parent
        self._script, self._output, self._replies = (
            folder / "q" / f"{log.stem}{suffix}" for suffix in (".sh", ".log", ".submit")
        )
        # A step's logs are links, whose targets have the telling names.
        task = re.sub(r"[^A-Za-z0-9_]+", ".", log.resolve().name).split(".")[0]
        self._name = f"ictus.{task}.{os.urandom(6).hex()}"

    def run(self) -> list[int]:
        command = self._submit_command()
        write_text(self._script, self._script_text())
        for log in (self._output, *map(self._request.log, self._unfinished)):
            clear_log(log)  # an old footer must not pass for a new one
        with self._replies.open("wb") as replies:
            submitter = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=replies,
                stderr=replies,
                start_new_session=True,  # Ctrl-C is for us to handle
                preexec_fn=partial(end_with_parent, os.getpid()),
            )
        try:
            self._wait(submitter)
        finally:
            if self._unfinished:
                self._scheduler.cancel(self._name)
                exit_status(submitter, _SECONDS_OF_GRACE)
            submitter.kill()
            submitter.wait()
            if self._unfinished:  # again, in case it was still on its way in
                self._scheduler.cancel(self._name)
        for line in tail(self._output) if self._unfinished else ():
            if "slurmstepd" in line or not self._request.log(self._unfinished[0]).stat().st_size:
                tell(f"the scheduler said: {line}")
        return self._unfinished

    def _submit_command(self) -> list[str]:
        command = list(self._rules.command)
        for name, value in self._settings.items():
            if name not in ("config", "pick", "max_jobs_run"):
                command += self._rules.flags_for(name, value)
        at_once = self._settings.get("max_jobs_run", "")
        array = self._scheduler.array_flags(
            self._name,
            len(self._unfinished),
            int(at_once) if at_once.isdecimal() else None,
            self._output,
            self._rules,
        )
        return [*command, *self._request.options.passed_on, *array, str(self._script)]

    def _script_text(self) -> str:
        request, quote = self._request, shlex.quote
        threads = self._settings.get("num_threads", "1")
        run = [sys.executable, "-P", "-m", "ictus.cli.jobs", "run", "--num-threads", threads]
        if (gpus := self._settings.get("gpu", "0")).isdecimal():
            run += ["--gpu", gpus]  # Grid Engine counts GPUs, but may not say which is whose
        job = f'{request.variable}="${{numbers[${self._scheduler.task_variable}]}}"'
        library = quote(str(Path(ictus.__file__).parents[1]))
        return (
            "#!/bin/bash\n"
            f"exec >>{quote(str(self._output))} 2>&1\n"
            f"cd {quote(str(Path.cwd()))} || exit 1\n"
            "[ ! -f path.sh ] || . ./path.sh\n"
            f"export PYTHONPATH={library}${{PYTHONPATH:+:$PYTHONPATH}}\n"
            f"numbers=(- {' '.join(map(str, self._unfinished))})\n"
            f"exec {shlex.join(run)} {job if request.variable else ''} "
            f"{shlex.join([request.log_pattern, *request.words])}\n"
        )

    def _wait(self, submitter: subprocess.Popen) -> None:
        pause, longest = _SECONDS_BETWEEN_QUERIES
        next_query = time.monotonic() + pause
        while exit_status(submitter, _SECONDS_BETWEEN_LOOKS) is None:
            # In order, to open one log a look. A failure is not final: it may be requeued.
            while self._unfinished and self._succeeded(self._unfinished[0]):
                del self._unfinished[0]
            if not self._unfinished and self._scheduler.slow_to_notice_the_end:
                return
            if time.monotonic() >= next_query:
                if reason := self._scheduler.why_stuck(self._name):
                    raise IctusError(f"cancelled {self._name}, which could never end: {reason}")
                pause = min(2 * pause, longest)
                next_query = time.monotonic() + pause
        if not _JOB_ID.search(self._replies.read_text(errors="replace")):
            reply = " ".join(tail(self._replies))
            raise IctusError(f"the job was refused: {reply} (see cmd.sh and {self._rules.path})")
        if not all(map(self._succeeded, self._unfinished)):
            time.sleep(_SECONDS_OF_GRACE)  # a shared disk may lag behind the scheduler
        self._unfinished = [number for number in self._unfinished if not self._succeeded(number)]

    def _succeeded(self, number: int) -> bool:
        return exit_code(self._request.log(number)) == 0
