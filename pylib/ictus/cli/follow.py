"""`ictus follow`."""

import argparse
from pathlib import Path

from ictus.base.progress import say, warn
from ictus.cli.arguments import (
    add_operating_point_arguments,
    add_read_arguments,
    decisions,
    use_one_thread,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="an EDF or BDF file that is still being written")
    add_operating_point_arguments(parser)
    add("--idle", type=float, default=60, metavar="S", help="stop S s after it last grew [60]")
    add("--scores", action="store_true", help="also print each second's score")
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    use_one_thread()
    from ictus.detection.stream import follow

    reading = {name: getattr(arguments, name) for name in ("idle", "channel_map", "unit")}
    seconds = 0
    for update in follow(arguments.file, arguments.model, **reading, **decisions(arguments)):
        for warning in update.warnings:
            warn(f"{arguments.file}: {warning}")
        scores = zip(update.onsets, update.scores, strict=True) if arguments.scores else ()
        lines = [(onset, f"score {onset:.10g} {score:.7g}") for onset, score in scores]
        lines += [(onset, f"alarm {onset:.10g}") for onset in update.alarms]
        lines += [(e.stop, f"seizure {e.start:.10g} {e.stop:.10g}") for e in update.events]
        for _, line in sorted(lines, key=lambda line: line[0]):
            print(line, flush=True)
        seconds += len(update.scores)
    say(f"{arguments.file}: has not grown for {arguments.idle:g} s; {seconds} s were scored")
