"""Usage: {name} [options] [JOB=1:N] <log> <command...>
e.g.: {name} --mem 4G JOB=1:4 exp/x/log/count.JOB.log wc -l part.JOB '>' count.JOB

Runs the command once for each JOB, in bash, and waits. Exits 1 if any job fails.

  --num-threads N     threads for each job [1]
  --gpu N             GPUs for each job [0]
  --max-jobs-run N    jobs at once; the smallest given counts [run.py: what the machine holds]
  --mem 4G            memory for each job (slurm.py, queue.py)
  --time 2:00:00      time limit (slurm.py, queue.py)
  --config FILE       rules for these and any other options [conf/slurm.conf, conf/queue.conf]
  --pick WHICH        rerun all, incomplete (no footer in the log) or failed (those too) [all]
"""

import dataclasses
import os
import signal
import sys
from contextlib import closing
from functools import partial

from ictus.base.errors import IctusError
from ictus.cli.guard import run_guarded
from ictus.jobs.cluster import run_on_cluster
from ictus.jobs.local import LocalJob, run_here, run_in_bash
from ictus.jobs.logs import exit_code, explain_failure
from ictus.jobs.request import Request

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def _picked(request: Request) -> Request:
    pick = request.options.named.get("pick", "all")
    if pick == "all":
        return request
    codes = {number: exit_code(request.log(number)) for number in request.numbers}
    numbers = [n for n, code in codes.items() if code is None or (code and pick == "failed")]
    return dataclasses.replace(request, numbers=numbers)


def _run_locally(request: Request) -> list[int]:
    numbers = {
        LocalJob(request.command(n), request.log(n), partial(run_in_bash, request.command(n))): n
        for n in request.numbers
    }
    with closing(run_here(list(numbers), request.options)) as ends:
        return sorted(numbers[job] for job, status in ends if status != 0)


def _run(runner: str, arguments: list[str]) -> None:
    request = Request.parse(arguments)
    picked = _picked(request)
    failed = _run_locally(picked) if runner == "run" else run_on_cluster(runner, picked)
    left_out = set(request.numbers) - set(picked.numbers)
    failed += [number for number in sorted(left_out) if exit_code(request.log(number)) != 0]
    if failed:
        raise IctusError(
            f"{len(failed)} / {len(request.numbers)} failed, log is in {request.log('*')}\n"
            + explain_failure(request.log(failed[0]))
        )


def _interrupt(*_: object) -> None:
    for number in _STOP_SIGNALS:  # a second one must not cut the cancelling short
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def main(runner: str, *arguments: str) -> int:
    if not arguments or arguments[0] in ("-h", "--help"):
        print(str(__doc__).format(name=f"{runner}.py"), end="")
        return 0 if arguments else 1
    os.environ["ICTUS_STEP"] = f"{runner}.py"
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _interrupt)
    return run_guarded(lambda: _run(runner, list(arguments)))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
