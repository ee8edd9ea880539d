"""Divisions of patients that spread each class, however rare."""

from collections import Counter
from collections.abc import Iterable

from ictus.base.errors import IctusError
from ictus.corpora.splits import seeded_order
from ictus.tasks.excerpts.windows import Excerpt


def _by_rarest_class(excerpts: Iterable[Excerpt], seed: int) -> list[list[str]]:
    """The patients in seeded order, each under the rarest of their classes; rarest first."""
    labels: dict[str, set[int]] = {}
    for excerpt in excerpts:
        labels.setdefault(excerpt.patient, set()).add(excerpt.label)
    sizes = Counter(label for own in labels.values() for label in own)
    groups: dict[tuple[int, int], list[str]] = {}
    for patient in seeded_order(labels, seed):
        rarest = min((sizes[label], label) for label in labels[patient])
        groups.setdefault(rarest, []).append(patient)
    return [groups[key] for key in sorted(groups)]


def class_folds(excerpts: Iterable[Excerpt], count: int, seed: int) -> list[list[str]]:
    """The patients that each fold tests on. A count of 0 gives each patient a fold."""
    dealt = [patient for group in _by_rarest_class(excerpts, seed) for patient in group]
    count = count or len(dealt)
    if not 2 <= count <= len(dealt):
        raise IctusError(f"--folds must be from 2 to the number of patients, {len(dealt)}")
    return [sorted(dealt[fold::count]) for fold in range(count)]


def held_out_patients(excerpts: Iterable[Excerpt], share: float, seed: int) -> set[str]:
    """That share of each class's patients: at least one in all, and never a class's last."""
    if not share:
        return set()
    groups = _by_rarest_class(excerpts, seed)
    chosen = {p for group in groups for p in group[1:][: round(share * len(group))]}
    if chosen := chosen or set(max(groups, key=len)[1:2]):
        return chosen
    raise IctusError("no class can spare a patient; set --held-out and --patience to 0")
