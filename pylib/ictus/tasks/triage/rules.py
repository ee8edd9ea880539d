"""Rules in the manner of NegEx, for English reports: does each mention affirm a seizure?"""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple


def _any_of(*alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(alternatives)})\b")


_REACH = 200  # characters from a trigger to its term, at most
_TERM = _any_of("s(?:ei|ie|e)z(?:ures?|ing|ed)", "szs?", "ictal", "ictus", "status epilepticus")
_LOOKALIKE = _any_of(
    r"(?:non ?epileptic|psychogenic|pseudo|anti)(?: non ?epileptic)? s[ei]+zures?",
    "(?:post|inter|pre|non) ictal",
    "ictal inter ?ictal",
    "seizure like",
)
# These look like negations, and are none.
_PSEUDO = _any_of(
    "(?:no|without) (?:(?:significant|clear|obvious|any) )?(?:change|increase|decrease)",
    "(?:no|without) (?:(?:clear|obvious|any) )?clinical (?:correlat|sign|change|manifest)[a-z]*",
    "not only",
    "no doubt",
    "prior to",
    "(?:prior|previous) (?:record|recording|study|eeg|tracing|day)",
)
_COUNT = r"(?:\d+|an?|one|two|three|four|five|several|multiple|frequent|numerous)"
_SCOPE_END = _any_of(
    "but|however|although|though|except|until|whereas|apart from|aside from|other than",
    "followed by|then|now|today|(?:during|throughout|after) (?:the|this|these|each)",
    rf"(?:and|comma) (?:{_COUNT}|there (?:is|are|was|were)|the patient|she|he)",
)
_DOUBT_BEFORE = _any_of(
    "possibl[ey]|probabl[ey]|questionable|suspected|suspicious|concerning for",
    "(?:may|might|could) (?:be|represent|reflect)",
    "can ?not (?:exclude|rule out)",
)
_DOUBT_AFTER = re.compile(
    r"(?: \w+){0,2} (?:can ?not|could not|not)(?: be)? (?:excluded|ruled out)"
)
_DISMISS_BEFORE = _any_of(
    "no|not|without|never|neither|nor|none|denies|denied|negative for|free of|absence of",
    "lack of|fail(?:s|ed)? to|rather than|unlikely",
    # Not negation but context: the past, the reason for the study, or a possibility.
    "history|h o|prior|previous|diagnosis of|evaluat[a-z]+ (?:for|of)|assess for|rule out|r o",
    "concern for|risk|tendency|predispos[a-z]+|potential for|if|whether|should",
)
_DISMISS_AFTER = re.compile(
    r"(?: (?:activity|patterns?|events?|discharges?|or \w+(?: \w+)?))* "
    r"(?:(?:is|are|was|were|has|have|did|do|does) )?"
    r"(?:(?:not|never)(?: been)? (?:seen|noted|observed|recorded|captured|identified|detected"
    r"|present|found|evident|occur)|no$|0$|none|absent|ruled out|unlikely)\b"
    r"| (?:free|disorders?|focus|medications?|detect\w+|threshold|risk|precautions|history"
    r"|prophylaxis|tendency)\b"
)

_BACKGROUND = r"(?:clinical |past medical )?history|medications?|indications?|reason for [a-z ]+"
_BARE_HEADING = re.compile(
    rf"^[ \t]*({_BACKGROUND}|description|findings|impression|interpretation|conclusions?)[ \t]*$",
    re.IGNORECASE | re.MULTILINE,
)
# Any other heading ends in a colon, and starts a line or a sentence or is in capitals.
_HEADING = re.compile(
    r"(?:^[ \t]*|(?<=[.] ))([A-Za-z][A-Za-z /]{1,30}):|\b([A-Z][A-Z /]{1,30}):", re.MULTILINE
)
_SENTENCE_END = re.compile(r"[.;!?](?=\s|$)|\n(?=\s*(?:[-*\u2022]|[A-Z][a-z]))")


class Mentions(NamedTuple):
    affirmed: int = 0
    doubtful: int = 0
    dismissed: int = 0

    @property
    def score(self) -> float:
        """From 0 towards 1. One affirmed mention gives 0.5, and doubts alone stay below that."""
        weight = self.affirmed + self.doubtful / (1 + self.doubtful)
        return weight / (1 + weight)


def words(text: str) -> str:
    """Lower-case words and numbers, with one blank between them."""
    text = re.sub("n['\u2019]t", " not", unicodedata.normalize("NFKC", text).lower())
    return " ".join(re.findall(r"[^\W_]+", text))


def _sentences(text: str) -> Iterator[tuple[str, bool]]:
    """Each sentence, and whether it stands under a heading such as CLINICAL HISTORY.

    Such a section ends at the next heading or blank line. A heading stays with its first sentence.
    """
    for paragraph in re.split(r"(?<![:\s])\s*?\n\s*\n", _BARE_HEADING.sub(r"\1:", text)):
        headings = list(_HEADING.finditer(paragraph))
        names = ["", *(words(heading[0]) for heading in headings)]
        cuts = [0, *(heading.start() for heading in headings), len(paragraph)]
        for name, start, stop in zip(names, cuts[:-1], cuts[1:], strict=True):
            section = re.sub(r":\s+", ": ", paragraph[start:stop])
            for sentence in _SENTENCE_END.split(section):
                yield words(sentence.replace(",", " comma ")), bool(re.fullmatch(_BACKGROUND, name))


def _verdict(before: str, after: str) -> str:
    if _DISMISS_AFTER.match(after) or _DISMISS_BEFORE.search(_DOUBT_BEFORE.sub("", before)):
        return "dismissed"
    return "doubtful" if _DOUBT_BEFORE.search(before) or _DOUBT_AFTER.match(after) else "affirmed"


def mentions(text: str) -> Mentions:
    verdicts = []
    for sentence, is_background in _sentences(text):
        for clause in _SCOPE_END.split(_LOOKALIKE.sub("other", _PSEUDO.sub("other", sentence))):
            for term in _TERM.finditer(clause):
                before = clause[max(0, term.start() - _REACH) : term.start()]
                after = clause[term.end() : term.end() + _REACH]
                verdicts.append("dismissed" if is_background else _verdict(before, after))
    return Mentions(*map(verdicts.count, Mentions._fields))
