"""Sharing a machine's GPUs out among jobs, where no scheduler does so."""

import fcntl
import os
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

from ictus.base.errors import IctusError

# Not TMPDIR: schedulers give each job its own, and all users of a node must see these.
CLAIMS = Path("/tmp")
_SECONDS_TO_ANSWER = 20.0
_IDLE_MEGABYTES = 500


def visible_gpus() -> list[str]:
    """Names for CUDA_VISIBLE_DEVICES: those granted to this job, or else all, the idle first."""
    if (named := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return [name for name in named.split(",") if name not in ("", "-1", "NoDevFiles")]
    # Grid Engines that have resource maps grant GPUs as "0 1", "gpu0 gpu1" or UUIDs.
    if granted := re.findall(r"GPU-[\w-]{9,}|\d+", os.environ.get("SGE_HGR_gpu", "")):  # noqa: SIM112
        return granted
    query = ["nvidia-smi", "--query-gpu=uuid,memory.used", "--format=csv,noheader,nounits"]
    try:
        rows = subprocess.check_output(
            query, stderr=subprocess.DEVNULL, text=True, timeout=_SECONDS_TO_ANSWER
        )
    except (OSError, subprocess.SubprocessError):
        return []
    used = {
        name: int(megabytes or 0) // _IDLE_MEGABYTES
        for name, megabytes in re.findall(r"(?m)^([^,\s]+)(?:, *(\d+))?", rows)
    }
    return sorted(used, key=used.__getitem__)


def claim(gpu: str, held: ExitStack) -> bool:
    """Mark `gpu` as in use until `held` closes. False if another job of ictus has marked it."""
    path = CLAIMS / f".ictus-gpu-{re.sub(r'[^0-9A-Za-z-]', '_', gpu)}"
    flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
    try:
        # Linux refuses O_CREAT on another user's file in /tmp.
        file = os.open(path, flags if path.exists() else flags | os.O_CREAT, 0o444)
        held.callback(os.close, file)
        if os.fstat(file).st_uid == os.getuid():
            os.fchmod(file, 0o444)  # whatever the umask
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def gpu_groups(per_job: int, jobs: int, held: ExitStack) -> list[str]:
    """Separate GPUs for as many of the jobs as can have them. With none, jobs use the CPU."""
    gpus = visible_gpus() if per_job else []
    if not gpus:
        return []
    require_gpus(gpus, per_job, 1)
    wanted = per_job * min(jobs, len(gpus) // per_job)
    free: list[str] = []
    for gpu in gpus:
        if len(free) < wanted and claim(gpu, held):
            free.append(gpu)
    chosen = [*free, *(gpu for gpu in gpus if gpu not in free)]
    return [",".join(chosen[first : first + per_job]) for first in range(0, wanted, per_job)]


def require_gpus(gpus: list[str], per_job: int, at_once: int) -> None:
    if 0 < len(gpus) < per_job * at_once:
        jobs = f" for each of {at_once} processes" if at_once > 1 else ""
        cure = "; lower --processes" if at_once > 1 else ""
        raise IctusError(f"--gpu {per_job}{jobs}: this machine has only {len(gpus)}{cure}")
