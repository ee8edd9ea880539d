"""`ictus init`: a directory of editable recipe files that runs on the installed library."""

import argparse
import re
import shlex
import sys
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import built_aside
from ictus.base.toolkit import shipped_root

_DEFAULT_RECIPE = "demo"
_SHARED = ("path.sh", "cmd.sh", "conf/**/*", "local/**/*", "steps/**/*", "utils/**/*")
_OF_A_RECIPE = ("*.sh", "README.md", "conf/**/*", "local/**/*")
_FORWARDER = """#!/usr/bin/env bash
# The stages are in egs/{recipe}/run.sh.
here=$(dirname "$0")
exec "$here/egs/{recipe}/run.sh" --work-dir "$here/work" "$@"
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="where to lay it out")
    recipes = ", ".join(_recipes())
    parser.add_argument(
        "--recipe", default=_DEFAULT_RECIPE, metavar="NAME", help=f"{recipes} [{_DEFAULT_RECIPE}]"
    )


def run(arguments: argparse.Namespace) -> None:
    directory, recipe = arguments.directory, arguments.recipe
    if recipe not in _recipes():
        raise IctusError(f"there is no recipe {recipe!r}; choose from {', '.join(_recipes())}")
    if directory.exists() and not directory.is_dir():
        raise IctusError(f"{directory}: is a file; name a directory")
    files = _files(recipe)
    for name in sorted(files):
        if (directory / name).exists() or (directory / name).is_symlink():
            raise IctusError(f"{directory / name}: exists already; name a new directory")
    for name, content in files.items():
        with built_aside(directory / name) as aside:
            aside.write_bytes(content)
            if content.startswith(b"#!"):  # not every installer keeps execute bits
                mode = aside.stat().st_mode
                aside.chmod(mode | (mode & 0o444) >> 2)
    run_sh = shlex.quote(str(directory.absolute() / "run.sh"))
    print(f"Laid out the {recipe} recipe. Start it with {run_sh}; --help lists the stages.")
    print(f"Settings are in conf/ and, over those, egs/{recipe}/conf/. cmd.sh says where jobs run.")


def _recipes() -> list[str]:
    return sorted(script.parent.name for script in shipped_root().glob("egs/*/run.sh"))


def _files(recipe: str) -> dict[str, bytes]:
    root = shipped_root()
    # Seizure recipes are settings for the top run.sh. The other tasks have stages of their own.
    uses_top_script = b"../../run.sh" in (root / "egs" / recipe / "run.sh").read_bytes()
    recipes = "*" if uses_top_script else recipe
    patterns = (*_SHARED, *(f"egs/{recipes}/{pattern}" for pattern in _OF_A_RECIPE))
    paths = (path for pattern in patterns for path in root.glob(pattern))
    files = {
        str(path.relative_to(root)): path.read_bytes()
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts
    }
    if uses_top_script:
        script = (root / "run.sh").read_text("utf-8")
        script = re.sub(f"(?m)^(recipe=.*egs/){_DEFAULT_RECIPE}", rf"\g<1>{recipe}", script)
    else:
        script = _FORWARDER.format(recipe=recipe)
    return files | {"run.sh": script.encode(), "path.sh": _with_this_python(files["path.sh"])}


def _with_this_python(path_sh: bytes) -> bytes:
    lines = [f"export ICTUS_PYTHON={shlex.quote(sys.executable)}"]
    if (library := shipped_root() / "pylib").is_dir():  # a checkout, which may not be installed
        lines.append(f"export PYTHONPATH={shlex.quote(str(library))}")
    setting = "\n".join(lines).encode("utf-8", "surrogateescape")
    return re.sub(rb"(?m)^export ICTUS_PYTHON=.*", lambda _: setting, path_sh)
