"""Archives named as on Kaldi's command lines: `ark,t:-`, `ark,scp:a.ark,a.scp`, or a bare path."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io.ark import ArkWriter
from ictus.io.table import write_table


def _split(specifier: str) -> tuple[list[str], str]:
    match = re.fullmatch(r"((?:ark|scp)(?:,\w+)*):(.+)", specifier)
    flags, name = (match[1].split(","), match[2]) if match else ([], specifier)
    if name.strip().startswith("|") or name.strip().endswith("|"):
        raise IctusError(
            f"{specifier}: commands are not run; name a file (.gz is read and written)"
        )
    return flags, name


def source_path(specifier: str) -> Path:
    flags, name = _split(specifier)
    if "scp" in flags and not name.endswith(".scp"):
        raise IctusError(f"{specifier}: the name of an scp file must end in .scp")
    return Path(name)


@contextmanager
def open_destination(specifier: str, compress: bool = False) -> Iterator[ArkWriter]:
    """Binary unless the flags hold `t`. The name `-` is standard output."""
    flags, name = _split(specifier)
    name, _, scp = name.partition(",") if "scp" in flags else (name, "", "")
    if "scp" in flags and (not scp or name == "-" or name.endswith(".gz")):
        raise IctusError(f"{specifier}: expected ark,scp:<plain archive>,<scp file>")
    binary = "t" not in flags
    with tempfile.TemporaryDirectory() as aside:
        path = Path(aside, "out") if name == "-" else Path(name)
        with ArkWriter(path, binary=binary, compress=compress and binary) as ark:
            yield ark
        if scp:
            write_table(Path(scp), ark.entries)
        if name == "-":
            with path.open("rb") as stream:
                shutil.copyfileobj(stream, sys.stdout.buffer)
            sys.stdout.flush()
