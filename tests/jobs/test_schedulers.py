"""Against a real Slurm and Grid Engine: `.ci/with_schedulers.sh pytest -m cluster`."""

import os
import shlex
import signal
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pytest

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.trainer import train_network
from job_tasks import (
    ROOT,
    call,
    die,
    fake_nvidia_smi,
    is_running,
    meet,
    python,
    require_test_schedulers,
    scribbler,
    scribbling_stage,
    started,
    wait_until,
    write_zeros,
)
from toy_objectives import Pausing, toy_options

pytestmark = pytest.mark.cluster


class Cluster(NamedTuple):
    runner: Path
    listing: str
    cancel: str
    hold: str

    def ids(self):
        return call("bash", "-c", self.listing).stdout.split()


SLURM = Cluster(ROOT / "utils/slurm.py", "squeue -h -o %F", "scancel", "-b now+1hour")
GRID_ENGINE = Cluster(
    ROOT / "utils/queue.py", "qstat | awk 'NR > 2 {print $1}'", "qdel", "-a 206801010000"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    require_test_schedulers()
    folder = tmp_path / "it's 100%j, a: $folder"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture(params=[SLURM, GRID_ENGINE], ids=["slurm", "grid_engine"])
def cluster(request):
    wait_until(lambda: not request.param.ids())
    return request.param


def test_options_reach_the_scheduler_and_logs_match_the_local_runners(cluster, folder):
    options = ["--mem", "700M", "--time", "0:10:00", "--num-threads", 2, "--max-jobs-run", 1]
    slots = "${SLURM_CPUS_PER_TASK:-$NSLOTS}"
    job = ["mkdir", "busy", "&&", "echo", "a JOB", slots, "$OMP_NUM_THREADS", "&&", "rmdir", "busy"]
    done = call(cluster.runner, *options, "JOB=1500:1501", "log/x.JOB.log", *job)
    assert done.returncode == 0, done.stderr
    lines = (folder / "log/x.1501.log").read_text().splitlines()
    assert lines[3] == "a 1501 2 2"
    assert lines[4].endswith("threads=2") and lines[5].startswith("# Ended (code 0) at ")


def test_exit_code_100_is_a_plain_failure(cluster):
    done = call(cluster.runner, "JOB=1:2", "JOB.log", "exit", "$((100*(JOB-1)))")
    assert done.returncode == 1
    assert "1 / 2 failed" in done.stderr and "# Ended (code 100)" in done.stderr


@pytest.mark.parametrize("running", [False, True])
def test_row_37_a_cancelled_job_is_a_failure(cluster, folder, running):
    hold = [] if running else cluster.hold.split()
    with started(cluster.runner, *hold, "log", "touch", "began;", "sleep", "1000") as process:
        wait_until((folder / "began").exists if running else cluster.ids)
        call(cluster.cancel, cluster.ids()[0])
        assert process.wait() == 1
        assert "cancelled" in process.stderr.read()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_row_37_stopping_a_step_cancels_what_it_submitted(cluster, folder, number):
    with started(*python(f"scribbling_stage('.', {cluster.runner.name!r})")) as process:
        job = scribbler(folder)
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        assert process.wait() != 0
        wait_until(lambda: not cluster.ids() and not is_running(job))


def test_a_job_that_nobody_could_cancel_is_stopped_by_the_next_run(cluster, folder):
    with started(*python(f"scribbling_stage('.', {cluster.runner.name!r})")):
        scribbler(folder)
    scribbling_stage(folder, cluster.runner.name, scribbles=False)
    wait_until(lambda: not cluster.ids())
    assert (folder / "out" / "result").read_text() == "new"


def test_tasks_return_values_complaints_and_kills(cluster, folder):
    runner, log = Runner(cluster.runner.name), folder / "log" / "task.JOB.log"
    ranks = [partial(meet, rank, 2, folder) for rank in range(2)]
    assert list(runner.run(ranks, log, threads=2, together=True)) == [0, 1]
    with pytest.raises(IctusError, match=r"^absent: cannot be read.*task\.2\.log"):
        runner.run([int, partial(read_bytes, Path("absent"))], log)
    with pytest.raises(IctusError, match=r"signal 9.*memory or time limit"):
        runner.run([die], log)


def test_a_refusal_is_passed_on(cluster, folder):
    with pytest.raises(IctusError, match=r"(?s)refused: .*(gres|gpu)"):
        Runner(f"{cluster.runner.name} --gpu 1").run([int], folder / "log")


def train(exp, cmd, processes, pause=None):
    options = toy_options(processes=processes)
    with Stage(exp, "train", settings=options) as stage:
        return train_network(Pausing(options, pause=pause), stage, Runner(cmd)).weight.tolist()


@pytest.mark.parametrize("processes", [1, 2])
def test_a_preempted_training_resumes(folder, monkeypatch, processes):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    expected = train(folder / "whole", "run.py", processes)
    urgent = "until [ -e paused ]; do sleep 0.2; done; srun -p urgent --exclusive rm paused"
    with started("bash", "-c", urgent):
        assert train(folder / "exp", "slurm.py", processes, folder / "paused") == expected
    assert "resuming in epoch 2" in (folder / "exp/log/train.1.log").read_text()


def test_preemption_without_requeueing_is_not_blamed_on_memory(folder):
    (folder / "rules").write_text("command sbatch --no-requeue\n")
    urgent = "until [ -e paused ]; do sleep 0.2; done; srun -p urgent --exclusive rm paused"
    with started("bash", "-c", urgent), pytest.raises(IctusError, match="pre-empted") as raised:
        train(folder / "exp", "slurm.py --config rules", 1, folder / "paused")
    assert "--mem" not in str(raised.value)


def test_grid_engine_jobs_on_one_node_get_different_gpus(folder, tmp_path, monkeypatch):
    fake_nvidia_smi(tmp_path, monkeypatch, "GPU-a, 0\nGPU-b, 0")
    rules = "command qsub -v PATH -cwd -S /bin/bash\noption gpu=* -l cards=$0\n"
    (folder / "rules").write_text(rules)
    (folder / "path.sh").write_text(f"PATH={tmp_path}:$PATH")
    job = "touch on-$CUDA_VISIBLE_DEVICES.JOB; until [ -e *.1 -a -e *.2 ]; do sleep 0.2; done"
    options = "--config", "rules", "--gpu", 1
    done = call(GRID_ENGINE.runner, *options, "JOB=1:2", "log/JOB", *job.split())
    assert done.returncode == 0, done.stderr
    assert sorted(path.stem for path in folder.glob("on-*")) == ["on-GPU-a", "on-GPU-b"]


def test_slurm_does_not_wait_for_more_cpus_than_exist():
    done = call(SLURM.runner, "--num-threads", 64, "log", "true")
    assert done.returncode == 1 and "could never end" in done.stderr
    wait_until(lambda: not SLURM.ids())


def test_grid_engine_does_not_wait_for_a_job_in_the_error_state():
    done = call(GRID_ENGINE.runner, "-wd", "/absent", "log", "true")
    assert done.returncode == 1 and "error state" in done.stderr and "/absent" in done.stderr
    wait_until(lambda: not GRID_ENGINE.ids())


def test_grid_engine_enforces_the_time_limit():
    done = call(GRID_ENGINE.runner, "--time", "0:00:02", "log", "sleep", "1000")
    assert done.returncode == 1 and "memory or time limit" in done.stderr


@pytest.mark.parametrize("cmd", ["run.py", "slurm.py"])
def test_a_disk_that_really_fills_up_is_named_and_costs_no_finished_job(folder, cmd):
    def attempt():
        with Stage(folder / "disk", "work") as stage:
            tasks = [partial(write_zeros, stage.output / name, 700_000) for name in "ab"]
            Runner(f"{cmd} --max-jobs-run 1").run(tasks, folder / "disk/JOB.log", stage=stage)

    (folder / "disk").mkdir()
    call("mount", "-t", "tmpfs", "-o", "size=1m", "none", "disk", check=True)
    try:
        with pytest.raises(IctusError, match="No space left on device"):
            attempt()
        assert not (folder / "disk/a").exists()
        first_log = (folder / "disk/1.log").stat().st_mtime_ns
        call("mount", "-o", "remount,size=3m", "disk", check=True)
        attempt()
        assert (folder / "disk/b").stat().st_size == 700_000
        assert (folder / "disk/1.log").stat().st_mtime_ns == first_log
    finally:
        call("umount", "--lazy", "disk")


@pytest.mark.skipif("KALDI_ROOT" not in os.environ, reason="set KALDI_ROOT to try Kaldi's scripts")
@pytest.mark.parametrize("name", ["run.pl", "slurm.pl", "queue.pl"])
def test_kaldis_own_scripts_serve_as_cmd(folder, name, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    script = Path(os.environ["KALDI_ROOT"], "egs/wsj/s5/utils/parallel", name)
    runner, log = Runner(f"{shlex.quote(str(script))} --mem 700M"), folder / "JOB" / "x.JOB.log"
    tasks = [Path.cwd, partial(os.getenv, "OMP_NUM_THREADS")]
    assert list(runner.run(tasks, log, threads=2)) == [folder, "2"]
    with pytest.raises(IctusError, match=r"^absent: cannot be read"):
        runner.run([partial(read_bytes, Path("absent"))], log)
