"""`ictus export`."""

import argparse
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.progress import say, warn
from ictus.detection.trained_model import export, load_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="an exp/<system> directory")
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="what to write [<system>.ictus]"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="the same, as an option")
    parser.add_argument(
        "--false-alarms", type=float, metavar="N", help="store the threshold for N a day"
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.file and arguments.out:
        raise IctusError("give FILE or --out, not both")
    model = load_model(arguments.model)
    if model.task == "seizure" and not model.is_tuned and arguments.false_alarms is None:
        warn(f"{model.path}: not tuned on dev, so the published operating point is stored")
    out = arguments.file or arguments.out or f"{model.path.resolve().stem}.ictus"
    out = export(model, out, false_alarms=arguments.false_alarms)
    say(f"wrote {out} ({out.stat().st_size / 1e6:.2f} MB)")
