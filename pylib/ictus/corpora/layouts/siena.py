"""The Siena Scalp EEG Database, whose seizures are listed by the time of day."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora.download import DownloadOptions, download_if_asked
from ictus.corpora.labels import given
from ictus.corpora.prepare import prepare
from ictus.corpora.sources import Corpus, Source, find_recordings
from ictus.io.annotations import Located
from ictus.io.annotations.reading import label_lines
from ictus.io.annotations.summaries import listing_fields
from ictus.io.events import SEIZURE
from ictus.io.formats import open_source

URL = "https://physionet.org/files/siena-scalp-eeg/1.0.0"
_DAY = 86400
_CLOCK = re.compile(r"(?<!\d)([01]?\d|2[0-3])[.:]([0-5]\d)[.:]([0-5]\d)(?!\d)")
_TYPING_ERRORS = {("PN00-3", "19.29.29"): "18.29.29"}  # half an hour after the recording's end


@dataclass
class Listed:
    """What a list says of one recording. Times are seconds since midnight."""

    path: Path
    name: str
    registered: int | None = None
    seizures: list[tuple[int, int, int]] = field(default_factory=list)  # line, start, end
    notes: list[str] = field(default_factory=list)

    def clock(self, line: int, text: str) -> int:
        """The time in `text`. Of two, the second, as SzCORE takes it: the electric onset."""
        if mended := _TYPING_ERRORS.get((self.name, text)):
            self.notes.append(f"{self.name}: the time {text} is read as {mended}")
        times = _CLOCK.findall("".join((mended or text).split()))
        if len(times) not in (1, 2):
            raise IctusError(f"{self.path}:{line}: expected a time like 23.50.00, not {text!r}")
        if len(times) == 2:
            self.notes.append(f"{self.name}: of {text!r}, the second time is used")
        return _since_midnight(*map(int, times[-1]))


def _since_midnight(hour: int, minute: int, second: int) -> int:
    return 3600 * hour + 60 * minute + second


def _recording_name(text: str) -> str:
    """Undo the lists' misspellings: PNO6-1.edf, PN01.edf and PN11-.edf."""
    name = "".join(text.upper().split()).removesuffix(".EDF").replace("PNO", "PN0")
    return re.sub(r"^(PN\d+)-?$", r"\1-1", name)


def read_list(path: Path) -> dict[str, Listed]:
    listing: dict[str, Listed] = {}
    current: Listed | None = None
    start: tuple[int, int] | None = None  # line and time of a seizure that has not ended
    announced = 0
    for line, key, value in listing_fields(label_lines(path)):
        edge = key.removeprefix("seizure ")
        announced += bool(re.match(r"seizure ?n\W*\d", key))
        if key == "file name" and start is None:
            name = _recording_name(value)
            current = listing.setdefault(name, Listed(path, name))
        elif current and key == "registration start time":
            current.registered = current.clock(line, value)
        elif current and edge == "start time" and start is None:
            start = (line, current.clock(line, value))
        elif current and edge == "end time" and start:
            current.seizures.append((line, start[1], current.clock(line, value)))
            start = None
        elif edge in ("file name", "start time", "end time"):
            raise IctusError(f"{path}:{line}: expected a file name, then a start and an end time")
    found = sum(len(listed.seizures) for listed in listing.values())
    if start or found < announced or not all(one.seizures for one in listing.values()) or not found:
        raise IctusError(f"{path}: a seizure lacks its start or end time; download the list again")
    return listing


def _labels(path: Path, listed: Listed) -> Located:
    """Seizures in seconds from the EDF header's start, which is right where the list's differs."""
    if (began := open_source(path).start) is None:
        raise IctusError(f"{path}: its header has no start time, so seizures cannot be placed")
    origin = _since_midnight(began.hour, began.minute, began.second)
    if listed.registered not in (None, origin):
        listed.notes.append(f"{listed.name}: the list's start is not the header's, which is used")
    labels = Located(listed.path, listed.name)
    for line, start, end in listed.seizures:
        onset = (start - origin) % _DAY
        labels.add(line, onset, onset + (end - start) % _DAY, SEIZURE)
    return labels


def find(root: Path) -> Corpus:
    paths = find_recordings(root)
    lists = {file for path in paths for file in path.parent.glob("Seizures-list-*.txt")}
    lists |= set(root.absolute().glob("PN*/Seizures-list-*.txt"))
    listing = {name: one for file in sorted(lists) for name, one in read_list(file).items()}
    sources, faults = [], []
    for path in paths:
        name = _recording_name(path.name)
        try:
            if name not in listing:
                raise IctusError(f"{path}: is not listed in a Seizures-list-PNxx.txt beside it")
            labels = _labels(path, listing[name])
            sources.append(Source(path, name.partition("-")[0], labels=given(labels)))
        except IctusError as error:
            faults.append(str(error))
    present = {_recording_name(path.name) for path in paths}
    faults += [
        f"{one.path}: lists {name}.edf ({len(one.seizures)} seizures), which is missing"
        for name, one in listing.items()
        if name not in present
    ]
    notes = [note for one in listing.values() for note in one.notes]
    return Corpus("siena", root, sources, notes=notes, faults=faults)


def main(corpus: Path, data: Path, *, options: DownloadOptions, conf: Conf) -> None:
    """Prepare the Siena Scalp EEG Database, with a seeded split by patient.

    e.g.: local/prepare_siena.sh --montage banana --download true /corpora/siena-1.0.0 data
    """
    options = download_if_asked(URL, corpus, options)
    prepare(find(corpus), data, options, conf)
