"""Seeded divisions of patients that share out seizures and hours evenly."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.corpora.entries import RecordingEntry
from ictus.corpora.faults import listed
from ictus.corpora.fingerprints import same_signals

SPLITS = ("train", "dev", "eval")


def seeded_order(keys: Iterable[str], seed: int) -> list[str]:
    """A shuffle that is the same on every machine and with every version of numpy."""
    return sorted(keys, key=lambda key: hashlib.sha256(ascii((seed, key)).encode()).digest())


def divide_patients(
    recordings: Iterable[RecordingEntry], shares: Sequence[float], seed: int = 0
) -> list[list[str]]:
    """One list of patients for each share, none empty.

    Patients with seizures are shared out by their seizures, then the rest by their hours.
    """
    seizures: dict[str, float] = {}
    seconds: dict[str, float] = {}
    for entry in recordings:
        seizures[entry.patient] = seizures.get(entry.patient, 0) + len(entry.seizures())
        seconds[entry.patient] = seconds.get(entry.patient, 0) + entry.signal_seconds
    if len(seconds) < len(shares):
        raise IctusError(f"{len(seconds)} patient(s) cannot fill {len(shares)} patient-wise parts")
    shuffled = seeded_order(seconds, seed)
    # The few who could upset the balance alone go first, while others remain to even it out.
    heavy = sum(seizures.values()) * min(shares) / sum(shares) / 4
    shuffled.sort(key=lambda p: (not seizures[p], -seizures[p] if seizures[p] > heavy else 0))
    parts: list[list[str]] = [[] for _ in shares]
    held_seizures, held_seconds = [0.0] * len(shares), [0.0] * len(shares)
    for patient in shuffled:
        held = held_seizures if seizures[patient] else held_seconds
        loads = [(held[i] / share, held_seconds[i], -share, i) for i, share in enumerate(shares)]
        lightest = min(loads)[-1]
        parts[lightest].append(patient)
        held_seizures[lightest] += seizures[patient]
        held_seconds[lightest] += seconds[patient]
    return [sorted(part) for part in parts]


def patient_folds(
    recordings: Iterable[RecordingEntry], num_folds: int, seed: int = 0
) -> list[list[str]]:
    """The held-out patients of each fold of a cross-validation.

    Folds have equally many patients: one with many seizures cannot stand in for several.
    """
    if num_folds < 2:
        raise IctusError(f"cross-validation needs at least 2 folds, not {num_folds}")
    seizures: dict[str, int] = {}
    for entry in recordings:
        seizures[entry.patient] = seizures.get(entry.patient, 0) + len(entry.seizures())
    if len(seizures) < num_folds:
        raise IctusError(f"{len(seizures)} patient(s) cannot fill {num_folds} patient-wise parts")
    ranked = sorted(seeded_order(seizures, seed), key=lambda patient: -seizures[patient])
    folds: list[list[str]] = [[] for _ in range(num_folds)]
    for first in range(0, len(ranked), num_folds):
        # Each fold takes one of the next few in rank.
        dealt = seeded_order(ranked[first : first + num_folds], seed + first)
        for fold, patient in zip(folds, dealt, strict=False):
            fold.append(patient)
    return [sorted(fold) for fold in folds]


def refuse_same_signal(splits: Mapping[str, Iterable[RecordingEntry]]) -> None:
    """Stop if two splits hold the same signal, under whatever names."""
    prints = {split: {str(e.path): e.fingerprint for e in own} for split, own in splits.items()}
    faults = [
        f"{one} in {first} and {other} in {second} hold the same signal"
        for first, second in combinations(prints, 2)
        for one, other in same_signals(prints[first], prints[second])
    ]
    if faults:
        raise listed("a recording is in two splits; remove one of each pair", faults)


def refuse_overlap(recordings: Iterable[tuple[str, str, Path]]) -> None:
    """Stop if a patient is in two splits, given each recording's (split, patient, path)."""
    homes: dict[str, dict[str, str]] = {}
    names: dict[str, str] = {}
    for split, patient, path in recordings:
        name = names.setdefault(patient.casefold(), patient)
        homes.setdefault(name, {}).setdefault(split, f"{split} ({path})")
    faults = [
        f"patient {patient} is in {' and '.join(found.values())}"
        for patient, found in homes.items()
        if len(found) > 1
    ]
    if faults:
        raise listed(
            "a patient is in two splits; move the files, or place the patient with --split-file",
            faults,
        )
