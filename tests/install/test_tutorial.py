"""Runs the commands of docs/tutorial.md, and looks for the output that it shows."""

import os
import re
import subprocess
from itertools import pairwise

import pytest

from job_tasks import ENVIRONMENT, ROOT, call

NEXT = "=== next block"
# The viewer serves until it is stopped, so here it is stopped once it has printed its address.
PREAMBLE = """
set -eo pipefail
ictus() {
  if [[ $1 != view || $* == *--pdf* ]]; then command ictus "$@"; return; fi
  command ictus "$@" --no-browser >"$HOME/address" &
  while kill -0 $! && ! grep -s http "$HOME/address"; do sleep 0.2; done
  kill $!
}
"""


def lessons():
    """Each block of commands, with the block of output after it, if there is one."""
    blocks = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text())
    return [
        (commands, shown if following == "text" else "")
        for (kind, commands), (following, shown) in pairwise([*blocks, ("", "")])
        if kind == "bash"
    ]


def follow(home):
    script = PREAMBLE + "".join(f"{commands}echo '{NEXT}'\n" for commands, _ in lessons())
    streams = {"capture_output": False, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    environment = os.environ | ENVIRONMENT | {"HOME": str(home)}
    done = call("bash", "-c", script, cwd=ROOT, env=environment, **streams)
    assert done.returncode == 0, done.stdout
    return done.stdout.replace(str(home), "/home/you").split(f"{NEXT}\n")[:-1]


def wording(text):
    """Figures differ a little from machine to machine, and a table's padding with them."""
    return re.sub(r"[ \t]+", " ", re.sub(r"--+", "-", re.sub(r"\d+(\.\d+)?", "0", text)))


@pytest.mark.slow
def test_the_tutorial_can_be_followed(tmp_path):
    for (commands, shown), printed in zip(lessons(), follow(tmp_path), strict=True):
        for piece in re.split(r"\n|\.\.\.", shown):
            assert wording(piece).strip() in wording(printed), f"{commands}printed:\n{printed}"
    assert (tmp_path / "ictus-tutorial/mine.ictus").is_file()
