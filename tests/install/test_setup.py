"""utils/setup.sh, with pins that name a small local package in place of the real ones."""

import os
import shutil
import signal
import zipfile

import pytest

from job_tasks import ROOT, call, started, wait_until

pytestmark = pytest.mark.slow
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
