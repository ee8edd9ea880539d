import os
import shlex
import signal
import time
from functools import partial

import pytest

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes
from ictus.base.progress import warn
from ictus.jobs.runner import Runner
from job_tasks import call, die, is_running, meet, overfill, python, scribbler, started, wait_until

# Like Kaldi's scripts, this pastes everything into a shell line and replaces JOB anywhere in it.
CARELESS_CMD = """#!/bin/bash
while [[ $1 == --* ]]; do shift 2; done
last=${1#*:} log=$2 status=0
shift 2
for job in $(seq "$last"); do
  line="cd $(pwd -P) && . ./path.sh && ( $* ) >$log 2>&1"
  env -i PATH="$PATH" bash -c "${line//JOB/$job}" || status=1
done
exit $status
"""


@pytest.fixture(params=["forked", "careless"])
def runner(request, tmp_path, monkeypatch):
    if request.param == "forked":
        return Runner()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    script = tmp_path / "careless.pl"
    script.write_text(CARELESS_CMD)
    script.chmod(0o755)
    return Runner(f"{shlex.quote(str(script))} --mem 1G")


@pytest.fixture
def log(tmp_path):
    return tmp_path / "it's a JOB (1) $HOME" / "log" / "task.JOB.log"


def test_values_come_back_in_order_and_only_logs_remain(runner, log):
    tasks = [partial(pow, 2, 3), partial(print, "hello"), os.getcwd]
    assert list(runner.run(tasks, log)) == [8, None, os.getcwd()]  # noqa: PTH109
    assert sorted(path.name for path in log.parent.iterdir()) == [f"task.{n}.log" for n in "123"]
    assert "hello" in log.with_name("task.2.log").read_text()


def test_a_jobs_complaint_reaches_the_user_with_its_log(runner, log):
    with pytest.raises(IctusError) as caught:
        runner.run([int, partial(read_bytes, log.with_name("absent"))], log)
    assert str(caught.value) == (
        f"{log.with_name('absent')}: cannot be read: No such file or directory "
        f"(1 of 2 jobs failed; see {log.with_name('task.2.log')})"
    )


def test_a_crash_is_reported_with_the_end_of_its_log(runner, log):
    with pytest.raises(IctusError, match=r"(?s)task\.1\.log.*ZeroDivisionError"):
        runner.run([partial(divmod, 1, 0)], log)


def test_row_38_a_killed_job_points_to_memory_and_time_limits(runner, log):
    with pytest.raises(IctusError, match="memory or time limit"):
        runner.run([die], log)


def test_a_job_that_exits_0_without_a_result_has_failed(runner, log, monkeypatch):
    monkeypatch.setattr("ictus.jobs.runner._SECONDS_FOR_NFS", 1.0)
    with pytest.raises(IctusError, match="1 of 1 jobs failed"):
        runner.run([partial(os._exit, 0)], log)


def test_a_write_that_does_not_fit_fails_and_leaves_no_file(runner, log, tmp_path):
    with pytest.raises(IctusError, match=r"feats\.ark: cannot be written: File too large"):
        runner.run([partial(overfill, tmp_path / "out" / "feats.ark")], log)
    assert not list((tmp_path / "out").iterdir())


def test_a_cmd_that_runs_nothing_is_no_success(log):
    with pytest.raises(IctusError, match="--cmd 'true' failed"):
        Runner("true").run([int], log)


def test_warnings_are_not_left_in_the_logs(log, capsys):
    Runner().run([partial(warn, "flat channel"), partial(warn, "another")], log)
    assert "warning: flat channel (and 1 more in" in capsys.readouterr().err


def test_cpu_seconds_are_the_jobs_own(log):
    runner = Runner()
    at_the_end = runner.run([time.process_time] * 3, log)
    assert runner.cpu_seconds == pytest.approx(sum(at_the_end), abs=0.1)
    assert runner.cpu_seconds >= sum(at_the_end) > 0


def test_row_30_nj_is_lowered_aloud_and_an_empty_input_is_called_empty(capsys):
    assert Runner(nj=7).num_jobs(9) == 7 and not capsys.readouterr().err
    assert Runner(nj=7).num_jobs(3) == 3
    assert "from 7 to 3" in capsys.readouterr().err
    with pytest.raises(IctusError, match="input is empty"):
        Runner(nj=7).num_jobs(0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cmd": ""}, "expected a job runner"),
        ({"cmd": "rn.py"}, "not a program"),
        ({"nj": 0}, "nj"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(IctusError, match=message):
        Runner(**settings)


def test_jobs_get_exactly_their_threads_whatever_the_parent_has_used(tmp_path):
    script = f"""
print(max(thread_counts()))
for threads in (1, 2):
    print(*Runner().run([thread_counts], Path({str(tmp_path)!r}) / "log", threads=threads))
"""
    if (os.cpu_count() or 1) < 2:
        pytest.skip("needs two cores")
    done = call("env", "OMP_NUM_THREADS=2", "OPENBLAS_NUM_THREADS=2", *python(script), timeout=600)
    assert done.stdout.split() == ["2", "{1}", "{2}"], done.stderr


def test_jobs_that_run_at_once_get_different_gpus(log, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,6")
    tasks = [partial(os.getenv, "CUDA_VISIBLE_DEVICES")] * 2
    assert list(Runner().run(tasks, log, gpu=1)) == ["4", "6"]


@pytest.mark.parametrize("threads", [1, 2])
def test_ranks_run_at_once_and_one_failure_stops_the_rest(log, tmp_path, threads):
    ranks = [partial(meet, rank, 3, tmp_path) for rank in range(3)]
    assert list(Runner().run(ranks, log, threads=threads, together=True)) == [0, 1, 2]
    with pytest.raises(IctusError, match="absent: cannot be read"):
        tasks = [signal.pause, partial(read_bytes, tmp_path / "absent")]
        Runner().run(tasks, log, threads=threads, together=True)
    with pytest.raises(IctusError, match="allows 2 jobs at once"):
        Runner("run.py --max-jobs-run 2").run(ranks, log, together=True)


@pytest.mark.parametrize("cmd", ["run.py", "run.py --num-threads 2"])
def test_an_interrupt_stops_the_jobs(tmp_path, cmd):
    with started(*python(f"scribbling_stage({str(tmp_path)!r}, {cmd!r})")) as process:
        job = scribbler(tmp_path)
        process.send_signal(signal.SIGINT)
        assert process.wait() != 0
        wait_until(lambda: not is_running(job))
    assert "signal 15" in (tmp_path / "log" / "work.1.log").read_text()
