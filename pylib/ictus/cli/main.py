"""The `ictus` command. Each subcommand is a module here with `add_arguments` and `run`."""

import argparse
import sys
from importlib import import_module

from ictus import __version__
from ictus.cli.guard import run_guarded

_COMMANDS = {
    "init": "lay out a recipe in a new directory",
    "inspect": "say what a recording holds and what had to be assumed",
    "detect": "find seizures in recordings",
    "view": "read, annotate and print recordings in a browser",
    "follow": "raise alarms from a recording that is still being written",
    "finetune": "fit a model further to your own labelled recordings",
    "export": "pack a trained model into one portable file",
    "score": "score hypotheses against references",
    "doctor": "check the installation, the device and the scheduler",
}


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(
        prog="ictus", description="Find seizures in scalp EEG. For research; not a medical device."
    )
    parser.add_argument("--version", action="version", version=f"ictus {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if arguments[:1] == [name]:  # import only the one that runs
            module = import_module(f"ictus.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    parsed = parser.parse_args(arguments)
    return run_guarded(lambda: parsed.run(parsed))
