"""Sharing out GPUs that a stand-in for nvidia-smi lists."""

import os
from contextlib import ExitStack
from functools import partial

import pytest

from ictus.base.errors import IctusError
from ictus.jobs import gpus
from ictus.jobs.runner import Runner
from job_tasks import ROOT, call, fake_nvidia_smi


@pytest.fixture(autouse=True)
def three_gpus(tmp_path, monkeypatch):
    fake_nvidia_smi(tmp_path, monkeypatch, "GPU-busy, 9000\nGPU-a, 3\nGPU-b, 0")
    monkeypatch.setattr(gpus, "CLAIMS", tmp_path)


def test_unrelated_jobs_take_idle_gpus_first_and_give_them_back():
    with ExitStack() as first:
        assert gpus.gpu_groups(1, 1, first) == ["GPU-a"]
        with ExitStack() as second:
            assert gpus.gpu_groups(1, 1, second) == ["GPU-b"]
        with ExitStack() as third:
            assert gpus.gpu_groups(2, 5, third) == ["GPU-b,GPU-busy"]


@pytest.mark.parametrize(
    ("variable", "value", "expected"),
    [
        ("SGE_HGR_gpu", "gpu2 gpu3", ["2", "3"]),
        ("SGE_HGR_gpu", "GPU-12ab34cd-5", ["GPU-12ab34cd-5"]),
        ("CUDA_VISIBLE_DEVICES", "1", ["1"]),
        ("CUDA_VISIBLE_DEVICES", "NoDevFiles", []),
    ],
)
def test_what_a_scheduler_grants_is_all_there_is(monkeypatch, variable, value, expected):
    monkeypatch.setenv(variable, value)
    assert gpus.visible_gpus() == expected


def test_no_gpu_has_two_jobs_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "7")
    job = ["mkdir", "busy", "&&", "sleep", "0.2", "&&", "rmdir", "busy"]
    options = ["--gpu", 1, "--max-jobs-run", 2, "JOB=1:2", "JOB.log"]
    assert call(ROOT / "utils/run.py", *options, *job, cwd=tmp_path).returncode == 0
    with pytest.raises(IctusError, match="only 1; lower --processes"):
        Runner().run([partial(os.getenv, "HOME")] * 2, tmp_path / "JOB", gpu=1, together=True)
