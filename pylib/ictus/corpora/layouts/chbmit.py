"""The CHB-MIT Scalp EEG Database, whose labels are in one summary for each case."""

import re
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora.download import DownloadOptions, download_if_asked
from ictus.corpora.listings import given, listing_fields
from ictus.corpora.prepare import prepare
from ictus.corpora.sources import Corpus, Source, find_recordings
from ictus.io.annotations import Located
from ictus.io.events import SEIZURE

URL = "https://physionet.org/files/chbmit/1.0.0"
_SAME_PERSON = {"chb21": "chb01"}
_LISTS_ONLY_SEIZURES = "chb24"
_SEIZURE_TIME = re.compile(r"seizure (?:\d+ )?(start|end) time")

Field = tuple[int, str, str]


def patient_of(case: str) -> str:
    return _SAME_PERSON.get(case, case)


def _whole_number(labels: Located, line: int, text: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,9})(?: seconds?)?", text, re.IGNORECASE)):
        raise labels.fault(line, f"expected a whole number, not {text!r}")
    return int(match[1])


def _read_block(path: Path, block: list[Field]) -> Located:
    """One file's lines. Seizures' numbers are unreliable, so times are paired by their order."""
    first_line, _, name = block[0]
    labels = Located(path, name.lower().removesuffix(".edf"))
    counts, times, kinds = [], [], []
    for line, key, value in block[1:]:
        if key == "number of seizures in file":
            counts.append(_whole_number(labels, line, value))
        elif match := _SEIZURE_TIME.fullmatch(key):
            kinds.append(match[1])
            times.append((line, _whole_number(labels, line, value)))
    if counts != [len(kinds) // 2] or kinds != ["start", "end"] * counts[0]:
        raise labels.fault(
            first_line, f"{name} needs one count of seizures, then a start and an end for each"
        )
    for (_, start), (line, stop) in zip(times[::2], times[1::2], strict=True):
        labels.add(line, start, stop, SEIZURE)
    return labels


def read_summary(path: Path) -> dict[str, Located]:
    """Each listed recording's seizures, by its name without .edf."""
    blocks: list[list[Field]] = []
    for field in listing_fields(path):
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


def find(root: Path) -> Corpus:
    paths = find_recordings(root)
    summaries = {p for path in paths for p in path.parent.glob("chb*-summary.txt")}
    summaries |= set(root.absolute().glob("chb*/chb*-summary.txt"))
    listing = {k: labels for path in sorted(summaries) for k, labels in read_summary(path).items()}
    sources, faults, unlisted = [], [], []
    for path in paths:
        case, name = path.stem[:5].lower(), path.stem.lower()
        if name in listing:
            labels = listing[name]
        elif (
            case == _LISTS_ONLY_SEIZURES
            and any(key.startswith(case) for key in listing)
            and not path.with_name(f"{path.name}.seizures").exists()
        ):
            labels = Located(path, name)
            unlisted.append(name)
        else:
            faults.append(f"{path}: is not listed in a chbNN-summary.txt beside it")
            continue
        sources.append(Source(path, patient_of(case), labels=given(labels)))
    present = {path.stem.lower() for path in paths}
    faults += [
        f"{labels.path}: lists {name}.edf ({len(labels.events)} seizures), which is missing"
        for name, labels in listing.items()
        if name not in present
    ]
    notes = ["chb21 is the same person as chb01"] * any(n.startswith("chb21") for n in present)
    if unlisted:
        notes.append(
            f"taken as free of seizures, since the summary omits them: {' '.join(unlisted)}"
        )
    if "chb24_21" in present:
        notes.append("chb24_21 has the summary's onset; its .seizures file is said to differ")
    return Corpus("chbmit", root, sources, notes=notes, faults=faults)


def main(corpus: Path, data: Path, *, options: DownloadOptions, conf: Conf) -> None:
    """Prepare the CHB-MIT Scalp EEG Database, with a seeded split by patient.

    e.g.: local/prepare_chbmit.sh --montage banana --download true /corpora/chbmit-1.0.0 data
    """
    options = download_if_asked(URL, corpus, options)
    prepare(find(corpus), data, options, conf)
