"""`ictus detect`."""

import argparse
import os
from pathlib import Path

from ictus.base.progress import say
from ictus.cli.reading import add_read_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="EDF or BDF files, or folders of them")
    add("--model", type=Path, metavar="M", help="an exp/<system> directory or an exported model")
    add("--out", type=Path, required=True, metavar="DIR", help="where to write the results")
    add(
        "--threshold",
        type=float,
        metavar="T",
        help="alarm where the score is at least T (0 to 1), not at the model's operating point",
    )
    add(
        "--same-patient",
        action="store_true",
        help="all files are one patient's: a model that adapts or normalises uses them together",
    )
    add("--type-model", type=Path, metavar="M", help="a seizure-type model to name each seizure")
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    # Before numpy loads: the matrices are small, and more threads would only spin.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    from ictus.recipe.detect import Pipeline
    from ictus.recipe.detect_batch import Batch
    from ictus.signal.read_options import ReadOptions

    options = ReadOptions.of(arguments.channel_map, arguments.unit)
    pipeline = Pipeline(arguments.model, options, arguments.threshold, arguments.type_model)
    batch = Batch(pipeline, arguments.out)
    batch.run(arguments.files, arguments.same_patient)
    if batch.done:
        failures = f"; {batch.failed} failed" if batch.failed else ""
        say(f"{batch.done} done{failures}; results are in {arguments.out}")
    return int(batch.failed > 0)
