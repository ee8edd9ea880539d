"""The public surface of whichever ictus is imported, as a set of facts."""

import contextlib
import dataclasses
import inspect
import io
import pkgutil
import re
import subprocess
import typing
from importlib import import_module

import ictus
from ictus.base.options import Options
from ictus.cli import main, step, train

_FLAG = re.compile(r"(?m)(?:^ +|^ +-[^ ,]+(?: \S+)?, )(--?[a-z][a-z0-9-]*)")


def _help(entry, *arguments):
    text = io.StringIO()
    with contextlib.redirect_stdout(text), contextlib.suppress(SystemExit):
        entry([*arguments, "--help"])
    return text.getvalue()


def _usage(name, text):
    yield from (f"{name} takes {flag}" for flag in _FLAG.findall(text))


def commands():
    for command in re.findall(r"(?m)^ {4}([a-z]+) ", _help(main.main)):
        yield from _usage(f"ictus {command}", _help(main.main, command))


def _signature(name, function):
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind is one.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {one.name} at place {place}"
        default = "" if one.default is one.empty else f"={one.default!r}"
        yield f"{name} takes {one.name}"
        yield f"{name} takes {one.name}{default}"


def _needs(name, function):
    return {
        f"{name} needs {one.name}"
        for one in inspect.signature(function).parameters.values()
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    }


def _attributes(name, kind):
    fields = (
        [one.name for one in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for attribute in {*fields, *vars(kind)}:
        if not attribute.startswith("_"):
            yield f"{name} has {attribute}"
            if inspect.isfunction(method := getattr(kind, attribute, None)):
                yield from _signature(f"{name}.{attribute}", method)


def _public():
    return {f"ictus.{name}": getattr(ictus, name) for name in ictus.__all__}


def python():
    for name, thing in _public().items():
        yield f"{name} exists"
        if thing is not ictus.IctusError:
            yield from _signature(name, thing)
        if inspect.isclass(thing):
            yield from _attributes(name, thing)
    for function in (ictus.detect, ictus.load_model, ictus.Stream.feed):
        result = typing.get_type_hints(function)["return"]
        yield from _attributes(f"the result of {function.__name__}", result)


def required_arguments():
    """Unlike the other facts, these may become fewer and never more."""
    things = _public().items()
    return {
        fact for name, one in things if one is not ictus.IctusError for fact in _needs(name, one)
    }


def scripts(toolkit):
    """The scripts under `toolkit`, and what they take when they run on the imported library."""
    paths = [path for folder in ("steps", "local", "utils") for path in toolkit.glob(f"{folder}/*")]
    for path in sorted(filter(lambda path: path.is_file(), paths)):
        name = str(path.relative_to(toolkit))
        yield f"{name} exists"
        if call := re.search(r'(?m)^ictus_step (\S+:\S+)(.*) "\$@"', path.read_text()):
            text = _help(step.main, call[1], *call[2].split())
            yield from _usage(name, text)
            usage = re.search(r"usage: .*", text)
            words = re.findall(r"(\[?)<", usage[0]) if usage else []
            for count in range(words.count(""), len(words) + 1):
                yield f"{name} takes {count} arguments"


def systems():
    for system in _help(train.main).rpartition("options of:")[2].split():
        yield from _usage(f"steps/train.sh {system}", _help(train.main, system))


def recipes(toolkit):
    for path in [toolkit / "run.sh", *sorted(toolkit.glob("egs/*/run.sh"))]:
        name = path.relative_to(toolkit)
        text = subprocess.run([path, "--help"], capture_output=True, text=True, check=True).stdout
        yield from _usage(name, text)
        for number, verb in re.findall(r"(?m)^ +(\d+) +([A-Z][a-z-]+)", text):
            yield f"{name} has stage {number}: {verb}"


def conf_keys(toolkit):
    """A key may be written in conf/, or have its default in code."""
    for path in toolkit.glob("conf/*.conf"):
        yield f"conf/{path.name} exists"
        for key in re.findall(r"(?m)^--([a-z0-9-]+)=", path.read_text()):
            yield f"conf/{path.name} takes {key}"
    for module in pkgutil.walk_packages(ictus.__path__, "ictus."):
        with contextlib.suppress(ImportError):  # an extra that is not installed
            if not module.name.endswith("__main__"):
                import_module(module.name)
    kinds = [Options]
    for kind in kinds:
        kinds += kind.__subclasses__()
        for field in dataclasses.fields(kind) if kind.conf_name else ():
            yield f"conf/{kind.conf_name}.conf takes {field.name.replace('_', '-')}"


def surface(toolkit):
    return {
        "commands": sorted(set(commands())),
        "python": sorted(set(python())),
        "required_arguments": sorted(required_arguments()),
        "scripts": sorted(set(scripts(toolkit))),
        "systems": sorted(set(systems())),
        "recipes": sorted(set(recipes(toolkit))),
        "conf_keys": sorted(set(conf_keys(toolkit))),
    }
