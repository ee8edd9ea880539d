"""What a column holds, going by the words of its heading."""

import re
from functools import lru_cache
from typing import NamedTuple

from ictus.io.wording import END_WORDS, ONSET_WORDS, SEIZURE_WORDS, plain_text, word_set

TIME_ROLES = ("start", "stop", "length", "end")
_SECONDS_IN = (
    dict.fromkeys(word_set("s sec secs second seconds sek sekunden"), 1.0)
    | dict.fromkeys(word_set("ms msec millisecond milliseconds"), 0.001)
    | dict.fromkeys(word_set("us \u03bcs microseconds"), 1e-6)
    | dict.fromkeys(word_set("min mins minute minutes"), 60.0)
    | dict.fromkeys(word_set("h hr hrs hour hours"), 3600.0)
)
_COUNTS = word_set(
    "days ticks sample samples smp idx index frame frames epoch epochs page pages point points"
)
_ELAPSED = word_set("elapsed relative rel since after")
_OF_DAY = word_set("clock day absolute abs local utc wall uhrzeit")
_STARTS = (ONSET_WORDS | word_set("from von")) - {"on"}
_STOPS = (END_WORDS | word_set("to until bis")) - {"off", "over"}
_LENGTHS = word_set("duration length dur len dauer duree")
_TIMES = word_set("time times t timestamp datetime latency zeit")
_RECORDINGS = word_set("recording record rec file edf registration study exam path datei")
_PATIENTS = word_set("patient subject participant person case pat pt sub subj")
_NUMBERS = word_set("no nr num number n count index idx row line")
_QUALIFIERS = word_set("eeg electrographic electrical clinical event annotation expert")
_BESIDE_A_SEIZURE = word_set("pre post inter non free")
_FILLERS = word_set("of in the at is has hh mm ss hhmmss hmmss id name de du la")
# In the order of preference, where a table has several.
_NAMED = {
    "label": "eventtype label trialtype class type event annotation description eventname "
    "eventlabel labels classification category marker text value code trigger stimulus stim",
    "channel": "channel",  # not BIDS's "channels", which only describes a whole-head event
    "confidence": "confidence probability score",
    "unreviewed": "unreviewed",
    "visit": "session ses visit run",
    "id": "id name eeg",
    "comment": "comment comments note notes remark remarks",
    "other": "age sex gender channels chnames reviewer rater annotator reader author side "
    "lateralization localization vigilance sample samplingrate fs",
}
_BY_NAME = {
    name: (role, rank) for role, names in _NAMED.items() for rank, name in enumerate(names.split())
}
_KNOWN = frozenset().union(
    *(SEIZURE_WORDS, _SECONDS_IN, _COUNTS, _ELAPSED, _OF_DAY, _STARTS, _STOPS, _LENGTHS, _TIMES),
    *(_RECORDINGS, _PATIENTS, _NUMBERS, _QUALIFIERS, _FILLERS),
    word_set("date datum type label class flag present yn binary bool detected occurred contains"),
    word_set("status state indicator mask"),
)
_KNOWN_WORD = re.compile("|".join(sorted(_KNOWN - {"n"}, key=len, reverse=True)))
_LONGEST_HEADING = 80


class Heading(NamedTuple):
    role: str = ""  # empty if the words do not tell
    rank: int = 0  # among columns of one role, the lowest is taken
    unit: float = 1.0  # in seconds; 0 for samples and other counts
    reading: str = ""  # "clock", "elapsed", "mm:ss" or "hh:mm", where the heading says so
    of_seizure: bool = False
    has_unit: bool = False
    is_known: bool = True  # False for a time with a word beside it such as "sleep"


def _words(text: str) -> list[str]:
    """With words that were run together, as in "starttime", taken apart."""
    words = []
    for word in re.findall(r"[^\W\d_]+", plain_text(re.sub(r"([a-z])([A-Z])", r"\1 \2", text))):
        parts = _KNOWN_WORD.findall(word)
        if word not in _KNOWN and not (len(parts) > 1 and "".join(parts) == word):
            # "seizurestart" is not "seizures" and "tart".
            parts = _KNOWN_WORD.findall(re.sub(r"^(seizure|sz)(?=st)", r"\1 ", word))
        words += parts if "".join(parts) == word and max(map(len, parts)) > 2 else [word]
    return words


