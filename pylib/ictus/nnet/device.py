"""The one place that chooses between the CPU and a GPU.

`torch.cuda.is_available()` is true even if this build of torch has no kernels for the card, so a
GPU is taken only after it has computed something.
"""

import socket
import warnings
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import torch
from torch import nn

from ictus.base.errors import IctusError
from ictus.base.progress import say, tell
from ictus.jobs.gpus import claim, visible_gpus

Network = TypeVar("Network", bound=nn.Module)
_CPU = torch.device("cpu")
_CURE = "install a build of torch that suits the card and its driver; `ictus doctor` shows both"
_claims = ExitStack()  # held until the process ends


@dataclass(frozen=True)
class Choice:
    device: torch.device
    name: str  # for people
    fault: str = ""  # why a GPU that is there cannot be used
    identity: str = ""  # of the GPU, among those of all machines

    def __str__(self) -> str:
        return self.name + (f", because {self.fault}; {_CURE}" if self.fault else "")


def choose_device(use_gpu: str = "auto", rank: int = 0) -> Choice:
    """A GPU that works and that no other job has, if there is one. "true" insists on a GPU."""
    if use_gpu == "false":
        return Choice(_CPU, "the CPU, as --use-gpu asks")
    with warnings.catch_warnings(record=True) as remarks:  # where torch says that a driver is old
        warnings.simplefilter("always")
        count = max(1, torch.cuda.device_count()) if torch.cuda.is_available() else 0
        choice = _best_gpu([(rank + step) % count for step in range(count)]) if count else None
    if choice is None:
        choice = _without_cuda(_first_line(remarks[0].message) if remarks else "")
    if use_gpu == "true" and choice.device == _CPU:
        cause = f"{choice.fault}; {_CURE}" if choice.fault else "torch finds no GPU here"
        raise IctusError(f"--use-gpu is true, but {cause}; auto would use the CPU")
    return choice


def _without_cuda(remark: str) -> Choice:
    if not visible_gpus():
        return Choice(_CPU, "the CPU (no GPU is visible)")
    if not (torch.version.cuda or torch.version.hip):
        remark = f"torch {torch.__version__} is built without CUDA"
    return Choice(_CPU, "the CPU", remark or "torch cannot reach this machine's GPU")


def _best_gpu(indexes: list[int]) -> Choice:
    fault = ""
    for may_share in (False, True):
        for index in indexes:
            name = f"GPU {index}"
            try:
                card = torch.cuda.get_device_properties(index)
                name += f" ({card.name})"
                if claim(f"GPU-{card.uuid}", _claims) or may_share:
                    _prove(device := torch.device("cuda", index))
                    return Choice(device, name, identity=f"{socket.gethostname()} {card.uuid}")
            except Exception as error:  # torch has no one error for a GPU that it cannot use
                fault = fault or f"{name} failed a test ({_first_line(error)})"
    return Choice(_CPU, "the CPU", fault)


def _prove(device: torch.device) -> None:
    """A convolution needs both torch's own kernels and cuDNN's."""
    ones = torch.ones(1, 2, 4, device=device)
    if (total := nn.functional.conv1d(ones, ones).item()) != 8:
        raise RuntimeError(f"it summed 8 ones to {total}")


def _first_line(error: object) -> str:
    return str(error).strip().partition("\n")[0]


def take_device(purpose: str, use_gpu: str, rank: int = 0) -> Choice:
    """Choose, make it torch's current device, and tell the user."""
    choice = choose_device(use_gpu, rank)
    if choice.device != _CPU:
        torch.cuda.set_device(choice.device)
        torch.backends.cudnn.deterministic = True
    # Decoding on a machine with no GPU is no news.
    is_news = purpose != "decoding" or choice.fault or choice.device != _CPU
    (tell if is_news else say)(f"{'warning: ' if choice.fault else ''}{purpose} on {choice}")
    return choice


@cache
def _decoding_device(use_gpu: str) -> torch.device:
    device = take_device("decoding", use_gpu).device
    if device != _CPU:
        torch.backends.cudnn.allow_tf32 = False  # its 10 bits would move the scores
    return device


def for_decoding(network: Network, use_gpu: str = "auto") -> Network:
    """Move a trained network to its device. One that was trained on a GPU decodes without one."""
    return network.to(_decoding_device("false" if use_gpu == "false" else "auto"))


def device_of(network: nn.Module) -> torch.device:
    return next(network.parameters()).device
