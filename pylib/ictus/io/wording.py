"""What a label or a note means, in the words that people use."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


SEIZURE_WORDS = word_set(
    "seizure seizures seiz sz szs szr ictal ictus anfall crise crisis crisi aanval "
    "gtc gtcs gtcsz btcs fbtc fbtcs fias"
)
# What may stand beside such a word and leave it a seizure. "Possible" and "psychogenic" may not.
_KINDS = word_set(
    "focal partial generalized generalised gen foc bilateral secondary secondarily simple complex "
    "tonic clonic atonic myoclonic absence motor aware impaired awareness epileptic electrographic "
    "electroclinical electrical clinical subclinical eeg typical definite left right temporal "
    "frontal parietal occipital event episode activity period pattern onset to of the de du des"
)
ONSET_WORDS = word_set(
    "onset start starts started starting begin begins began beginning on beginn anfang debut "
    "inicio inizio"
)
END_WORDS = word_set(
    "offset end ends ended ending stop stops stopped finish finished termination off over ende fin "
    "fine einde"
)
_NUMBERING = re.compile(r"(?:(?<![a-z])(?:no|nr|n|num|number)\W*)?(\d+)")
_JOINED_EDGE = re.compile(
    r"\b(seizure|seiz|sz|anfall)s?(?=on|off|st[ao]|beg|end|anfang)|\b(start|stop|begin|end)(?=seiz|sz)"
)
_NEGATIONS = word_set("no non not")
_YES, _NO = (
    word_set("1 1.0 1,0 true yes y x ja wahr oui"),
    word_set("0 0.0 0,0 false no n nein falsch non"),
)


def plain_text(text: str) -> str:
    """In lower case and without accents."""
    return "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    ).lower()


def _words(text: str) -> list[str]:
    """Without the numbering of "seizure no. 2". A question mark is a word: it casts doubt."""
    text = re.sub(r"[_-]", " ", _NUMBERING.sub(" ", plain_text(text)))
    return re.findall(r"[^\W\d]+|\?", _JOINED_EDGE.sub(r"\1\2 ", text))


def _tell_of_seizure(words: list[str]) -> bool:
    return not SEIZURE_WORDS.isdisjoint(words) and set(words) <= SEIZURE_WORDS | _KINDS


@lru_cache(maxsize=4096)
def says_seizure(text: str) -> bool:
    """True for "Seizure 2", "focal sz" and "Anfall"; not for "seizure?" or "no seizure"."""
    return _tell_of_seizure(_words(text)) and not text.startswith("0 ")


@lru_cache(maxsize=4096)
def says_no_seizure(text: str) -> bool:
    words = _words(re.sub(r"(?i)^non(?=seiz|ictal|sz)", "non ", text))
    return len(words) == 2 and (
        (words[0] in _NEGATIONS and words[1] in SEIZURE_WORDS)
        or (words[0] in SEIZURE_WORDS and words[1] == "free")
    )


def mentions_seizure(text: str) -> bool:
    return not SEIZURE_WORDS.isdisjoint(_words(text))


def yes_or_no(text: str) -> bool | None:
    text = text.lower()
    return True if text in _YES else False if text in _NO else None


class Edge(NamedTuple):
    """A marker such as "Sz 1 onset"."""

    is_onset: bool
    subject: str  # its other words
    number: int | None


@lru_cache(maxsize=4096)
def edge_of(text: str) -> Edge | None:
    head = re.split(r"[:(,;]| - ", text)[0]  # "Seizure onset: staring"
    if head != text and "?" not in text and mentions_seizure(head) and edge_of(head):
        return edge_of(head)
    words = _words(text)
    edges = [word for word in words if word in ONSET_WORDS | END_WORDS]
    if len(edges) != 1 or (
        edges[0] not in (words[0], words[-1]) and len(words) > 1 and _is_type(words)
    ):
        return None
    number = _NUMBERING.search(plain_text(text))
    subject = " ".join(word for word in words if word != edges[0])
    return Edge(edges[0] in ONSET_WORDS, subject, int(number[1][:9]) if number else None)


def _is_type(words: list[str]) -> bool:
    """ "Focal onset seizure" names a type of seizure, and "seizure onset, left" a moment."""
    return "onset" in words and SEIZURE_WORDS.isdisjoint(words[: words.index("onset")])
