"""The command line of every script in steps/, utils/ and local/.

`python -m ictus.cli.step MODULE:FUNCTION ARGUMENTS` builds a Kaldi-style parser from the
function's signature, so no option is written twice:

- positional parameters are positionals (`list[...]` takes several; a default makes one optional);
- keyword-only parameters are options, described by `Annotated[type, "help"]`;
- an `Options` parameter adds its fields, --config and --conf-dir; a `Conf`, --conf-dir;
- a `Runner` parameter adds --nj and --cmd.

The docstring is the usage text. A function may return an exit code.

A recipe names its conf directories once, in ICTUS_CONF_DIRS: separated by colons, the weakest
first, and all weaker than any --conf-dir.
"""

import argparse
import dataclasses
import inspect
import os
import re
import shlex
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, NoReturn, get_args, get_origin, get_type_hints

from ictus.base.errors import IctusError
from ictus.base.options import Conf, Options, flag, parse_value, unknown_option
from ictus.base.progress import echo, say
from ictus.cli.guard import run_guarded
from ictus.cli.moved import current_name
from ictus.jobs.runner import Runner

_BOOLEAN = "true|false"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise IctusError(f"{message} (see --help)")

    def add_typed(self, name: str, kind: Any, **settings: Any) -> None:
        def convert(text: str) -> Any:
            try:
                return parse_value(kind, text)
            except ValueError as error:
                raise argparse.ArgumentTypeError(str(error)) from error

        self.add_argument(name, type=convert, **settings)

    def add_option(self, name: str, kind: Any, help: str, shown: Any, **settings: Any) -> None:
        if isinstance(shown, tuple):
            shown = ",".join(map(str, shown))
        if shown not in (None, "", inspect.Parameter.empty):
            help += f" [{str(shown).lower() if isinstance(shown, bool) else shown}]"
        metavar = _BOOLEAN if kind is bool else "X"
        self.add_typed(flag(name), kind, help=help.replace("%", "%%"), metavar=metavar, **settings)


def _is_options(kind: Any) -> bool:
    return inspect.isclass(kind) and issubclass(kind, Options)


def _add_parameter(parser: _Parser, parameter: inspect.Parameter, kind: Any) -> None:
    name, default, help = parameter.name, parameter.default, ""
    required = default is inspect.Parameter.empty
    if get_origin(kind) is Annotated:
        kind, help = get_args(kind)[:2]
    if parameter.kind is not inspect.Parameter.KEYWORD_ONLY:
        if get_origin(kind) is list:
            parser.add_typed(name, get_args(kind)[0], nargs="+", help=help)
        else:
            optional = {} if required else {"nargs": "?", "default": default}
            parser.add_typed(name, kind, help=help, **optional)
    elif kind is Runner:
        parser.add_option("nj", int, "number of parallel jobs", 4, default=4)
        parser.add_option("cmd", str, "how to run jobs", "run.py", default="run.py")
    elif _is_options(kind):
        parser.add_option("config", Path, "conf file, read last", None, action="append")
        published, hints = kind.load(), get_type_hints(kind)
        for field in dataclasses.fields(kind):
            shown = getattr(published, field.name)
            help = field.metadata["help"]
            parser.add_option(field.name, hints[field.name], help, shown, default=argparse.SUPPRESS)
    elif kind is not Conf:
        parser.add_option(name, kind, help, default, default=default, required=required)


def _normalised(arguments: list[str], parser: _Parser) -> list[str]:
    """Underscores become hyphens, and a bare boolean means true. Unknown options are refused."""
    actions = {text: action for action in parser._actions for text in action.option_strings}
    result = []
    for argument, following in zip(arguments, [*arguments[1:], ""], strict=True):
        name, equals, value = argument.partition("=")
        if name.startswith("--") and " " not in name:
            name = name.replace("_", "-")
            if name not in actions:
                raise IctusError(unknown_option(name[2:], [text[2:] for text in actions]))
            is_boolean = actions[name].metavar == _BOOLEAN
            if is_boolean and not equals and following.lower() not in ("true", "false"):
                equals, value = "=", "true"
        result.append(name + equals + value)
    return result


def _inherited_conf_dirs(given: list[Path]) -> list[Path]:
    """Those of ICTUS_CONF_DIRS. One that is also given takes its place among the given ones."""
    names = re.split(r"(?<!\\):", os.environ.get("ICTUS_CONF_DIRS", ""))
    directories = [Path(name.replace("\\:", ":")) for name in names if name]
    for source, paths in (("ICTUS_CONF_DIRS:", directories), ("--conf-dir", given)):
        for path in paths:
            if not path.is_dir():
                raise IctusError(f"{source} {path}: no such directory")
    return [path for path in directories if not any(map(path.samefile, given))]


def call_with_arguments(function: Callable[..., Any], arguments: list[str], name: str) -> Any:
    parser = _Parser(
        prog=name,
        description=inspect.getdoc(function),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parameters = inspect.signature(function).parameters
    hints = get_type_hints(function, include_extras=True)
    for parameter in parameters.values():
        _add_parameter(parser, parameter, hints[parameter.name])
    reads_conf = any(hints[key] is Conf or _is_options(hints[key]) for key in parameters)
    if reads_conf:
        help = "directory of conf files laid over conf/; may be repeated"
        parser.add_option("conf_dir", Path, help, None, action="append")
    positionals = [p for p in parameters.values() if p.kind is not p.KEYWORD_ONLY]
    words = (f"<{p.name}>" if p.default is p.empty else f"[<{p.name}>]" for p in positionals)
    parser.usage = f"%(prog)s [options] {' '.join(words)}"
    if not arguments:
        parser.print_help(sys.stderr)
        return 1

    values = vars(parser.parse_intermixed_args(_normalised(arguments, parser)))
    given_dirs = values.get("conf_dir") or []
    inherited = _inherited_conf_dirs(given_dirs) if reads_conf else []
    conf = Conf((*inherited, *given_dirs))

    def value_of(key: str) -> Any:
        kind = hints[key]
        if kind is Runner:
            return Runner(cmd=values["cmd"], nj=values["nj"])
        if _is_options(kind):
            given = {f.name: values[f.name] for f in dataclasses.fields(kind) if f.name in values}
            return conf.load(kind, None, tuple(values["config"] or ()), **given)
        return conf if kind is Conf else values[key]

    keywords = {key: value_of(key) for key in parameters}
    layers = [word for path in inherited for word in ("--conf-dir", str(path))]
    echo(f"{name} {shlex.join([*layers, *arguments])}")
    status = function(**keywords)
    if not isinstance(status, int) or status == 0:
        say("done")
        return 0
    return status


def main(arguments: list[str]) -> int:
    module, function = current_name(arguments[0])
    name = os.environ.setdefault("ICTUS_STEP", function)
    return run_guarded(
        lambda: call_with_arguments(getattr(import_module(module), function), arguments[1:], name)
    )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
