"""The time-stamped annotation lists of EDF+: each record's onset, and the notes."""

import re
from collections.abc import Iterator

from ictus.io.edf_header import decode_leniently
from ictus.io.source import Note

_TIME = rb"[0-9]{1,15}(?:[.,][0-9]*)?"
_STAMP = re.compile(rb"([+-]" + _TIME + rb")(?:\x15(" + _TIME + rb")?)?")
_TIMEKEEPING = re.compile(rb"([+-]?" + _TIME + rb")[\x14\x15]")


def _seconds(digits: bytes) -> float:
    return float(digits.replace(b",", b"."))


def record_onset(raw: bytes) -> float | None:
    """The stamp that opens a record's first annotation signal."""
    match = _TIMEKEEPING.match(raw)
    return _seconds(match[1]) if match else None


def parse_notes(raw: bytes, origin: float, *, timekeeping: bool) -> Iterator[Note | None]:
    """The notes in one record of one annotation signal; None for a list with no readable time."""
    for number, stamped_list in enumerate(filter(None, raw.rstrip(b"\0").split(b"\0"))):
        head, *texts = stamped_list.split(b"\x14")
        stamp = _STAMP.fullmatch(head)
        if stamp is None:
            if any(texts):
                yield None
            continue
        for text in texts:
            # Nihon Kohden leaves out the NUL between lists, so a stamp can follow as if a text.
            later = _STAMP.fullmatch(text) if timekeeping and number == 0 else None
            if later:
                stamp = later
            elif text.strip():
                duration = _seconds(stamp[2]) if stamp[2] else None
                onset = round(_seconds(stamp[1]) - origin, 7)
                yield Note(onset, duration, decode_leniently(text).strip())
