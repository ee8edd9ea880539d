"""`ictus score REF HYP`."""

import argparse
import json
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.scoring.interface import score
from ictus.scoring.rules import Rules
from ictus.scoring.text import as_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "reference",
        metavar="REF",
        help="a label file or sheet, a folder, a data directory or a list",
    )
    add("hypothesis", metavar="HYP", help="the same; recordings are paired by name")
    add("--json", action="store_true", help="print every figure as JSON")

    add = parser.add_argument_group("reading").add_argument
    add("--map", action="append", metavar="CLASS[=LABEL,...]", help="a class; may be repeated")
    add("--ignore", action="append", default=[], metavar="LABEL", help="skip rows; * is a wildcard")
    add("--channel", metavar="NAME", help="score only this channel's rows")
    add("--prefer", metavar="SUFFIX", help="the format to take where a recording has several")
    add("--trust-detections", action="store_true", help="accept a detector's output as REF")
    add("--duration", type=float, metavar="S", help="for recordings whose files give none")
    add("--allow-extra", action="store_true", help="pass over hypotheses that have no reference")

    add = parser.add_argument_group("rules").add_argument
    add("--guard", type=float, default=Rules.guard, metavar="S", help="OVLP's guard band [0]")
    add("--epoch", type=float, default=Rules.epoch, metavar="S", help="for EPOCH [%(default)s]")
    add(
        "--penalties",
        type=float,
        nargs=3,
        default=Rules.penalties,
        metavar=("INS", "DEL", "SUB"),
        help="for DPALIGN [1 1 1]",
    )
    add("--szcore-exact", action="store_true", help="do not cut SzCORE's times to whole seconds")

    add = parser.add_argument_group("analysis").add_argument
    add("--per-patient", action="store_true", help="add each patient, and 95 %% intervals")
    add("--patients", metavar="FILE", help="lines of 'recording patient'; implies --per-patient")
    add("--against", metavar="HYP2", help="add a paired test of HYP against another system")
    add("--sweep", action="store_true", help="sweep <name>_scores.csv, or else the confidences")
    add("--plot", type=Path, metavar="FILE", help="draw the sweep's curves: .png, .svg or .pdf")


def _classes(entries: list[str]) -> dict[str, list[str]]:
    classes: dict[str, list[str]] = {}
    for entry in entries:
        name, _, labels = (part.strip() for part in entry.lower().partition("="))
        if not name or "," in name:
            raise IctusError(
                f"--map {entry}: write CLASS or CLASS=LABEL,LABEL, once for each class"
            )
        classes.setdefault(name, []).extend(labels.split(",") if labels else [name])
    return classes


def run(arguments: argparse.Namespace) -> None:
    passed_on = (
        *("ignore", "channel", "prefer", "duration", "allow_extra", "guard", "epoch"),
        *("penalties", "szcore_exact", "per_patient", "patients", "against", "trust_detections"),
    )
    figures = score(
        arguments.reference,
        arguments.hypothesis,
        classes=_classes(arguments.map or []),
        sweep=arguments.sweep or arguments.plot is not None,
        **{name: getattr(arguments, name) for name in passed_on},
    )
    if arguments.plot:
        from ictus.report.curves import save_sweeps

        save_sweeps(arguments.plot, {Path(arguments.hypothesis).name: figures})
    print(json.dumps(figures, indent=1) if arguments.json else as_text(figures))
