"""utils/run.py, against what run.pl's users expect."""

import re
import signal
from pathlib import Path

import pytest

from ictus.base.errors import IctusError
from ictus.jobs.request import Request
from ictus.jobs.rules import Rules
from job_tasks import ROOT, call, is_running, scribbler, started, wait_until

RUN = ROOT / "utils" / "run.py"


@pytest.mark.parametrize("name", ["run.py", "run.pl"])
def test_logs_have_kaldis_header_and_footer(tmp_path, name):
    log = tmp_path / "new dir" / "x.PART.log"
    command = ["printf", "a  PART", "|", "tr", "a", "b", ";", "printenv", "OMP_NUM_THREADS", ">&2"]
    options = ["--mem", "4G", "-pe", "smp", "2", "PART=2:3", "--num-threads=3"]
    call(RUN.with_name(name), *options, log.relative_to(tmp_path), *command, cwd=tmp_path)
    assert re.fullmatch(
        r'# printf "a  3" \| tr .*\n# Started at .*\n#\nb  33\n# Accounting: time=\d+ threads=3\n'
        r"# Ended \(code 0\) at .*, elapsed time \d+ seconds\n",
        log.with_name("x.3.log").read_text(),
    )
    assert sorted(path.name for path in log.parent.iterdir()) == ["x.2.log", "x.3.log"]


def test_row_35_a_failure_inside_a_pipe_fails_the_call_and_the_other_jobs_still_run(tmp_path):
    job = ["test", "JOB", "!=", "1", "|", "tee", "ran.JOB"]
    done = call(RUN, "--max-jobs-run", 1, "JOB=1:3", "log/JOB.log", *job, cwd=tmp_path)
    assert done.returncode == 1
    assert "1 / 3 failed, log is in log/*.log" in done.stderr
    assert len(list(tmp_path.glob("ran.*"))) == 3


def test_the_smallest_limit_on_jobs_counts(tmp_path):
    alone = ["mkdir", "busy", "&&", "sleep", "0.05", "&&", "rmdir", "busy"]
    limits = ["--max-jobs-run", 1, "--max-jobs-run", 8]
    assert call(RUN, *limits, "JOB=1:4", "JOB.log", *alone, cwd=tmp_path).returncode == 0


@pytest.mark.parametrize(("pick", "rerun", "code"), [("failed", "23", 0), ("incomplete", "3", 1)])
def test_pick_reruns_by_the_logs(tmp_path, pick, rerun, code):
    call(RUN, "JOB=1:2", "JOB.log", "test", "JOB", "=", "1", cwd=tmp_path)
    done = call(RUN, "--pick", pick, "JOB=1:3", "JOB.log", "touch", "ran.JOB", cwd=tmp_path)
    assert "".join(sorted(path.suffix[1] for path in tmp_path.glob("ran.*"))) == rerun
    assert done.returncode == code


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_log_on_a_full_disk_fails_the_job(tmp_path):
    (tmp_path / "log").symlink_to("/dev/full")
    done = call(RUN, "log", "true", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (1, "run.py: error: log: No space left on device\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_the_runner_stops_all_that_a_job_started(tmp_path, number):
    job = ["sleep", "1000", "&", "echo", "$!", ">new;", "mv", "new", "pid;", "wait"]
    with started(RUN, "log", *job, cwd=tmp_path) as process:
        grandchild = scribbler(tmp_path)
        process.send_signal(number)
        assert process.wait() != 0
        wait_until(lambda: not is_running(grandchild))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("JOB=0:2 JOB.log true", "starts at 1"),
        ("JOB=3:2 JOB.log true", "does not go down"),
        ("JOB=1: JOB.log true", "expected a range"),
        ("JOB=1:2 one.log true", "cannot share a log"),
        ("--max-jobs-run 0 log true", "whole number from 1"),
        ("--mem", "needs a value"),
        ("log", "<command"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(IctusError, match=message):
        Request.parse(arguments.split())


def test_row_38_a_site_can_define_any_option(tmp_path):
    conf = tmp_path / "slurm.conf"
    conf.write_text(
        "command sbatch -A 'my lab'  # comment\n"
        "option node_type=fat\noption node_type=* -C $0,x\ndefault node_type=thin\n"
    )
    rules = Rules.read(conf)
    assert (rules.command, rules.defaults) == (["sbatch", "-A", "my lab"], {"node_type": "thin"})
    assert rules.flags_for("node_type", "a b") == ["-C", "a b,x"]
    assert rules.flags_for("node_type", "fat") == []
    with pytest.raises(IctusError, match=r"slurm\.conf: has no rule for --mem 1G"):
        rules.flags_for("mem", "1G")
    conf.write_text("command sbatch\noptoin mem=*\n")
    with pytest.raises(IctusError, match=r"slurm\.conf:2: expected"):
        Rules.read(conf)


@pytest.mark.parametrize(
    "footer", ["", "# Ended (code 143; signal 15) at noon, elapsed time 1 seconds"]
)
def test_row_37_only_a_footer_of_this_run_makes_a_cluster_job_a_success(tmp_path, footer):
    assert call(RUN, "log", "true", cwd=tmp_path).returncode == 0
    (tmp_path / "sbatch").write_text(f'echo "$@" >flags; echo 1; printf "{footer}" >>log')
    (tmp_path / "scancel").write_text('#!/bin/sh\necho "$@" >cancelled')
    (tmp_path / "scancel").chmod(0o755)
    (tmp_path / "site.conf").write_text("command sh sbatch\noption mem=* --mem-per-cpu $0\n")
    slurm = [RUN.with_name("slurm.py"), "--config", "site.conf", "--mem", "2G", "log", "true"]
    done = call("bash", "-c", 'PATH=$PWD:$PATH "$@"', "-", *slurm, cwd=tmp_path)
    assert done.returncode == 1 and "cancelled" in done.stderr
    assert (tmp_path / "flags").read_text().startswith("--mem-per-cpu 2G --parsable --wait ")
    name = (tmp_path / "cancelled").read_text().strip().removeprefix("--name=")
    assert f" --job-name={name} " in (tmp_path / "flags").read_text()
