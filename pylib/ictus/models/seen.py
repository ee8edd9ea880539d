"""The EEG that a model has learnt from, so that no figure is ever measured on it by accident."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ictus.base.files import read_json, write_json
from ictus.corpora.data_dir import DataDir
from ictus.corpora.fingerprints import same_signals


@dataclass(frozen=True)
class Seen:
    patients: frozenset[str] = frozenset()
    signals: frozenset[str] = frozenset()  # fingerprints, which outlast a renaming

    @classmethod
    def of(cls, data: DataDir) -> Self:
        return cls(frozenset(data.patients), frozenset(data.fingerprints().values()))

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(**{name: frozenset(values) for name, values in read_json(path).items()})

    def write(self, path: Path) -> None:
        write_json(path, {name: sorted(values) for name, values in vars(self).items()})

    def __or__(self, other: "Seen") -> "Seen":
        return Seen(self.patients | other.patients, self.signals | other.signals)

    def among(self, data: DataDir) -> list[str]:
        """What has been seen of `data`, in words: its patients, or else signals under new names."""
        known = {patient.casefold() for patient in self.patients}
        patients = [f"the patient {one}" for one in data.patients if one.casefold() in known]
        if patients or not self.signals:
            return patients
        pairs = same_signals(data.fingerprints(), {text: text for text in self.signals})
        return [f"the signal of {key}" for key in dict(pairs)]
