"""What can be chosen about scoring. The defaults are the official scorers'."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from ictus import __version__
from ictus.base.errors import IctusError
from ictus.io.annotations.located import plain_label
from ictus.io.events import BACKGROUND, SEIZURE, is_seizure

FALSE_ALARM_BUDGETS = (1.0, 2.5, 10.0, 12.0)  # per 24 h
_NOT_EVENTS = ("impd", "(null)")  # SeizeIT2's impedance checks, and .lbl's "no label"


@dataclass(frozen=True, kw_only=True)
class Rules:
    """`classes` gives each class its labels; without it, every type of seizure is seiz."""

    classes: Mapping[str, Sequence[str]] | None = None
    ignore: Sequence[str] = ()  # patterns of labels, outside the classes, whose rows are skipped
    channel: str | None = None
    guard: float = 0.0
    epoch: float = 0.25
    penalties: tuple[float, float, float] = (1.0, 1.0, 1.0)  # insertion, deletion, substitution
    szcore_exact: bool = False
    _class_of: dict[str, int | None] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if not 0.001 <= self.epoch < math.inf:
            raise IctusError(f"--epoch must be at least 0.001 s, not {self.epoch}")
        for name, values in (("guard", [self.guard]), ("penalties", self.penalties)):
            if not all(0 <= value < math.inf for value in values):
                raise IctusError(f"--{name} cannot be negative or infinite")
        for index, labels in enumerate((self.classes or {}).values()):
            for label in map(plain_label, _strings(labels)):
                if self._class_of.setdefault(label, index) != index:
                    raise IctusError(f"--map puts the label {label!r} in two classes")

    @cached_property
    def names(self) -> list[str]:
        names = [name.lower() for name in self.classes or (SEIZURE,)]
        has_background = BACKGROUND in names or BACKGROUND in self._class_of
        return names if has_background else [*names, BACKGROUND]

    @cached_property
    def null(self) -> int:
        """The class of the time between events."""
        mapped = self._class_of.get(BACKGROUND)
        return self.names.index(BACKGROUND) if mapped is None else mapped

    def class_of(self, label: str) -> int | None:
        """The class's number, or None if the label is ignored. An unknown one is a KeyError."""
        if label not in self._class_of:
            if label == BACKGROUND:
                return self.null
            if not self.classes and is_seizure(label):
                return 0
            patterns = (*_NOT_EVENTS, *_strings(self.ignore))
            if any(fnmatchcase(label, pattern.lower()) for pattern in patterns):
                self._class_of[label] = None
            elif (kind := label.removesuffix(" seizure")) in self._class_of:
                return self._class_of[kind]
            elif (name := SEIZURE if label == "sz" else label) in self.names:
                return self.names.index(name)  # a class holds the label that it is named after
        return self._class_of[label]

    def knows(self, label: str) -> bool:
        try:
            self.class_of(label)
        except KeyError:
            return False
        return True

    def is_listed_before(self, label: str, other: str) -> bool:
        listed = list(self._class_of)
        return label in listed and other in listed[listed.index(label) + 1 :]

    def describe(self) -> dict[str, Any]:
        times = "exact times" if self.szcore_exact else "whole seconds"
        return {
            "ictus": __version__,
            "nedc": "nedc_eeg_eval 6.0.0",
            "atwv": "NIST F4DE 3.5.0",
            "szcore": f"timescoring 0.0.7 ({times})",
            "classes": self.names,
            "channel": self.channel,
            "guard": self.guard,
            "epoch": self.epoch,
            "penalties": list(self.penalties),
        }


def _strings(value: Sequence[str]) -> Sequence[str]:
    return (value,) if isinstance(value, str) else value
