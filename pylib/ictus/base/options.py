"""Typed settings, and the layers of conf files that fill them."""

import dataclasses
import difflib
import math
import re
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, TypeVar, get_args, get_origin, get_type_hints

from ictus.base.errors import IctusError
from ictus.base.text import read_lines
from ictus.base.toolkit import toolkit_root


def option(help: str, default: Any = dataclasses.MISSING, *, at_least: float | None = None) -> Any:
    """Declare a setting. One without a default takes its value from the toolkit's conf file."""
    return dataclasses.field(default=default, metadata={"help": help, "at_least": at_least})


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """Base of all settings. Fields are bool, int, float, str, Path, Literal or tuples of them."""

    conf_name: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            least, value = field.metadata.get("at_least"), getattr(self, field.name)
            values = value if isinstance(value, tuple) else (value,)
            if least is not None and any(one < least for one in values):
                raise IctusError(f"{flag(field.name)} must be at least {least:g}, not {value}")

    @classmethod
    def load(cls, **overrides: Any) -> Self:
        """The values in the toolkit's own conf file, with `overrides` on top."""
        return Conf().load(cls, **overrides)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`, for settings stored with a model."""
        names = {field.name for field in dataclasses.fields(cls)}
        if unknown := sorted(set(values) - names):
            raise IctusError(f"stored setting {unknown[0]!r} is unknown; upgrade ictus")
        return cls(**{k: tuple(v) if isinstance(v, list) else v for k, v in values.items()})

    def to_dict(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {k: str(v) if isinstance(v, Path) else v for k, v in values.items()}


SomeOptions = TypeVar("SomeOptions", bound=Options)


def parse_value(kind: Any, text: str) -> Any:
    """Turn `text` into a value of type `kind`, or raise ValueError saying what was expected."""
    origin, arguments = get_origin(kind), get_args(kind)
    if type(None) in arguments:
        return parse_value(arguments[0], text) if text else None
    if origin is tuple:
        return tuple(parse_value(arguments[0], part) for part in re.findall(r"[^,\s]+", text))
    if origin is Literal or kind is bool:
        choices = {str(value).lower(): value for value in arguments or (True, False)}
        if text.lower() not in choices:
            raise ValueError(f"expected one of {', '.join(choices)}, not {text!r}")
        return choices[text.lower()]
    try:
        value = kind(text)
    except ValueError:
        value = math.nan
    if isinstance(value, float) and math.isnan(value):
        raise ValueError(f"expected {'a whole' if kind is int else 'a'} number, not {text!r}")
    return value


def read_conf(path: Path) -> Iterator[tuple[int, str, str]]:
    """(line number, name, value) from either of Kaldi's dialects: --name=value or name=value."""
    for number, line in enumerate(read_lines(path), 1):
        line = re.sub(r"(^|\s)#.*", "", line).strip()
        if not line:
            continue
        match = re.fullmatch(r"(?:--)?([A-Za-z][\w-]*)\s*=\s*(.*)", line)
        try:
            if match is None:
                raise ValueError("expected --name=value")
            value = " ".join(shlex.split(match[2]))
        except ValueError as error:
            raise IctusError(f"{path}:{number}: {error}: {line!r}") from error
        yield number, match[1].lower().replace("-", "_"), value


def unknown_option(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    return f"unknown option {flag(name)}" + (f"; did you mean {flag(close[0])}?" if close else "")


@dataclasses.dataclass(frozen=True)
class Conf:
    """Conf directories laid over the toolkit's conf/. A later one overrides single values."""

    dirs: tuple[Path, ...] = ()

    def files(self, name: str) -> list[Path]:
        """Every layer's `<name>.conf`, the weakest first."""
        paths = (layer / f"{name}.conf" for layer in (toolkit_root() / "conf", *self.dirs))
        return [path for path in paths if path.is_file()]

    def load(
        self,
        kind: type[SomeOptions],
        conf_name: str | None = None,
        extra_files: tuple[Path, ...] = (),
        /,
        **overrides: Any,
    ) -> SomeOptions:
        """Settings from the class's own conf file, then `conf_name`'s, then the rest in order."""
        paths = self.files(kind.conf_name)
        if conf_name is not None and conf_name != kind.conf_name:
            if not self.files(conf_name):
                raise IctusError(f"there is no conf/{conf_name}.conf")
            paths += self.files(conf_name)
        fields, hints = dataclasses.fields(kind), get_type_hints(kind)
        names = [field.name for field in fields]
        values: dict[str, Any] = {}
        for path in (*paths, *extra_files):
            for number, name, text in read_conf(path):
                if name not in names:
                    raise IctusError(f"{path}:{number}: {unknown_option(name, names)}")
                try:
                    values[name] = parse_value(hints[name], text)
                except ValueError as error:
                    raise IctusError(f"{path}:{number}: {flag(name)}: {error}") from error
        values |= overrides
        for field in fields:
            if field.name not in values and field.default is dataclasses.MISSING:
                raise IctusError(f"conf/{kind.conf_name}.conf does not set {flag(field.name)}")
        return kind(**values)
