"""local/prepare.sh: the first argument names a corpus's layout, and the rest are that layout's."""

import os
import pkgutil
import sys
from importlib import import_module

from ictus.base.errors import IctusError
from ictus.cli.guard import run_guarded
from ictus.cli.step import call_with_arguments
from ictus.corpora import layouts


def _prepare(layout: str = "", *arguments: str) -> int:
    names = (module.name for module in pkgutil.iter_modules(layouts.__path__))
    modules = {name: import_module(f"{layouts.__name__}.{name}") for name in names}
    steps = {name: module.main for name, module in modules.items() if hasattr(module, "main")}
    usage = f"local/prepare.sh <layout> [options] <corpus> <data>, of {' '.join(steps)}"
    if layout in ("", "-h", "--help"):
        print(f"usage: {usage}")
        return int(not layout)
    if layout not in steps:
        raise IctusError(f"there is no layout {layout!r}; give {usage}")
    name = os.environ["ICTUS_STEP"] = f"local/prepare.sh {layout}"
    return int(call_with_arguments(steps[layout], list(arguments), name))


if __name__ == "__main__":
    sys.exit(run_guarded(lambda: _prepare(*sys.argv[1:])))
