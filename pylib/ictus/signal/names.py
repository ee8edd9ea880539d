"""Electrode and channel names, however a vendor spells them."""

import re
from typing import NamedTuple

COMMON_REFERENCE = "REF"
_SAME_SITE = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_SAME_REFERENCE = {"AV": "AVG", "AVE": "AVG", "AR": "AVG", "CAR": "AVG", "REFERENCE": "REF"}
# Used only in a file that lacks the real thing: mastoids for ears, and a zero typed for an O.
STAND_INS = {"M1": "A1", "M2": "A2", "01": "O1", "02": "O2"}

_SITE = r"(?:FP|AF|FC|FT|CP|TP|PO|SP|[AFCTPOMIN])(?:10|[1-9Z])"
_PREFIX = re.compile(r"^(?:EEG|POL)(?![A-Z]{3})[\s_:.-]*")
_JOINED = re.compile(rf"({_SITE})({_SITE}|REF|LE|AVG?)")


class Lead(NamedTuple):
    """A signal is the first of these minus the second."""

    electrode: str
    reference: str


def is_electrode(name: str) -> bool:
    """True for a site of the 10-20 and 10-10 systems."""
    return re.fullmatch(_SITE, name) is not None


def _parts(label: str) -> list[str]:
    text = _PREFIX.sub("", label.strip().upper())
    parts = re.findall(r"[^\s_:/.,()\[\]\u2010-\u2015\u2212-]+", text)
    if len(parts) == 3 and parts[2] in ("0", "1"):  # as MNE numbers a repeated label
        parts.pop()
    parts = [part for part in parts if part != "EEG"]
    if len(parts) == 4 and parts[1] == parts[3]:  # as in 'EEG FP1-REF - EEG F7-REF'
        parts = parts[::2]
    if len(parts) == 1 and (joined := _JOINED.fullmatch(parts[0])):
        parts = list(joined.groups())
    return [_SAME_SITE.get(part, part) for part in parts]


def parse_label(label: str) -> Lead:
    """'EEG T7-Ref' is (T3, REF), and so is a bare 'T7'; 'Fp1-F7' is (FP1, F7)."""
    electrode, *rest = _parts(label) or [""]
    if rest[:1] == [electrode]:  # both names of one site, as in 'T3/T7'
        rest = rest[1:]
    reference = "+".join(rest) or COMMON_REFERENCE
    return Lead(electrode, _SAME_REFERENCE.get(reference, reference))


def canonical_channel(name: str) -> str:
    """The toolkit's spelling of a pair or an electrode: 'T7-P7' is 'T3-T5', 'EEG Cz-REF' 'CZ'."""
    lead = parse_label(name)
    return lead.electrode if lead.reference == COMMON_REFERENCE else "-".join(lead)
