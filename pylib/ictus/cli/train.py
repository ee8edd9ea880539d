"""steps/train.sh: the first argument names a system of any task, and the rest are that system's."""

import os
import sys

from ictus.cli.guard import run_guarded
from ictus.cli.step import call_with_arguments
from ictus.systems import require_systems
from ictus.tasks import system_names, task_of


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["--check"]:  # run.sh, before hours of other work
        return run_guarded(lambda: require_systems(*arguments[1:]))
    if not arguments or arguments[0].startswith("-"):
        print(
            "usage: steps/train.sh <system> [options] <data> <lang> [<ali>] <exp>\n\n"
            "e.g.: steps/train.sh cnn_lstm data/train data/lang exp/cnn_lstm\n"
            f"`steps/train.sh <system> --help` gives the usage of: {' '.join(system_names())}"
        )
        return 0 if arguments[:1] in (["-h"], ["--help"]) else 1
    system, *rest = arguments
    name = os.environ["ICTUS_STEP"] = f"steps/train.sh {system}"
    return run_guarded(lambda: call_with_arguments(task_of(system).systems[system], rest, name))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
