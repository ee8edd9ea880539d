"""Which column of a table is taken for what, going by the headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ictus.io.annotations.headings import TIME_ROLES, Heading, read_heading

UNKNOWN = frozenset({"", "n/a", "na", "nan", "null", "none", "-"})
_NOT_CHOSEN = ("", "other", "number", "visit")

Row = tuple[int, list[str]]  # line, cells


@dataclass
class Columns:
    names: Sequence[str]
    headings: list[Heading]
    at: dict[str, int] = field(default_factory=dict)  # by role
    keys: list[int] = field(default_factory=list)  # those that tell recordings apart
    named_by: str = ""  # the role of the last of those
    has_patient: bool = False  # as the first

    def __contains__(self, role: str) -> bool:
        return role in self.at

    def __getitem__(self, role: str) -> Heading:
        return self.headings[self.at[role]]

    @property
    def are_of_seizures(self) -> bool:
        """True if the headings say so, as "Seizure start" or "Seizure no." do."""
        roles = (*TIME_ROLES, "time", "number", "label", "flag")
        return any(one.of_seizure and one.role in roles for one in self.headings)

    def copy(self) -> "Columns":
        return Columns(self.names, list(self.headings), dict(self.at))

    def with_role(self, role: str) -> list[int]:
        return [place for place, heading in enumerate(self.headings) if heading.role == role]

    def repeats(self) -> list[dict[str, int]]:
        """The further events of a row that goes on with "Sz 2 start", "Sz 2 end"."""
        if len(self.with_role("start")) < 2:
            return []
        words = [re.sub(r"[\W\d_]", "", name.lower()) for name in self.names]
        alike = {
            role: [at for at, word in enumerate(words) if word == words[place] and at != place]
            for role, place in self.at.items()
            if role in ("start", "stop", "length", "label", "date")
        }
        return [
            {role: places[turn] for role, places in alike.items() if turn < len(places)}
            for turn in range(len(alike["start"]))
            if any(turn < len(alike.get(role, ())) for role in ("stop", "length"))
        ]

    @property
    def make_a_table(self) -> bool:
        ends = ("stop", "length", "label", "flag", "comment")
        return "start" in self and any(role in self for role in ends)


def headed_columns(names: Sequence[str]) -> Columns:
    columns = Columns(names, [read_heading(name) for name in names])
    for place, heading in sorted(enumerate(columns.headings), key=lambda one: one[1].rank):
        if heading.role not in _NOT_CHOSEN:
            columns.at.setdefault(heading.role, place)
    for stand_in in ("time", "datetime"):
        if "start" not in columns and stand_in in columns:
            columns.at["start"] = columns.at.pop(stand_in)
    columns.at.pop("time", None)
    if "datetime" in columns:
        # Only in SzCORE's table is it the recording's start; elsewhere it may be the event's.
        columns.at.setdefault("began" if "end" in columns else "date", columns.at.pop("datetime"))
    return columns
