"""run.pl's command line: `[options] [JOB=1:N] <log> <command...>`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ictus.base.errors import IctusError

_RANGE = re.compile(r"([A-Za-z_]\w*)=(\d+)(?::(\d+))?")
_BARE_FLAGS = ("-V",)
_LEAST = {"max_jobs_run": 1, "num_threads": 1, "gpu": 0}
_PICKS = ("all", "failed", "incomplete")


@dataclass
class JobOptions:
    named: dict[str, str] = field(default_factory=dict)  # --name value, with underscores
    passed_on: list[str] = field(default_factory=list)  # single-dash options, for the scheduler

    @property
    def threads(self) -> int:
        return int(self.named.get("num_threads", 1))

    @property
    def gpus(self) -> int:
        return int(self.named.get("gpu", 0))

    @property
    def max_jobs(self) -> int | None:
        return int(self.named["max_jobs_run"]) if "max_jobs_run" in self.named else None

    def take(self, words: list[str]) -> None:
        """Remove the options at the start of `words`, and note them."""
        while words and words[0].startswith("-"):
            option = words.pop(0)
            if option.startswith("--") and "=" in option:
                option, value = option.split("=", 1)
                words.insert(0, value)
            count = 0 if option in _BARE_FLAGS else 2 if option == "-pe" else 1
            if len(words) < count:
                raise IctusError(f"option {option} needs a value")
            values = [words.pop(0) for _ in range(count)]
            if option.startswith("--"):
                self._set(option, values[0])
                continue
            self.passed_on += [option, *values]
            if option == "-tc":
                self._set("--max-jobs-run", values[0])

    def _set(self, option: str, value: str) -> None:
        name = option[2:].replace("-", "_")
        if name in _LEAST and not (value.isdecimal() and int(value) >= _LEAST[name]):
            raise IctusError(f"{option} takes a whole number from {_LEAST[name]}, not {value!r}")
        if name == "pick" and value not in _PICKS:
            raise IctusError(f"--pick takes one of {', '.join(_PICKS)}, not {value!r}")
        if name == "max_jobs_run" and self.max_jobs:
            value = str(min(self.max_jobs, int(value)))
        self.named[name] = value


@dataclass(frozen=True)
class Request:
    options: JobOptions
    variable: str | None  # None for a single job without a range
    numbers: Sequence[int]
    log_pattern: str
    words: Sequence[str]

    @classmethod
    def parse(cls, arguments: Sequence[str]) -> "Request":
        words, options = list(arguments), JobOptions()
        variable, first, last = None, 1, 1
        options.take(words)
        if words and (match := _RANGE.fullmatch(words[0])):
            variable, first, last = match[1], int(match[2]), int(match[3] or match[2])
            if not 1 <= first <= last:
                raise IctusError(f"{words[0]}: a range starts at 1 or more and does not go down")
            del words[0]
            options.take(words)
        elif words and re.fullmatch(r"\w+=[^/]*:[^/]*", words[0]):
            raise IctusError(f"{words[0]}: expected a range such as JOB=1:4")
        if len(words) < 2:
            raise IctusError("expected [options] [JOB=1:N] <log> <command...> (see --help)")
        if last > first and variable and variable not in words[0]:
            raise IctusError(f"{words[0]}: several jobs cannot share a log; put {variable} in it")
        return cls(options, variable, range(first, last + 1), words[0], words[1:])

    def log(self, number: int | str) -> Path:
        return Path(self._fill(self.log_pattern, number))

    def command(self, number: int) -> str:
        return self._fill(_join(self.words), number)

    def _fill(self, text: str, number: int | str) -> str:
        return text.replace(self.variable, str(number)) if self.variable else text


def _join(words: Sequence[str]) -> str:
    """As in Kaldi, a word with spaces stays one word, and any other is read by the shell."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"\S+", word):
            return word
        if '"' not in word:
            return f'"{word}"'
        return "'" + word.replace("'", "'\\''") + "'"

    return " ".join(map(quoted, words))
