"""Hits, misses and false alarms, and the rates that NEDC derives from them."""

import math
from dataclasses import dataclass

DAY = 86400.0


def ratio(part: float, whole: float) -> float:
    """NEDC's division: nothing over nothing is 0."""
    return part / whole if whole else 0.0


@dataclass
class Counts:
    """One class under one metric. TAES makes all but the targets fractional."""

    targets: int = 0
    hits: float = 0
    misses: float = 0
    false_alarms: float = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.targets + other.targets,
            self.hits + other.hits,
            self.misses + other.misses,
            self.false_alarms + other.false_alarms,
        )

    @property
    def sensitivity(self) -> float:
        return ratio(self.hits, self.hits + self.misses)

    @property
    def f1(self) -> float:
        return ratio(2 * self.hits, 2 * self.hits + self.misses + self.false_alarms)

    def fa_24h(self, seconds: float) -> float:
        return ratio(self.false_alarms, seconds) * DAY


def rates(tp: float, tn: float, fp: float, fn: float) -> dict[str, float]:
    """The four cells and what follows from them; all but F1 and MCC are percentages."""
    sensitivity, precision = ratio(tp, tp + fn), ratio(tp, tp + fp)
    both = sensitivity + precision
    # TAES can give negative credit, and so a negative product, which has no root.
    product = (tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)
    return {
        "tp": tp,
        "tn": tn,
        "fp": fp,
        "fn": fn,
        "sensitivity": 100 * sensitivity,
        "specificity": 100 * ratio(tn, tn + fp),
        "precision": 100 * precision,
        "npv": 100 * ratio(tn, tn + fn),
        "accuracy": 100 * ratio(tp + tn, tp + tn + fp + fn),
        "prevalence": 100 * ratio(tp + fn, tp + tn + fp + fn),
        "f1": 2 * precision * sensitivity / both if round(both, 10) else 0.0,
        "mcc": (tp * tn - fp * fn) / math.sqrt(product) if round(product, 10) > 0 else 0.0,
    }
