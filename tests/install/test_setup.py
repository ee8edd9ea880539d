"""utils/setup.sh, with pins that name a small local package in place of the real ones."""

import os
import shutil
import signal
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement

from job_tasks import ROOT, call, started, wait_until

OFFLINE = {
    **{k: v for k, v in os.environ.items() if k not in ("ICTUS_PYTHON", "PYTHONPATH")},
    "PIP_NO_INDEX": "1",
}


@pytest.fixture
def clone(tmp_path):
    top = tmp_path / "a clone"
    for name in ("utils", "pylib"):
        shutil.copytree(ROOT / name, top / name, symlinks=True)
    shutil.copy(ROOT / "path.sh", top)
    (top / "requirements").mkdir()
    for version in "12":
        with zipfile.ZipFile(tmp_path / f"tiny-{version}-py3-none-any.whl", "w") as wheel:
            info = f"tiny-{version}.dist-info"
            wheel.writestr("tiny.py", f"print({version})")
            wheel.writestr(
                f"{info}/METADATA", f"Metadata-Version: 2.1\nName: tiny\nVersion: {version}"
            )
            wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
            wheel.writestr(f"{info}/RECORD", "")
    return top


def pin(clone, version):
    text = f"--find-links {clone.parent}\ntiny=={version}\n"
    (clone / "requirements" / "runtime.txt").write_text(text)


def installed(clone):
    return call(clone / ".venv/bin/python", "-c", "import tiny", env=OFFLINE).stdout.strip()


@pytest.mark.slow
def test_setup_survives_a_kill_and_a_rival_and_follows_the_pins(clone):
    setup = clone / "utils" / "setup.sh"
    pin(clone, 1)
    with started(setup, env=OFFLINE) as killed:
        wait_until(lambda: (clone / ".venv/bin/python").exists())
        os.killpg(killed.pid, signal.SIGKILL)

    with started(setup, env=OFFLINE) as one, started(setup, env=OFFLINE) as other:
        said = one.stderr.read() + other.stderr.read()
        assert (one.wait(), other.wait(), said.count("installing")) == (0, 0, 1), said
    assert installed(clone) == "1"
    assert call(clone / ".venv/bin/ictus", "--version", env=OFFLINE).stdout.startswith("ictus ")
    assert call(setup, env=OFFLINE).stderr == ""

    pin(clone, 2)
    assert call(setup, env=OFFLINE).returncode == 0 and installed(clone) == "2"

    pin(clone, 3)
    failed = call(setup, env=OFFLINE)
    assert failed.returncode == 1 and "tiny==3" in failed.stderr and "pip.log" in failed.stderr


def fake_pythons(folder, pip_says, **versions):
    """Stand-ins that claim these versions, and whose pip fails. Returns their environment."""
    folder.mkdir()
    for tool in ("bash", "cat", "dirname", "grep", "head", "rm", "sed", "tail", "touch", "uname"):
        (folder / tool).symlink_to(shutil.which(tool))
    for name, version in versions.items():
        (folder / name).write_text(
            f"#!{sys.executable}\n"
            "import os, shutil, sys\n"
            f"sys.version_info, words = {version}, sys.argv[1:]\n"
            "if words[0] == '-c': exec(words[1])\n"
            "elif words[0] == '--version': print('Python %d.%d' % sys.version_info)\n"
            f"elif words[1] == 'pip': sys.exit({pip_says!r})\n"
            "else: os.makedirs(bin := words[-1] + '/bin'); shutil.copy(__file__, bin + '/python')"
        )
        (folder / name).chmod(0o755)
    return OFFLINE | {"PATH": str(folder)}


@pytest.mark.parametrize(
    ("pip_says", "cause"),
    [
        ("ERROR: Failed building wheel for pyEDFlib", "pyEDFlib has no wheel for Python 3.13"),
        ("NewConnectionError\nERROR: No matching distribution", "check the network"),
        ("ERROR: No matching distribution found for torch", "not offered for Python 3.13"),
        ("OSError: [Errno 28] No space left on device", "the disk is full"),
    ],
)
def test_a_failed_install_names_its_cause(clone, tmp_path, pip_says, cause):
    pin(clone, 1)
    environment = fake_pythons(tmp_path / "bin", pip_says, python3=(3, 13))
    done = call(clone / "utils/setup.sh", env=environment)
    message = done.stderr.splitlines()[-1]
    assert done.returncode == 1 and cause in message
    assert ("network" in message) == ("network" in cause)


def test_an_interpreter_that_needs_no_compiler_is_preferred(clone, tmp_path):
    pin(clone, 1)
    versions = {"python3": (3, 13), "python3.13": (3, 13), "python": (3, 12)}
    call(clone / "utils/setup.sh", env=fake_pythons(tmp_path / "bin", "no", **versions))
    assert call(clone / ".venv/bin/python", "--version").stdout == "Python 3.12\n"


@pytest.mark.parametrize(
    ("version", "system", "machine", "has_wheel"),
    [
        ("3.11", "linux", "x86_64", True),
        ("3.12", "darwin", "arm64", True),
        ("3.13", "linux", "aarch64", True),
        ("3.13", "linux", "x86_64", False),
        ("3.13", "darwin", "arm64", False),
        ("3.14", "linux", "aarch64", False),
    ],
)
def test_pip_asks_for_pyedflib_just_where_it_has_a_wheel(version, system, machine, has_wheel):
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (marker,) = (one.marker for one in map(Requirement, needs) if one.name == "pyedflib")
    where = {"python_version": version, "sys_platform": system, "platform_machine": machine}
    assert marker.evaluate(where) == has_wheel
