"""Messages and progress: bars at a terminal, plain lines in logs.

`say` is for detail, which a recipe keeps in its stage's log. `tell` and `warn` reach the user.
"""

import os
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self, TypeVar

Item = TypeVar("Item")
_SECONDS_BETWEEN_LINES = 30.0
_URGENT = ("warning: ", "error: ")


class Watcher(ABC):
    """What takes a process's messages and progress when it is part of some larger work."""

    def log(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)

    @abstractmethod
    def note(self, message: str, *, for_user: bool) -> None: ...

    @abstractmethod
    def advance(self, meter: "Meter") -> None:
        """Called often, with the outermost meter whose total is known."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_meters: list["Meter"] = []  # those under way, the outermost first


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    _meters.clear()  # a forked job inherits its parent's
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def signed(message: str) -> str:
    return f"{os.environ.get('ICTUS_STEP', 'ictus')}: {message}"


def _write(message: str, *, for_user: bool) -> None:
    if watcher := _watcher.get():
        watcher.note(message, for_user=for_user)
    elif "tqdm" in sys.modules and sys.stderr.isatty():
        sys.modules["tqdm"].tqdm.write(signed(message), file=sys.stderr)  # keeps a live bar whole
    else:
        print(signed(message), file=sys.stderr, flush=True)


def say(message: str) -> None:
    """Write one line of detail to standard error, behind the name of the running step."""
    _write(message, for_user=False)


def tell(message: str) -> None:
    """As `say`, but it reaches the user at once, from a recipe's stage and from inside a job."""
    _write(message, for_user=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def echo(command: str) -> None:
    """Write a command line as detail, with no name before it, so that it can be pasted."""
    if watcher := _watcher.get():
        watcher.log(command)
    else:
        print(command, file=sys.stderr, flush=True)


def is_urgent(message: str) -> bool:
    return message.startswith(_URGENT)


def clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


class Meter:
    """How far some work is, shown once it has taken a while. Use it in a `with` block."""

    def __init__(self, what: str, total: int | None, done: float = 0) -> None:
        self.what, self.total, self.done = what, total, done
        self._done_before = done
        self._began = self._moved = self._last_line = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Self:
        if _watcher.get() is None and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(
                desc=self.what, total=self.total, initial=self.done, leave=False, delay=1.0
            )
        _meters.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        if self in _meters:
            _meters.remove(self)
        if self._bar is not None:
            self._bar.close()

    def reach(self, done: float) -> None:
        now = time.monotonic()
        if done != self.done:
            self.done, self._moved = done, now
        if self._bar is not None:
            self._bar.n = round(done, 2)
            self._bar.update(0)
            return
        if watcher := _watcher.get():
            watcher.advance(next((meter for meter in _meters if meter.total), self))
        if done != self.total and self._moved - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line, left = now, self.seconds_left()
            count = f"{round(done, 2):.10g}" + (f" of {self.total}" if self.total else "")
            say(f"{self.what}: {count}" + (f", about {clock(left)} left" if left else ""))

    def seconds_left(self) -> float | None:
        if not self.total or self.done <= self._done_before:
            return None
        pace = (self._moved - self._began) / (self.done - self._done_before)
        return max(0.0, pace * (self.total - self.done) - (time.monotonic() - self._moved))


def progress(items: Iterable[Item], what: str, total: int | None = None) -> Iterator[Item]:
    """Yield `items`, showing how far the work is once it has taken a while."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    with Meter(what, total) as meter:
        for done, item in enumerate(items, 1):
            yield item
            meter.reach(done)
