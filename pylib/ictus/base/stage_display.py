"""What a step shows while a recipe's stage runs it: one bar for the stage, and no detail.

`stage` in utils/recipe.sh names the stage's log in ICTUS_STAGE_LOG, and keeps the recipe's
standard error open as file descriptor 7. The steps of a stage pass their tally on in a file.
"""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.progress import Meter, Watcher, clock, is_urgent, signed, watched_by

_RECIPES_STDERR = 7
_BAR_WIDTH = 24
_SECONDS_BETWEEN_DRAWS = 0.2
# Off a terminal the bar is a line now and then, ever more rarely so that the output stays short.
_FIRST_LINE_SECONDS, _LINE_BACK_OFF, _MOST_SECONDS_BETWEEN_LINES = 30.0, 3.0, 3600.0


class StageDisplay(Watcher):
    def __init__(self, log: Path) -> None:
        self._log, self._tally_file = log, log.with_name(f".{log.stem}.json")
        self._stream, self._is_terminal = sys.stderr, sys.stderr.isatty()
        self._began, self._drawn_at, self._width_drawn = time.time(), 0.0, 0
        self._tally = {"steps": 1, "done": 0, "began": self._began, "line": _FIRST_LINE_SECONDS}
        with suppress(IctusError):
            self._tally |= read_json(self._tally_file)
        self._show(None, "")

    def note(self, message: str, *, for_user: bool) -> None:
        self.log(signed(message))
        if for_user or is_urgent(message):
            self.erase()
            print(signed(message), file=self._stream, flush=True)

    def log(self, line: str) -> None:
        # A full disk is for the step to report, with the name of the file that mattered.
        with suppress(OSError), self._log.open("ab") as file:
            file.write(os.fsencode(f"{line}\n"))

    def advance(self, meter: Meter) -> None:
        if time.time() - self._drawn_at >= _SECONDS_BETWEEN_DRAWS:
            self._show(meter.seconds_left(), meter.what)

    def erase(self) -> None:
        if self._width_drawn:
            print("\r" + " " * self._width_drawn, end="\r", file=self._stream, flush=True)
            self._width_drawn = 0

    def close(self) -> None:
        self.erase()
        with suppress(IctusError):
            write_json(self._tally_file, self._tally | {"done": self._tally["done"] + 1})

    def _seconds_left(self, left_in_step: float | None) -> float | None:
        """Steps still to come are taken to last as long as the stage's steps so far."""
        now, done = time.time(), self._tally["done"]
        if left_in_step is None:
            if not done:
                return None
            left_in_step = max(0, (self._began - self._tally["began"]) / done - (now - self._began))
        a_step = (now + left_in_step - self._tally["began"]) / (done + 1)
        return left_in_step + a_step * max(0, self._tally["steps"] - done - 1)

    def _show(self, left_in_step: float | None, what: str) -> None:
        self._drawn_at = time.time()
        gone, left = self._drawn_at - self._tally["began"], self._seconds_left(left_in_step)
        share = min(0.99, gone / (gone + left)) if left is not None and gone > 0 else 0.0
        bar = "#" * round(share * _BAR_WIDTH)
        estimate = "time left unknown" if left is None else f"about {clock(math.ceil(left))} left"
        line = f"  {share:4.0%}|{bar:{_BAR_WIDTH}}| {clock(gone)} gone, {estimate}"
        line += f" ({what})" if what else ""
        if self._is_terminal:
            columns = os.get_terminal_size(self._stream.fileno()).columns or 80
            line = line.ljust(self._width_drawn)[: columns - 1]
            print("\r" + line, end="", file=self._stream, flush=True)
            self._width_drawn = len(line)
        elif gone >= self._tally["line"]:
            self._tally["line"] = min(gone * _LINE_BACK_OFF, gone + _MOST_SECONDS_BETWEEN_LINES)
            print(line, file=self._stream, flush=True)


class _Erasing:
    """A stream that takes the bar off the screen before anything is written."""

    def __init__(self, stream: Any, erase: Callable[[], None]) -> None:
        self._stream, self._erase = stream, erase

    def write(self, text: str) -> int:
        self._erase()
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _writes_where_the_recipe_does() -> bool:
    try:
        return os.path.sameopenfile(2, _RECIPES_STDERR)
    except OSError:
        return False


@contextmanager
def shown_as_part_of_a_stage() -> Iterator[None]:
    """Changes nothing outside a stage, or for a command whose messages go to a log of its own."""
    log = os.environ.pop("ICTUS_STAGE_LOG", "")
    with ExitStack() as stack:
        if log and _writes_where_the_recipe_does():
            os.close(_RECIPES_STDERR)
            display = StageDisplay(Path(log))
            stack.callback(display.close)
            stack.enter_context(watched_by(display))
            stack.enter_context(redirect_stdout(_Erasing(sys.stdout, display.erase)))
            stack.enter_context(redirect_stderr(_Erasing(sys.stderr, display.erase)))
        yield
