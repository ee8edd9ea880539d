"""The one trainer: runs an Objective as jobs, on one process or several."""

import ctypes
import os
import platform
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import torch
import torch.distributed as dist

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.progress import say
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.loop import History, Loop, build_seeded
from ictus.nnet.objective import Objective
from ictus.nnet.weights import load_weights, save_weights

_WAIT_FOR_PEERS = timedelta(hours=6)  # a scheduler may start them far apart


def train_network(objective: Objective, stage: Stage, runner: Runner, name: str = "train") -> Any:
    """The trained network, on the CPU and in evaluation mode.

    Each training within one stage needs its own `name`. It adds history.<name>.json to the
    stage's output, and after a kill it resumes from its last checkpoint.
    """
    options = objective.options
    model = build_seeded(objective)
    objective.updates(model)  # refuses bad settings before any job waits in a queue
    token = os.urandom(4).hex()  # a dead run's rendezvous file would mislead the new one
    job = partial(_train, objective, stage.scratch / name, f"rendezvous-{token}")
    weights = stage.scratch / name / "final.npz"
    if not weights.exists():
        weights.parent.mkdir(exist_ok=True)
        log = stage.out_dir / "log" / f"{name}.JOB.log"
        say(f"training for up to {options.epochs} epochs; see {log.with_name(f'{name}.1.log')}")
        runner.run(
            [partial(job, rank) for rank in range(options.processes)],
            log,
            stage=stage,
            threads=options.threads,
            gpu=int(options.use_gpu == "true"),
            together=True,
        )
    history = read_json(weights.with_name("history.json"))
    write_json(stage.output / f"history.{name}.json", history)
    load_weights(weights, model)
    return model


def read_histories(exp: Path) -> dict[str, History]:
    paths = sorted(exp.glob("history.*.json"))
    return {path.stem.removeprefix("history."): read_json(path) for path in paths}


def _device(use_gpu: str, rank: int) -> torch.device:
    if use_gpu != "false" and torch.cuda.is_available():
        torch.backends.cudnn.deterministic = True
        torch.cuda.set_device(rank % torch.cuda.device_count())
        return torch.device("cuda", torch.cuda.current_device())
    if use_gpu == "true":
        raise IctusError("--use-gpu is true, but torch finds no GPU here; set it to auto")
    return torch.device("cpu")


def _keep_freed_memory() -> None:
    """glibc hands large blocks back after every step, and faulting them in again is slow."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(mmap_threshold, 1 << 28)


def _train(objective: Objective, directory: Path, rendezvous: str, rank: int) -> None:
    options = objective.options
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)  # vanishing gradients would slow a CPU many times over
    _keep_freed_memory()
    device = _device(options.use_gpu, rank)
    say(f"process {rank + 1} of {options.processes}, on {device}")
    if options.processes > 1:
        dist.init_process_group(
            # NCCL needs a GPU for each process, which only asking for one guarantees.
            "nccl" if options.use_gpu == "true" else "gloo",
            store=dist.FileStore(str(directory / rendezvous), options.processes),
            rank=rank,
            world_size=options.processes,
            timeout=_WAIT_FOR_PEERS,
        )
    loop = Loop(objective, directory / "checkpoint.pt", device, rank)
    history = loop.run()
    if options.processes > 1:
        dist.barrier()
        dist.destroy_process_group()
    if rank == 0:
        write_json(directory / "history.json", history)
        save_weights(directory / "final.npz", loop.model)
