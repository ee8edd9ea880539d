"""Any tree of EDFs with NEDC labels beside them, as DUSZ and EUSZ come."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf, option
from ictus.corpora import tuh
from ictus.corpora.faults import listed
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below, split_among
from ictus.corpora.splits import SPLITS


@dataclass(frozen=True, kw_only=True)
class TreeOptions(PrepareOptions):
    patient_pattern: str = option("regular expression whose (group) in a path is the patient", "")


def _by_pattern(root: Path, paths: Sequence[Path], pattern: str) -> list[str]:
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise IctusError(f"--patient-pattern {pattern!r}: {error}") from error
    matches = [compiled.search("/".join((*folders_below(root, p), p.name))) for p in paths]
    patients = [match and match[min(1, compiled.groups)] for match in matches]
    if faults := [f"{p}: no patient" for p, name in zip(paths, patients, strict=True) if not name]:
        raise listed(f"--patient-pattern {pattern!r} must match every file", faults)
    return [str(name) for name in patients]


def _by_first_difference(root: Path, paths: Sequence[Path]) -> list[str]:
    """The coarsest grouping that the paths offer, since a finer one could split a patient."""
    names = []
    for path in paths:
        folders = [name for name in folders_below(root, path) if name.lower() not in SPLITS]
        names.append([*folders, *path.stem.split("_")])
    columns = enumerate(zip(*names, strict=False))
    level = next((index for index, column in columns if len(set(column)) > 1), 0)
    return [name[level] for name in names]


def find(root: Path, patient_pattern: str = "") -> Corpus:
    paths, notes = find_recordings(root), []
    if patient_pattern:
        patients = _by_pattern(root, paths, patient_pattern)
    elif not all(patients := [tuh.patient_of(path) for path in paths]):
        patients = _by_first_difference(root, paths)
        notes.append(
            "a patient is taken to be the first part of the path in which files differ, as "
            f"{patients[0]!r} in {paths[0]}; if that is wrong, set --patient-pattern"
        )
    splits = [split_among(folders_below(root, path)) for path in paths]
    if not all(splits):
        splits = [""] * len(paths)
    sources = list(map(Source, paths, patients, splits))
    return Corpus(root.resolve().name, root, sources, tuh.release_of(root, paths), notes=notes)


def main(corpus: Path, data: Path, *, options: TreeOptions, conf: Conf) -> None:
    """Prepare any tree of EDFs with NEDC labels, with a seeded split by patient.

    e.g.: local/prepare_nedc.sh --patient-pattern '^([^/]+)/' /corpora/dusz data
    """
    prepare(find(corpus, options.patient_pattern), data, options, conf)
