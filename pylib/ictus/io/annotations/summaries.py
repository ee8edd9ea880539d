"""CHB-MIT's summaries: lines of 'name: value' that list the seizures of many recordings."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io.annotations.located import Located
from ictus.io.annotations.moments import DAY, read_moment
from ictus.io.events import SEIZURE

_SEIZURE_TIME = re.compile(r"seizure (?:\d+ )?(start|end) time")
_COUNT = "number of seizures in file"

Field = tuple[int, str, str]


def listing_fields(lines: Sequence[str]) -> Iterator[Field]:
    """(line number, name in lower case, value), with runs of blanks made one."""
    for number, line in enumerate(lines, 1):
        name, _, value = line.strip(' \t,;"').partition(":")
        yield number, " ".join(name.lower().split()), " ".join(value.split())


def is_summary(lines: Sequence[str]) -> bool:
    return any(name == _COUNT for _, name, _ in listing_fields(lines[:2000]))


def _number(labels: Located, line: int, text: str) -> float:
    if not (match := re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(?:s|secs?|seconds?)?", text, re.I)):
        raise labels.fault(line, f"expected a number, not {text!r}")
    return float(match[1])


def _read_block(path: Path, block: list[Field]) -> Located:
    """One file's lines. Seizures' numbers are unreliable, so times are paired by their order."""
    first_line, _, name = block[0]
    stem = re.sub(r"(?i)\.edf$", "", name)
    labels = Located(path, stem.lower(), listed_as=(stem,), is_alone=False)
    labels.explain(first_line, f"begins the recording {stem}")
    counts, times, kinds, clock = [], [], [], []
    for line, key, value in block[1:]:
        if key == _COUNT:
            counts.append(_number(labels, line, value))
        elif match := _SEIZURE_TIME.fullmatch(key):
            kinds.append(match[1])
            times.append((line, _number(labels, line, value)))
        elif key in ("file start time", "file end time") and (moment := read_moment(value)):
            clock.append(moment.seconds)
    if counts != [len(kinds) // 2] or kinds != ["start", "end"] * (len(kinds) // 2):
        raise labels.fault(
            first_line, f"{name} needs one count of seizures, then a start and an end for each"
        )
    for (first, start), (line, stop) in zip(times[::2], times[1::2], strict=True):
        labels.explain(first, f"begins a seizure at {start:.10g} s")
        labels.add(line, start, stop, SEIZURE)
    if len(clock) == 2:
        labels.rough_duration = (clock[1] - clock[0]) % DAY
    return labels


def read_summary(path: Path, lines: Sequence[str]) -> dict[str, Located]:
    """Each listed recording's seizures, by its name in lower case and without .edf."""
    blocks: list[list[Field]] = []
    for field in listing_fields(lines):
        if field[1] == "file name":
            blocks.append([])
        if blocks:
            blocks[-1].append(field)
    if not blocks:
        raise IctusError(f"{path}: has no 'File Name:' lines; download it again")
    listing: dict[str, Located] = {}
    for block in blocks:
        labels = _read_block(path, block)
        if listing.setdefault(labels.name, labels) is not labels:
            raise labels.fault(block[0][0], f"{labels.name} is listed twice; remove one")
    return listing
