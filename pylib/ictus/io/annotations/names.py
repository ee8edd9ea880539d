"""Which recording a label file belongs to, and the order in which several are preferred."""

import re
from pathlib import Path

from ictus.io.formats import is_recording, recording_stem

WHOLE_HEAD_ENDINGS = (".csv_bi", ".tse_bi", ".tse", ".lbl_bi", "_events.tsv", ".tse_agg", ".tse_ag")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm")
UNREAD_ENDINGS = (".xls", ".ods")  # refused by name, and not passed over
SHEET_ENDINGS = (".csv", ".tsv", *WORKBOOK_ENDINGS, ".txt", *UNREAD_ENDINGS)
# In the order of preference, where a recording has several. Its own notes come last.
ENDINGS = (*WHOLE_HEAD_ENDINGS, ".csv", ".lbl", ".rec", ".lab", *SHEET_ENDINGS[1:])
SCORES_ENDING = "_scores.csv"
_ENDING = re.compile(rf"(?:{'|'.join(map(re.escape, ENDINGS))})\Z")
_NOT_LABELS = re.compile(
    r"^\.|^~\$|_scores\.csv$|(^participants|_(channels|scans|sessions|electrodes))\.tsv$", re.I
)
_FILE_SUFFIX = re.compile(r"\.(edf\+?|bdf|rec|vhdr|eeg|set|fif(\.gz)?|lay|data|csv_bi)$", re.I)


def ending_of(file_name: str) -> str | None:
    found = _ENDING.search(file_name.lower())
    return found[0] if found else None


def may_hold_labels(path: Path) -> bool:
    """Going by its name. A .rec file may be TUEV's labels or an EDF."""
    ending = ending_of(path.name)
    return bool(ending) and not _NOT_LABELS.search(path.name) and not is_recording(path)


def recording_name(path: Path) -> str:
    """x for x.csv_bi, x_events.tsv, x_ch003.lab and x.edf alike."""
    ending = ending_of(path.name)
    name = path.name[: -len(ending)] if ending else recording_stem(path)
    return re.sub(r"(?i)_ch\d+$", "", name) if ending == ".lab" else name


def listed_name(cell: str) -> str:
    """The recording that a sheet means by "a.edf", or by "101.0" once a spreadsheet had it."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", _FILE_SUFFIX.sub("", cell.strip()))


def name_key(name: str) -> str:
    """What the spellings of a name share. BIDS names the signal, but not its events, with _eeg."""
    return name.casefold().removesuffix("_eeg")
