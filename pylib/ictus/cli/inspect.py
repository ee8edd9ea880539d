"""`ictus inspect`."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ictus.cli.arguments import add_read_arguments
from ictus.io.annotations.account import account, account_lines, is_label_file
from ictus.signal.inspection import inspect
from ictus.signal.montage import DEFAULT_MONTAGE

_GAPS_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a recording, a label file or a data directory"
    )
    parser.add_argument(
        "--labels", action="store_true", help="show how a recording's own notes are read as labels"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--montage",
        default=DEFAULT_MONTAGE,
        help="tcp22 (the default), tcp20, banana, referential or a file",
    )
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.labels or is_label_file(arguments.file):
        facts = account(arguments.file)
        print(json.dumps(facts, indent=1) if arguments.json else "\n".join(account_lines(facts)))
        return
    facts = inspect(
        arguments.file,
        montage=arguments.montage,
        channel_map=arguments.channel_map,
        unit=arguments.unit,
    )
    print(json.dumps(facts, indent=1) if arguments.json else "\n".join(_lines(facts)))


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    yield f"{facts['file']}: {facts['format']}, {facts['duration']:.10g} s of signal"
    yield f"start: {facts['start'] or 'unknown'}; annotations: {facts['annotations']}"
    gaps = [f"{start:.10g}-{stop:.10g} s" for start, stop in facts["gaps"]]
    more = f" and {len(gaps) - _GAPS_SHOWN} more" if len(gaps) > _GAPS_SHOWN else ""
    yield f"gaps: {', '.join(gaps[:_GAPS_SHOWN]) or 'none'}{more}"
    yield f"\n  {'signal':16}  {'Hz':>8}  {'unit':8}  used as"
    for signal in facts["signals"]:
        yield (
            f"  {signal['label']:16}  {signal['rate']:8g}  {signal['unit']:8}  "
            + (signal["used_as"] or "")
        ).rstrip()
    count = len(facts["channels"])
    yield f"\n{count} of the {count + len(facts['missing'])} channels of {facts['montage']}:"
    yield from (f"  {channel:7} = {terms}" for channel, terms in facts["derivations"].items())
    if facts["examined"]:
        found = "some of it cannot be judged" if facts["faults"] else "no fault was found"
        yield f"\nquality: {facts['examined']:.10g} s were examined, and {found}"
    yield from (f"warning: {warning}" for warning in facts["warnings"])
