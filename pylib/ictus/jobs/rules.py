"""conf/slurm.conf and conf/queue.conf: how a job's options become a scheduler's flags."""

import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import flag
from ictus.base.text import read_lines
from ictus.base.toolkit import toolkit_root

_RULE = re.compile(r"(option|default)\s+([\w-]+)\s*=\s*(\S+)\s*(.*)")
_FORMS = "`command ...`, `option name=value [flags]` or `default name=value`"


def default_rules_file(runner: str) -> Path:
    """The file under the current directory, as in Kaldi, or else the toolkit's."""
    name = Path("conf", f"{runner}.conf")
    return name.absolute() if name.is_file() else toolkit_root() / name


@dataclass(frozen=True)
class Rules:
    path: Path
    command: list[str]
    flags: dict[tuple[str, str], list[str]]  # by option and value; the value * fits any
    defaults: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "Rules":
        command, flags, defaults = [], {}, {}
        for number, line in enumerate(read_lines(path), 1):
            line = line.partition("#")[0].strip()
            rule = _RULE.fullmatch(line)
            try:
                if re.match(r"command\s", line):
                    command = _words(line)[1:]
                elif rule and rule[1] == "option":
                    flags[rule[2].replace("-", "_"), rule[3]] = _words(rule[4])
                elif rule and not rule[4]:
                    defaults[rule[2].replace("-", "_")] = rule[3]
                elif line:
                    raise ValueError(f"expected {_FORMS}")
            except ValueError as error:
                raise IctusError(f"{path}:{number}: {error}: {line!r}") from error
        if not command:
            raise IctusError(f"{path}: needs a line such as `command sbatch` or `command qsub`")
        return cls(path, command, flags, defaults)

    def flags_for(self, name: str, value: str) -> list[str]:
        if (name, value) in self.flags:
            return self.flags[name, value]
        if (name, "*") in self.flags:
            return [word.replace("$0", value) for word in self.flags[name, "*"]]
        raise IctusError(
            f"{self.path}: has no rule for {flag(name)} {value}; "
            f"add `option {name}=* <the scheduler's flags, with $0 for the value>`"
        )


def _words(text: str) -> list[str]:
    return [os.path.expandvars(word) for word in shlex.split(text)]
