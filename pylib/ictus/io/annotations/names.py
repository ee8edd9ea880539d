"""Which recording a label file belongs to, and which of several files to take."""

import re
from pathlib import Path

WHOLE_HEAD_ENDINGS = (".csv_bi", ".tse_bi", ".tse", ".lbl_bi", "_events.tsv", ".tse_agg", ".tse_ag")
PER_CHANNEL_ENDINGS = (".csv", ".lbl", ".rec")
EDF_ENDINGS = (".edf", ".bdf")
# In the order of preference, where a recording has several.
ENDINGS = (*WHOLE_HEAD_ENDINGS, *PER_CHANNEL_ENDINGS, ".lab", ".tsv", ".txt", *EDF_ENDINGS)
SCORES_ENDING = "_scores.csv"
_ENDING = re.compile(rf"(?:{'|'.join(map(re.escape, ENDINGS))})\Z")


def ending_of(file_name: str) -> str | None:
    found = _ENDING.search(file_name.lower())
    return found[0] if found else None


def recording_name(path: Path) -> str:
    """x for x.csv_bi, x_events.tsv, x_ch003.lab and x.edf alike."""
    ending = ending_of(path.name)
    name = path.name[: -len(ending)] if ending else path.stem
    return re.sub(r"(?i)_ch\d+$", "", name) if ending == ".lab" else name


def find_annotation(edf_path: Path, *, per_channel: bool = False) -> Path | None:
    """The label file beside a recording. Whole-head labels come first, unless `per_channel`."""
    endings = (
        *PER_CHANNEL_ENDINGS * per_channel,
        *WHOLE_HEAD_ENDINGS,
        *PER_CHANNEL_ENDINGS,
        ".tsv",
    )
    stems = dict.fromkeys((edf_path.stem, edf_path.stem.removesuffix("_eeg")))
    for ending in endings:
        for stem in stems:
            for spelling in (ending, ending.upper()):
                if (path := edf_path.with_name(stem + spelling)).is_file():
                    return path
    return None
