"""The choice of device, with stand-ins for CUDA."""

import warnings
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import torch

from ictus.base.errors import IctusError
from ictus.jobs import gpus
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet import device
from ictus.nnet.device import choose_device
from ictus.nnet.trainer import backend_for, train_network
from job_tasks import fake_nvidia_smi
from toy_objectives import Linear, toy_options

NO_KERNEL = "CUDA error: no kernel image is available for execution on the device"


@pytest.fixture
def cards(tmp_path, monkeypatch):
    """The names of the GPUs that torch finds. Those named V100 fail at their first operation."""
    names, ones = [], torch.ones

    def ones_on(*shape, device=None):
        if device and device.type == "cuda" and names[device.index] == "V100":
            raise RuntimeError(f"{NO_KERNEL}\nCUDA kernel errors might be reported later")
        return ones(*shape)

    def properties(index):
        return SimpleNamespace(name=names[index], uuid=index)

    monkeypatch.setattr(torch, "ones", ones_on)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: bool(names))
    monkeypatch.setattr(torch.cuda, "device_count", lambda: len(names))
    monkeypatch.setattr(torch.cuda, "get_device_properties", properties)
    monkeypatch.setattr(gpus, "CLAIMS", tmp_path)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    with ExitStack() as claims:
        monkeypatch.setattr(device, "_claims", claims)
        yield names


def test_jobs_spread_over_the_gpus_that_work_before_they_share_one(cards):
    cards += ["V100", "A100", "A100"]
    assert [str(choose_device().device) for _ in range(3)] == ["cuda:1", "cuda:2", "cuda:1"]
    assert choose_device("false").device.type == "cpu"


def test_a_gpu_without_kernels_is_refused_or_left_with_the_reason(cards, tmp_path, capsys):
    cards.append("V100")
    with pytest.raises(IctusError, match=rf"--use-gpu is true, but GPU 0 \(V100\).*{NO_KERNEL}"):
        choose_device("true")
    options = toy_options()
    with Stage(tmp_path, "train") as stage:
        train_network(Linear(options), stage, Runner())
    (warning,) = (line for line in capsys.readouterr().err.splitlines() if "warning" in line)
    assert "training on the CPU" in warning and NO_KERNEL in warning


def test_a_gpu_that_torch_cannot_reach_is_explained(cards, tmp_path, monkeypatch):
    assert not choose_device().fault
    fake_nvidia_smi(tmp_path, monkeypatch, "GPU-a, 0")
    monkeypatch.setattr(torch.version, "cuda", None)
    assert "built without CUDA" in choose_device().fault
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    remark = "CUDA initialization: The NVIDIA driver on your system is too old"
    monkeypatch.setattr(torch.cuda, "is_available", lambda: warnings.warn(remark, stacklevel=1))
    assert choose_device().fault == remark


def test_nccl_is_used_only_with_a_gpu_for_each_process(monkeypatch, capsys):
    monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda: True)
    backends = [backend_for(held) for held in (["a", "b"], ["a", ""], ["", ""])]
    assert backends == ["nccl", "gloo", "gloo"] and not capsys.readouterr().err
    assert backend_for(["a", "b", "a"]) == "gloo" and "share a GPU" in capsys.readouterr().err