def _reading(text: str, words: set[str]) -> str:
    short = re.search(r"(?<![a-z:])(mm?:ss|min:sec|hh?:mm)(?![a-z:])", text.lower())
    if short:
        return "hh:mm" if short[1][0] == "h" else "mm:ss"
    return "elapsed" if words & _ELAPSED else "clock" if words & _OF_DAY else ""


def _time_role(words: list[str]) -> str:
    edge = next((word for word in words if word in _STARTS | _STOPS | _LENGTHS), "")
    role = "start" if edge in _STARTS else "stop" if edge in _STOPS else "length" if edge else ""
    if "date" in words or "datum" in words:
        if _TIMES.isdisjoint(words):
            return "stop date" if role == "stop" else "date"
        return role or "datetime"
    if words == ["datetime"]:
        return "datetime"
    if role and not _RECORDINGS.isdisjoint(words) and (SEIZURE_WORDS | {"in"}).isdisjoint(words):
        return {"start": "began", "length": "end", "stop": "other"}[role]
    return role


def _other_role(words: set[str]) -> str:
    if words & SEIZURE_WORDS:
        if words & (_NUMBERS | {"id"}) and not words & {"is", "has"}:
            return "number"
        return "label" if "type" in words else "flag"
    if words & _RECORDINGS:
        return "recording"
    if words & _PATIENTS:
        return "patient"
    return "number" if words & _NUMBERS or words == {"event", "id"} else ""


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    if len(text) > _LONGEST_HEADING:
        return Heading()
    text = re.sub(r"(?i)\b(y(es)?/no?)\b", "", text)
    everything = set(_words(text))
    # "Onset (s from file start)" and "onset relative to file start" are both just an onset.
    core = re.split(r"(?i)(?<=\S)\s*[(\[]|(?<=[a-z])[ _](?:from|since|after|relative)[ _]", text)[0]
    words = _words(core)
    of_seizure = bool(SEIZURE_WORDS & everything) and not everything & _BESIDE_A_SEIZURE
    name = re.sub("[^a-z]", "", plain_text(core))
    if name in _BY_NAME:
        return Heading(*_BY_NAME[name], of_seizure=of_seizure)
    if not words:
        return Heading("number" if text.strip() in ("", "#") else "")
    is_known = _KNOWN.issuperset(words)
    role, reading = _time_role(words), _reading(text, everything)
    if not role:
        other = _other_role(set(words)) if is_known else ""
        is_a_time = not _TIMES.isdisjoint(words) or set(words) <= _SECONDS_IN.keys()
        if not (is_known and is_a_time) or other in ("recording", "patient"):
            other = other or ("id" if words[-1] == "id" else "")
            # Of two that name the recording, the file's is the one that its labels go by.
            rank = 0 if {"file", "edf", "path"} & set(words) else _BY_NAME["description"][1]
            return Heading(other, rank, of_seizure=of_seizure)
        role = "time"
    units = [_SECONDS_IN[word] for word in everything if word in _SECONDS_IN]
    unit = 0.0 if everything & _COUNTS else units[0] if len(units) == 1 and ":" not in text else 1.0
    unit *= not re.search(r"(?i)m(m|in)\.s", text)  # 1.40 for a minute and 40 seconds
    # The EEG's onset before the clinical one, seconds before a clock, and plain words first.
    rank = 16 * (not unit) + 8 * (not is_known) + 4 * ("clinical" in words) + 2 * (not units)
    rank += not {"start", "stop", "duration"} & set(words)
    return Heading(role, rank, unit, reading, of_seizure, bool(units), is_known)


def is_unit(cell: str) -> bool:
    words = set(_words(cell))
    return (
        bool(words)
        and not re.search(r"\d", cell)
        and words <= {*_SECONDS_IN, *_COUNTS, "hh", "mm", "ss"}
    )
