"""Text files of 'name: value' lines that list the seizures of many recordings."""

from collections.abc import Callable, Iterator
from pathlib import Path

from ictus.base.text import read_lines
from ictus.io.annotations import Located


def listing_fields(path: Path) -> Iterator[tuple[int, str, str]]:
    """(line number, name in lower case, value), with runs of blanks made one."""
    for number, line in enumerate(read_lines(path), 1):
        name, _, value = line.partition(":")
        yield number, " ".join(name.lower().split()), " ".join(value.split())


def given(labels: Located) -> Callable[[Path], list[Located]]:
    """For a Source whose labels have been read already."""
    return lambda _: [labels]
