"""`ictus doctor`: check this machine, and print what a bug report needs."""

import argparse
import os
import platform
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NoReturn

import ictus
from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.base.packages import load_pyedflib
from ictus.base.toolkit import toolkit_root
from ictus.jobs.gpus import visible_gpus
from ictus.jobs.local import num_cpus
from ictus.jobs.runner import Runner

_NEEDED = (
    *("numpy", "scipy", "numba", "scikit-learn", "torch", "matplotlib", "kaldi-io", "soundfile"),
    *("tqdm", "threadpoolctl", "jinja2", "flask", "waitress", "openpyxl", "defusedxml"),
)
_LITTLE_DISK_BYTES = 1e9


class _Caution(Exception):
    """Something that limits ictus, but does not stop it."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cmd", help="job runner to try, in place of those in cmd.sh")
    parser.add_argument(
        "--wait", type=int, default=30, metavar="S", help="seconds to wait for a queued job [30]"
    )


def run(arguments: argparse.Namespace) -> int:
    if Path("cmd.sh").is_file() and Path("utils/recipe.sh").is_file():  # as `ictus init` lays out
        os.environ["ICTUS_ROOT"] = str(Path.cwd())
    checks: dict[str, Callable[[], str]] = {
        "ictus": lambda: f"{ictus.__version__} in {Path(ictus.__file__).parent}",
        "recipes": _recipes,
        "machine": lambda: f"{platform.platform()}, {num_cpus()} cores",
        "Python": lambda: f"{platform.python_version()} at {sys.executable}",
        "packages": _packages,
        "EDF output": _edf_output,
        "bash": _bash,
        "caches": _caches,
        "disk": _disk,
        "scheduler": _schedulers,
        "jobs": partial(_jobs, arguments.cmd, max(1, arguments.wait)),
        "device": _device,  # last, as a process that has used a GPU cannot fork jobs
    }
    failed = [name for name, check in checks.items() if not _report(name, check)]
    print(f"Needs mending: {', '.join(failed)}." if failed else "ictus can run here.")
    return int(bool(failed))


def _report(name: str, check: Callable[[], str]) -> bool:
    try:
        verdict, text = "ok", check()
    except _Caution as caution:
        verdict, text = "note", str(caution)
    except Exception as error:  # a broken installation can raise anything
        verdict, text = "FAILED", str(error) if isinstance(error, IctusError) else repr(error)
    print(f"{verdict:7}{name:12}" + text.replace("\n", "\n" + " " * 19), flush=True)
    return verdict != "FAILED"


def _output(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=20)
    if done.returncode:
        raise IctusError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout.strip()


def _recipes() -> str:
    if not Conf().files("features"):
        raise IctusError(f"{toolkit_root()} holds no conf/features.conf; is ICTUS_ROOT right?")
    return str(toolkit_root())


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _packages() -> str:
    versions = {name: _version(name) for name in (*_NEEDED, "pyedflib", "mne")}
    if missing := [name for name in _NEEDED if not versions[name]]:
        raise IctusError(f"{', '.join(missing)}: not installed; install ictus again")
    found = [f"{name} {version}" for name, version in versions.items() if version]
    return ",\n".join(", ".join(found[first : first + 4]) for first in range(0, len(found), 4))


def _edf_output() -> str:
    try:
        load_pyedflib()
    except IctusError as error:
        raise _Caution(str(error)) from error
    return "pyEDFlib loads"


def _bash() -> str:
    if (bash := shutil.which("bash")) is None:
        raise IctusError("is not on PATH, and recipes need it")
    version = _output(bash, "-c", "echo $BASH_VERSION")
    if tuple(map(int, version.split(".")[:2])) < (3, 2):
        raise IctusError(f"{version} at {bash} is too old; recipes need 3.2")
    return f"{version} at {bash}"


def _caches() -> str:
    import matplotlib

    from ictus.base.kernels import cache_directory

    if (kernels := cache_directory()) is None:
        raise _Caution("numba has none, so every start compiles afresh; set NUMBA_CACHE_DIR")
    return f"numba in {kernels}\nmatplotlib in {matplotlib.get_cachedir()}"


def _disk() -> str:
    places = {"here": Path.cwd(), "for temporary files": Path(tempfile.gettempdir())}
    free = {name: shutil.disk_usage(path).free for name, path in places.items()}
    text = ", ".join(f"{count / 1e9:.1f} GB free {name}" for name, count in free.items())
    if not os.access(Path.cwd(), os.W_OK):
        raise _Caution(f"{text}; {Path.cwd()} cannot be written, so give --out or --work-dir")
    if min(free.values()) < _LITTLE_DISK_BYTES:
        raise _Caution(f"only {text}")
    return text


def _schedulers() -> str:
    paths = {"Slurm": shutil.which("sbatch"), "Grid Engine": shutil.which("qsub")}
    found = [f"{name} ({path})" for name, path in paths.items() if path]
    return ", ".join(found) or "neither Slurm nor Grid Engine, so jobs run on this machine"


def _device() -> str:
    import torch

    from ictus.nnet.device import choose_device

    choice = choose_device()
    build = f"CUDA {torch.version.cuda}" if torch.version.cuda else "no CUDA"
    text = f"networks run on {choice}\ntorch {torch.__version__} has {build}"
    if kernels := torch.cuda.get_arch_list():
        text += f", with kernels for {' '.join(kernels)}"
    if visible_gpus() and shutil.which("nvidia-smi"):
        query = "--query-gpu=name,driver_version"
        text += f"\ncard and driver: {_output('nvidia-smi', query, '--format=csv,noheader')}"
    if choice.fault:
        raise _Caution(text)
    return text


def _whereabouts(with_device: bool) -> str:
    """The one-line job."""
    if not with_device:
        return socket.gethostname()
    from ictus.nnet.device import choose_device

    return f"{socket.gethostname()}, where networks run on {choose_device()}"


def _jobs(cmd: str | None, seconds: int) -> str:
    script = '. "$0" >&2 && printf "%s\\n" "$train_cmd" "$decode_cmd" "$cuda_cmd"'
    cmds = [cmd] if cmd else _output("bash", "-c", script, toolkit_root() / "cmd.sh").splitlines()
    if not cmds:
        raise IctusError(f"{toolkit_root() / 'cmd.sh'} sets no train_cmd")
    return "\n".join(_try_job(one, "--gpu" in one, seconds) for one in dict.fromkeys(cmds))


def _try_job(cmd: str, with_device: bool, seconds: int) -> str:
    def give_up(*_: object) -> NoReturn:
        raise _Caution(f"a job of `{cmd}` had not ended after {seconds} s; try a longer --wait")

    parent = Path.cwd() if os.access(Path.cwd(), os.W_OK) else None  # nodes do not share /tmp
    began, usual = time.monotonic(), signal.signal(signal.SIGALRM, give_up)
    with tempfile.TemporaryDirectory(prefix="ictus-doctor-", dir=parent) as folder:
        signal.alarm(seconds)
        try:
            (where,) = Runner(cmd).run([partial(_whereabouts, with_device)], Path(folder, "log"))
        finally:
            signal.alarm(0)
            signal.signal(signal.SIGALRM, usual)
    return f"`{cmd}` took {time.monotonic() - began:.1f} s to run a job on {where}"
