"""Nicolet's export: 16-bit samples in a .data file, described by the .head beside it."""

import re
from pathlib import Path

import mne

from ictus.io.kinds import NICOLET, beside
from ictus.io.mne_raw import RawSource
from ictus.io.source import patient_key
from ictus.io.vendors.common import QUIET, Scratch, header_text, in_microvolts, integer_rails


def read(path: Path) -> RawSource:
    header = header_text(beside(path, ".head") or path)
    scratch = Scratch()
    scratch.write("a.head", header)
    raw = mne.io.read_raw_nicolet(scratch.link("a.data", path), "eeg", verbose=QUIET)
    source = RawSource(raw, str(path), NICOLET)
    scratch.keep_for(source)
    source.patient = patient_key(" ".join(re.findall(r"^pat_id=(.*)", header, re.MULTILINE)))
    return in_microvolts(source, integer_rails(raw.info["chs"][0]["cal"] * 1e6, 16))
