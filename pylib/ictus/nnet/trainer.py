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

from ictus.base.files import read_json, write_json
from ictus.base.progress import say, tell
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.jobs.submit import SUBMISSION
from ictus.nnet.device import take_device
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


def _keep_freed_memory() -> None:
    """glibc hands large blocks back after every step, and faulting them in again is slow."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(mmap_threshold, 1 << 28)


def backend_for(gpus: list[str]) -> str:
    """NCCL is the faster, but needs a different GPU for each process. "" stands for a CPU."""
    used = list(filter(None, gpus))
    if len(set(used)) < len(used):
        tell("warning: some training processes share a GPU, which is slow; lower --processes")
    return "nccl" if len(set(used)) == len(gpus) and dist.is_nccl_available() else "gloo"


def _join_peers(meeting: Path, rank: int, processes: int, gpu: str) -> None:
    store = dist.FileStore(str(meeting), processes)
    store.set_timeout(_WAIT_FOR_PEERS)
    store.set(f"gpu of {rank}", f"={gpu}")
    backend = backend_for([store.get(f"gpu of {peer}").decode()[1:] for peer in range(processes)])
    say(f"process {rank + 1} of {processes}, talking through {backend}")
    dist.init_process_group(
        backend, store=store, rank=rank, world_size=processes, timeout=_WAIT_FOR_PEERS
    )


def _train(objective: Objective, directory: Path, rendezvous: str, rank: int) -> None:
    options = objective.options
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)  # vanishing gradients would slow a CPU many times over
    _keep_freed_memory()
    choice = take_device("training", options.use_gpu, rank)
    if options.processes > 1:
        meeting = directory / f"{rendezvous}{os.environ.get(SUBMISSION, '')}"
        _join_peers(meeting, rank, options.processes, choice.identity)
    loop = Loop(objective, directory / "checkpoint.pt", choice.device, rank)
    history = loop.run()
    if options.processes > 1:
        dist.barrier()
        dist.destroy_process_group()
    if rank == 0:
        write_json(directory / "history.json", history)
        save_weights(directory / "final.npz", loop.model)
