"""`ictus detect`."""

import argparse
from pathlib import Path

from ictus.base.progress import say
from ictus.cli.arguments import (
    add_operating_point_arguments,
    add_read_arguments,
    decisions,
    use_one_thread,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="recordings, or folders of them")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="where to write the results; for one recording, it may be a .tsv file (SzCORE's)",
    )
    add_operating_point_arguments(parser)
    add(
        "--same-patient",
        action="store_true",
        help="all files are one patient's, whatever their folders and headers say: they are "
        "joined where one follows another, and a model that adapts uses them together",
    )
    add("--type-model", type=Path, metavar="M", help="a seizure-type model to name each seizure")
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    use_one_thread()
    from ictus.detection.batch import Batch
    from ictus.detection.pipeline import Pipeline
    from ictus.signal.read_options import ReadOptions

    options = ReadOptions.of(arguments.channel_map, arguments.unit)
    pipeline = Pipeline(arguments.model, options, arguments.type_model, **decisions(arguments))
    batch = Batch(pipeline, arguments.out)
    batch.run(arguments.files, arguments.same_patient)
    if batch.done:
        failures = f"; {batch.failed} failed" if batch.failed else ""
        say(f"{batch.done} done{failures}; results are in {arguments.out}")
    return int(batch.failed > 0)
