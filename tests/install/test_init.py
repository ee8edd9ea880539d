"""`ictus init`, from the checkout and from installed packages."""

import os
import shutil
import sys
import sysconfig
import tarfile
import venv
import zipfile

import pytest

from ictus.cli.main import main
from job_tasks import ROOT, call
from tiny_recipe import tiny_options

RECIPES = sorted(script.parent.name for script in ROOT.glob("egs/*/run.sh"))
OUTSIDE = {
    **{k: v for k, v in os.environ.items() if not k.startswith(("ICTUS_", "PYTHONPATH"))},
    "PATH": os.defpath,
}


@pytest.mark.parametrize("recipe", RECIPES)
def test_every_recipe_can_be_laid_out_and_lists_its_stages(tmp_path, recipe):
    assert main(["init", str(tmp_path / "my recipe"), "--recipe", recipe]) == 0
    done = call(tmp_path / "my recipe" / "run.sh", "--help", env=OUTSIDE)
    assert done.returncode == 0 and "\nStages:\n" in done.stdout, done.stderr
    assert "--recipe " not in done.stdout or f"my recipe/egs/{recipe}]" in done.stdout


def test_nothing_is_overwritten_or_half_written(tmp_path, capsys):
    (tmp_path / "cmd.sh").write_text("mine")
    assert main(["init", str(tmp_path)]) == 1
    assert "cmd.sh: exists already" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert main(["init", str(tmp_path / "new"), "--recipe", "../egs/demo"]) == 1
    assert "choose from" in capsys.readouterr().err and not (tmp_path / "new").exists()


@pytest.fixture
def source(tmp_path):
    """A copy of the checkout, with the litter of a run in it."""
    copy = tmp_path / "source"
    litter = shutil.ignore_patterns(".[!g]*", ".git", "work", "tests", "__pycache__")
    shutil.copytree(ROOT, copy, symlinks=True, ignore=litter)
    for name in ("work", "egs/demo/work", "egs/demo/my_run/data"):
        (copy / name).mkdir(parents=True)
        (copy / name / "patient.edf").touch()
    return copy


def install(requirement, folder):
    """Into a new environment that borrows this one's dependencies. Returns its `ictus`."""
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    done = call(folder / "bin/python", "-m", "pip", "install", *offline, requirement, env=OUTSIDE)
    assert done.returncode == 0, done.stderr
    return folder / "bin" / "ictus"


def run_demo(ictus, folder, *options):
    assert call(ictus, "init", folder, env=OUTSIDE).returncode == 0
    tiny_options(folder / "egs/demo/conf")
    done = call(folder / "run.sh", "--systems", "mono", *options, env=OUTSIDE, cwd="/")
    assert done.returncode == 0, done.stderr
    assert not (folder / ".venv").exists()


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_built_from_the_sdist(source, tmp_path):
    call(sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, source, check=True)
    shutil.rmtree(source)
    wheel, sdist = next(tmp_path.glob("*.whl")), next(tmp_path.glob("*.tar.gz"))
    with zipfile.ZipFile(wheel) as zipped, tarfile.open(sdist) as tarred:
        assert all(name.startswith("ictus") for name in zipped.namelist())
        assert not [name for name in zipped.namelist() + tarred.getnames() if ".edf" in name]
    run_demo(install(wheel, tmp_path / "env"), tmp_path / "my recipe")
    assert "mono" in (tmp_path / "my recipe/work/RESULTS.md").read_text()


@pytest.mark.slow
def test_the_demo_runs_from_a_git_url(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in ("init", "add .", "commit -m test"):
        call(*git, *command.split(), check=True)
    ictus = install(f"git+{source.as_uri()}", tmp_path / "env")
    shutil.rmtree(source)
    run_demo(ictus, tmp_path / "my recipe", "--stop-stage", 3)
    assert (tmp_path / "my recipe/work/exp/mono/final.mdl").exists()
