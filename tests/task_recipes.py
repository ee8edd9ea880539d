"""Running a task's recipe with some settings changed."""

from pathlib import Path

from ictus.base.files import write_text
from ictus.base.options import Conf
from job_tasks import call


def write_conf(folder: Path, settings: dict[str, str]) -> Conf:
    """`settings` maps the name of a conf file to its blank-separated name=value pairs."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in settings.items():
        write_text(folder / f"{name}.conf", values.replace(" ", "\n"))
    return Conf((folder,))


def run_recipe(script: Path, work: Path, settings: dict[str, str], *arguments):
    write_conf(work / "conf", settings)
    done = call(script, "--nj", 1, "--work-dir", work, "--conf-dir", work / "conf", *arguments)
    assert done.returncode == 0, done.stderr
    return done
