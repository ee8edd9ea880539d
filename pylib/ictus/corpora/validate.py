"""Checking a data directory, and listing every fault with its line."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes
from ictus.base.progress import say
from ictus.corpora import tables
from ictus.corpora.data_dir import DataDir
from ictus.corpora.faults import listed
from ictus.corpora.fingerprints import parse_fingerprint
from ictus.corpora.tables import FEATURE_TABLES, SPARSE_TABLES, Table, key_kind
from ictus.io.annotations import data_rows
from ictus.io.ark import entry_path
from ictus.io.table import byte_order
from ictus.jobs.relocation import follow_table, rewritten

_TIME_SLACK = 0.01  # other tools round times
_FAULTS_A_FILE = 20


def _one_word(text: str) -> None:
    (_,) = text.split()


def _positive(text: str) -> None:
    if not 0 < float(text) < float("inf"):
        raise ValueError


_FORMS: dict[str, tuple[Callable[[str], object], str]] = {
    "utt2spk": (_one_word, "one patient"),
    "utt2channel": (_one_word, "one channel"),
    "utt2dur": (_positive, "seconds"),
    "reco2dur": (_positive, "seconds"),
    "utt2num_frames": (int, "a count"),
    "segments": (tables.parse_segment, "a recording, a start and a later stop"),
    "reco2events": (data_rows.parse_events, "'channel start stop label confidence ; ...'"),
    "reco2gaps": (data_rows.parse_spans, "'start stop ; ...'"),
    tables.FINGERPRINTS: (parse_fingerprint, "a fingerprint"),
}


@dataclass
class _File:
    """A table as it lies on disk, held to Kaldi's rules, which are stricter than our reader's."""

    path: Path

    def __post_init__(self) -> None:
        self.rows: Table = {}  # the well-formed ones
        self.lines: dict[str, int] = {}
        self.faults: list[str] = []
        followed = follow_table(self.path)
        text = rewritten(read_bytes(self.path), followed).decode("utf-8", "surrogateescape")
        if text.startswith("\ufeff") or "\r" in text:
            self.faults.append(f"{self.path}: has a byte-order mark or Windows line ends")
        if text and not text.endswith("\n"):
            self.faults.append(f"{self.path}: does not end in a newline; it may be cut short")
        previous = ""
        for number, line in enumerate(text.lstrip("\ufeff").split("\n")[:-1], 1):
            previous = self._add(number, line, previous)
        if last := text.rpartition("\n")[2]:
            self._add(text.count("\n") + 1, last, previous)

    def _add(self, number: int, line: str, previous: str) -> str:
        key, value = (*line.strip().split(maxsplit=1), "", "")[:2]
        if not key or key in self.lines:
            self.faults.append(f"{self.path}:{number}: {f'{key} is repeated' if key else 'blank'}")
            return previous
        self.lines[key] = number
        if byte_order(key) < byte_order(previous):
            self.blame(key, f"is out of byte order, after {previous}")
        check, form = _FORMS.get(self.path.name, (str, ""))
        try:
            check(value)
            self.rows[key] = value
        except ValueError:
            self.blame(key, f"should be followed by {form}, not {value[:60]!r}")
        return key

    def blame(self, key: str, fault: str) -> None:
        self.faults.append(f"{self.path}:{self.lines[key]}: {key} {fault}")

    def expect_keys(self, keys: Collection[str], origin: str) -> None:
        for key in self.lines:
            if key not in keys:
                self.blame(key, f"is not in {origin}")
        if self.path.name not in SPARSE_TABLES:
            self.faults += [f"{self.path}: has no row for {k}" for k in keys if k not in self.lines]


def _check_keys(files: dict[str, _File]) -> None:
    utt2spk, segments = files["utt2spk"], files.get("segments")
    recordings = (row.split()[0] for row in segments.rows.values()) if segments else utt2spk.lines
    expected: dict[str | None, tuple[Collection[str], str]] = {
        "utterance": (utt2spk.lines, "utt2spk"),
        "patient": (dict.fromkeys(utt2spk.rows.values()), "utt2spk"),
        "recording": (dict.fromkeys(recordings), "segments" if segments else "utt2spk"),
    }
    for name, file in files.items():
        file.expect_keys(*expected[key_kind(name)])
    inverse = tables.invert_utt2spk(utt2spk.rows)
    for patient, utterances in files["spk2utt"].rows.items():
        if patient in inverse and sorted(utterances.split()) != sorted(inverse[patient].split()):
            files["spk2utt"].blame(patient, "has other utterances in utt2spk")


def _check_times(files: dict[str, _File]) -> None:
    ends = {key: float(row) for key, row in files["reco2dur"].rows.items()}

    def last_times() -> Iterator[tuple[_File, str, str, float]]:
        for name, file in files.items():
            for key, row in file.rows.items():
                if name == "segments":
                    recording, _, stop = tables.parse_segment(row)
                    yield file, key, recording, stop
                elif name == "reco2events" and row:
                    yield file, key, key, max(event.stop for event in data_rows.parse_events(row))

    for file, key, recording, stop in last_times():
        if stop > ends.get(recording, stop) + _TIME_SLACK:
            file.blame(key, f"runs to {stop:g} s, past the recording's end at {ends[recording]:g}")


def _check_paths(file: _File) -> None:
    seen = set()
    for key, row in file.rows.items():
        if row.endswith("|"):
            continue
        try:
            path = Path(row) if file.path.name == "wav.scp" else entry_path(row)
        except IctusError:
            file.blame(key, f"should be followed by archive:offset, not {row!r}")
            continue
        if path not in seen and not path.is_file():
            file.blame(key, f"names {path}, which does not exist")
        seen.add(path)


def find_faults(data: Path, skipped: Collection[str] = ()) -> list[str]:
    files = {p.name: _File(p) for p in tables.table_paths(data) if p.name not in skipped}
    required = ["utt2spk", "spk2utt", "wav.scp"]
    if (data / tables.MANIFEST).is_file():
        required += ["segments", "utt2channel", "reco2dur", "reco2events"]
    faults = [f"{data / n}: is missing" for n in required if n not in files and n not in skipped]
    if "utt2spk" in files and "spk2utt" in files:
        if not files["utt2spk"].lines:
            return [f"{data / 'utt2spk'}: is empty"]
        _check_keys(files)
    if "reco2dur" in files:
        _check_times(files)
    for name, file in files.items():
        if name.endswith(".scp"):
            _check_paths(file)
        faults += file.faults[:_FAULTS_A_FILE]
        if (more := len(file.faults) - _FAULTS_A_FILE) > 0:
            faults.append(f"{file.path}: and {more} more faults")
    return faults


def validate(
    data: Path,
    *,
    no_feats: Annotated[bool, "do not check the feature tables"] = False,
    no_text: Annotated[bool, "do not check text"] = False,
    no_wav: Annotated[bool, "do not check wav.scp"] = False,
) -> None:
    """Check a data directory, and list every fault.

    e.g.: utils/validate_data_dir.sh data/train
    """
    if not data.is_dir():
        raise IctusError(f"{data}: no such data directory")
    skipped = [*FEATURE_TABLES * no_feats, *["text"] * no_text, *["wav.scp"] * no_wav]
    if faults := find_faults(data, skipped):
        raise listed(f"{data} is not valid; utils/fix_data_dir.sh mends order and keys", faults)
    if (data / tables.MANIFEST).is_file() and not no_wav:
        DataDir.load(data)
    say(f"{data} is valid")
