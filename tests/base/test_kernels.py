"""Compiled kernels work whatever the state of numba's cache."""

import os

import pytest

from job_tasks import ENVIRONMENT, call, python

MODULE = """
from ictus.base.kernels import kernel

@kernel()
def twice(x):
    return 2 * x

@kernel("i8(i8)")
def answer(x):
    return twice(x)
"""


@pytest.fixture
def run(tmp_path):
    """Files stand where the usual caches would be made, which stops even root."""
    (tmp_path / "toy.py").write_text(MODULE)
    (tmp_path / "tmp").mkdir()
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    places = {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home"}
    environment = ENVIRONMENT | places | {"TMPDIR": tmp_path / "tmp"}

    def run():
        script = "import toy; print(toy.answer(21), len(toy.answer.stats.cache_hits))"
        done = call(*python(script), cwd=tmp_path, env=environment)
        return done.stdout.split(), done.stderr

    return run


def test_a_read_only_install_caches_in_a_temporary_directory_and_survives_damage(run, tmp_path):
    assert run() == (["42", "0"], "")
    assert run() == (["42", "1"], "")
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:30])
    printed, said = run()
    assert printed == ["42", "0"] and "NUMBA_CACHE_DIR" in said


def test_a_cache_that_others_can_write_is_not_used(run, tmp_path):
    planted = tmp_path / "tmp" / f"ictus-numba-{os.getuid()}"
    planted.mkdir()
    planted.chmod(0o777)
    printed, said = run()
    assert printed == ["42", "0"] and "is not private" in said
    assert not list(planted.iterdir())
