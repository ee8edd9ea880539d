"""What the commands that read recordings share."""

import argparse
import os
from pathlib import Path
from typing import Any


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--channel-map",
        metavar="MAP",
        help="names for the file's labels: a file of LABEL=NAME lines, or LABEL=NAME,LABEL=NAME",
    )
    parser.add_argument(
        "--unit", help="unit of every EEG signal, whatever the header says: uV, mV, V or nV"
    )


def add_operating_point_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        type=Path,
        metavar="M",
        help="an exp/<system> directory or an exported model [the starter model]",
    )
    add(
        "--threshold",
        type=float,
        metavar="T",
        help="alarm where the score is at least T (0 to 1), not at the model's operating point",
    )
    add(
        "--false-alarms",
        type=float,
        metavar="N",
        help="alarm at the threshold that gave N false alarms a day on held-out training data",
    )
    add(
        "--prior",
        type=float,
        metavar="P",
        help="give scores as probabilities where seizures take the share P of the time",
    )


def decisions(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("threshold", "false_alarms", "prior")}


def use_one_thread() -> None:
    """Call before numpy loads: the matrices are small, and more threads would only spin."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
