"""The files of a data directory: what each is keyed by, and how its values are spelt."""

import math
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from ictus.io.table import byte_order

Table = dict[str, str]
KeyKind = Literal["utterance", "patient", "recording"]

MANIFEST = "data.json"
FORMAT_VERSION = 2
FINGERPRINTS = "reco2fingerprint"
TO_THE_END = -1.0  # as a segment's stop, in Kaldi
FEATURE_TABLES = ("feats.scp", "vad.scp", "cmvn.scp", "utt2num_frames")
# Tables that may leave keys out: a recording with no row has no labels, gaps or fingerprint.
SPARSE_TABLES = ("reco2events", "reco2gaps", FINGERPRINTS)
_NAMED: dict[str, KeyKind] = {
    "wav.scp": "recording",
    "segments": "utterance",
    "text": "utterance",
    "feats.scp": "utterance",
    "vad.scp": "utterance",
    "cmvn.scp": "patient",
}
_PREFIXED: dict[str, KeyKind] = {"utt2": "utterance", "spk2": "patient", "reco2": "recording"}


def key_kind(name: str) -> KeyKind | None:
    """What the file called `name` is keyed by, or None if it is not a table."""
    by_prefix = (kind for prefix, kind in _PREFIXED.items() if name.startswith(prefix))
    return _NAMED.get(name) or next(by_prefix, None)


def table_paths(directory: Path) -> list[Path]:
    return sorted(path for path in directory.glob("*") if key_kind(path.name) and path.is_file())


def invert_utt2spk(utt2spk: Mapping[str, str]) -> Table:
    utterances: dict[str, list[str]] = {}
    for utterance in sorted(utt2spk, key=byte_order):
        utterances.setdefault(utt2spk[utterance], []).append(utterance)
    return {patient: " ".join(ids) for patient, ids in utterances.items()}


def remove_splits(directory: Path) -> None:
    """Remove the copies made by split_data.sh, which a change of the tables outdates."""
    for split in directory.glob("split[0-9]*"):
        if (split / "1" / "utt2spk").is_file():
            shutil.rmtree(split)


def parse_segment(text: str) -> tuple[str, float, float]:
    recording, first, last = text.split()
    start, stop = float(first), float(last)
    if not 0 <= start < (math.inf if stop == TO_THE_END else stop) or math.isinf(stop):
        raise ValueError(f"not a stretch of time: {text}")
    return recording, start, stop
