"""`ictus view`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ictus.base.errors import IctusError
from ictus.base.progress import say, warn
from ictus.cli.arguments import add_read_arguments, use_one_thread

if TYPE_CHECKING:
    from ictus.viewer.desk import Desk


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", type=Path, metavar="RECORDING_OR_FOLDER", help="or a data or decode directory")
    add("--labels", type=Path, metavar="FILE", help="a label file or folder [beside the recording]")
    add("--found", type=Path, metavar="DIR", help="the output of `detect`, or a decode directory")
    add("--model", type=Path, metavar="M", help="apply this model to each recording that is opened")
    add("--port", type=int, default=0, metavar="N", help="the port on 127.0.0.1 [any free one]")
    add("--no-browser", action="store_true", help="only print the address")
    add("--montage", metavar="NAME", help="the montage to begin with: a name, a file, or raw")
    add("--conf-dir", type=Path, metavar="DIR", help="for settings and montages [~/.config/ictus]")
    add("--trend", action="append", default=[], metavar="FILE.py:FUNCTION", help="add a trend")
    add("--show-patient", action="store_true", help="show the EDF's patient field on the page")
    add("--pdf", type=Path, metavar="OUT.pdf", help="print pages of one recording, and exit")
    add("--start", type=float, metavar="S", help="with --pdf: the first second [0]")
    add("--seconds", type=float, metavar="N", help="with --pdf: how many seconds [one page]")
    add_read_arguments(parser)


def _print(desk: "Desk", out: Path, start: float, seconds: float | None) -> None:
    from ictus.base.files import built_aside
    from ictus.viewer.printing import print_pages

    if desk.library.root:
        raise IctusError(f"{desk.library.root}: is a folder; --pdf prints one recording")
    opened, settings = desk.open(0), desk.preferences.settings()
    if out.suffix.lower() != ".pdf" or (out.exists() and out.samefile(opened.entry.path)):
        raise IctusError(f"{out}: --pdf needs a name that ends in .pdf, and is not the recording's")
    display, labels = opened.display(settings), opened.labels()
    for notice in filter(None, [*display.notices, labels.problem]):
        warn(notice)
    seconds = settings.page_seconds if seconds is None else seconds
    with built_aside(out) as aside:
        count = print_pages(
            aside, display, settings, start, seconds, opened.entry.name, labels.events
        )
    say(f"{count} page{'s' * (count != 1)} in {out}")


def run(arguments: argparse.Namespace) -> int:
    use_one_thread()
    from ictus.signal.read_options import ReadOptions
    from ictus.viewer.desk import Desk
    from ictus.viewer.library import open_library
    from ictus.viewer.plugins import load_plugin
    from ictus.viewer.settings import Preferences

    if not arguments.pdf and (arguments.start, arguments.seconds) != (None, None):
        raise IctusError("--start and --seconds choose what --pdf prints; add --pdf OUT.pdf")
    options = ReadOptions.of(arguments.channel_map, arguments.unit)
    library = open_library(arguments.path, options, arguments.labels, arguments.found)
    preferences = Preferences(arguments.conf_dir, arguments.montage)
    plugins = list(map(load_plugin, arguments.trend))
    desk = Desk(library, preferences, arguments.model, plugins, arguments.show_patient)
    desk.check()
    if arguments.pdf:
        _print(desk, arguments.pdf, arguments.start or 0, arguments.seconds)
        return 0
    from ictus.viewer.serving import serve

    serve(desk, arguments.port, not arguments.no_browser)
    return 0
