"""`ictus finetune`."""

import argparse
from pathlib import Path

from ictus.base.progress import say
from ictus.cli.arguments import add_read_arguments, use_one_thread


def _labels(text: str) -> list[str]:
    return text.split(",")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="labelled recordings, or folders")
    add("--model", type=Path, metavar="M", help="a duet or rhythm model [the starter model]")
    add("--out", type=Path, required=True, metavar="FILE", help="the new model")
    add("--false-alarms", type=float, default=12, metavar="N", help="its budget for 24 h [12]")
    add("--labels", type=Path, metavar="FILE", help="a sheet or folder [those beside each FILE]")
    add("--prefer", metavar="SUFFIX", help="the labels to take where a recording's disagree")
    add("--extra-labels", type=_labels, default=(), metavar="A,B", help="accept, as not seizures")
    add("--trust-detections", action="store_true", help="accept a detector's output as labels")
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    use_one_thread()
    from ictus.detection.finetune import finetune

    passed_on = (
        *("false_alarms", "channel_map", "unit"),
        *("labels", "prefer", "extra_labels", "trust_detections"),
    )
    options = {name: getattr(arguments, name) for name in passed_on}
    say(f"wrote {finetune(arguments.files, arguments.out, arguments.model, **options)}")
