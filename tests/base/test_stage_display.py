"""What a recipe shows, at a terminal and off one."""

import os
import pty
import re
import subprocess
from contextlib import suppress
from functools import partial

import pytest

from ictus.base import progress, stage_display
from ictus.base.progress import Meter, Watcher, watched_by
from ictus.jobs.runner import Runner
from job_tasks import ENVIRONMENT, ROOT, call, half_way

STEP = """
from ictus.base.errors import IctusError
from ictus.base.progress import say, warn

def step(word: str) -> None:
    say(f"detail of {word}")
    if word == "bad":
        raise IctusError("a mistake")
    warn(f"doubt about {word}")
    print("result of", word)
"""
RECIPE = f"""
. "{ROOT}/utils/recipe.sh"
start_recipe "$@"
step() {{ (PYTHONPATH+=:. ictus_exec ictus.cli.step toy:step "$@"); }}
if stage 1 "Work" 2; then step a; step b; fi
if stage 2 "Work aside"; then step c >aside 2>&1; fi
if stage 3 "Fail"; then step bad; fi
"""
SHOWN = [
    "stage 1: Work",
    "step: warning: doubt about a",
    "result of a",
    "step: warning: doubt about b",
    "result of b",
    "stage 2: Work aside",
    "stage 3: Fail",
    "step: error: a mistake",
]


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ICTUS_STEP", raising=False)
    (tmp_path / "toy.py").write_text(STEP)
    (tmp_path / "run.sh").write_text(RECIPE)
    return "bash", "run.sh"


def undated(lines):
    return [re.sub(r"^[\d-]+ [\d:]+ ", "", line) for line in lines]


def test_detail_goes_to_the_log_and_the_rest_to_the_user(recipe, tmp_path):
    done = call(*recipe, capture_output=False, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert (done.returncode, undated(done.stdout.splitlines())) == (1, SHOWN)
    assert "\nstep a\nstep: detail of a\n" in (tmp_path / "work/log/stage.1.log").read_text()
    assert "detail of c" in (tmp_path / "aside").read_text()
    assert "detail of a" in call(*recipe, "--verbose", "true").stderr


def test_a_terminal_gets_a_bar_that_leaves_no_trace_in_other_lines(recipe):
    screen, terminal = pty.openpty()
    subprocess.run(recipe, stdout=terminal, stderr=terminal, env=os.environ | ENVIRONMENT)
    os.close(terminal)
    written = b""
    with suppress(OSError):
        while more := os.read(screen, 4096):
            written += more
    os.close(screen)
    assert re.search(rb"\d+%\|[# ]+\| 0:\d\d gone, about \d+:\d\d left", written)
    lines = []
    for line in written.decode().split("\r\n")[:-1]:
        seen = ""
        for stroke in line.split("\r"):
            seen = stroke + seen[len(stroke) :]
        lines.append(seen.rstrip())
    assert undated(lines) == SHOWN


def test_the_time_left_covers_the_steps_to_come_and_lines_grow_rare(tmp_path, monkeypatch, capsys):
    now = [0.0]
    fake = type("Clock", (), dict.fromkeys(["time", "monotonic"], staticmethod(lambda: now[0])))
    monkeypatch.setattr(progress, "time", fake)
    monkeypatch.setattr(stage_display, "time", fake)
    (tmp_path / ".stage.1.json").write_text('{"steps": 3}')
    for _ in range(3):  # of 100 s each
        display = stage_display.StageDisplay(tmp_path / "stage.1.log")
        with watched_by(display):
            for _ in progress.progress(range(10), "pass"):
                now[0] += 10
        display.close()
    lines = re.findall(r"(\d+)%.* (\S+) gone, about (\S+) left", capsys.readouterr().err)
    assert lines == [("10", "0:30", "4:30"), ("30", "1:30", "3:30"), ("90", "4:30", "0:30")]


@pytest.mark.parametrize("threads", [1, 2], ids=["forked", "submitted"])
def test_a_step_hears_from_a_job_while_it_runs(tmp_path, threads):
    heard = []

    class Listener(Watcher):
        def note(self, message, *, for_user):
            heard.append((message, for_user))

        def advance(self, meter: Meter):
            if meter.done == 0.5 and heard:
                (tmp_path / "go").touch()

    with watched_by(Listener()):
        Runner().run([partial(half_way, tmp_path)], tmp_path / "log", threads=threads)
    assert [message for message, for_user in heard if for_user] == ["a notice"]
