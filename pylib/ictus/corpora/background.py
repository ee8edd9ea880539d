"""Seizure-free recordings that are added to a corpus, so that false alarms can be counted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.corpora.faults import listed
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below, patient_id
from ictus.corpora.splits import SPLITS
from ictus.io.annotations import Located
from ictus.io.annotations.finding import LabelFinder
from ictus.io.events import is_seizure

_TURNS = ("train", "train", "dev", "train", "eval")


def find_background(root: Path) -> list[Source]:
    """<root>/<person>/..., dealt to the splits in the order of their names.

    A root that holds only train, dev and eval folders has made its own split.
    """
    if not root.is_dir():
        raise IctusError(f"--background {root}: no such directory")
    folders = {path: folders_below(root, path) for path in find_recordings(root)}
    is_split = any(below[0].lower() in SPLITS for below in folders.values() if below)
    layout = f"{root}/{'{train,dev,eval}/' * is_split}<person>/"
    if strays := [
        f"{path}: lies outside {layout}"
        for path, below in folders.items()
        if len(below) <= is_split or (is_split and below[0].lower() not in SPLITS)
    ]:
        raise listed("--background needs a folder for each person", strays)
    labels = partial(_no_seizure, LabelFinder(tops=[root]))
    if is_split:
        return [Source(path, below[1], below[0].lower(), labels) for path, below in folders.items()]
    people = sorted({below[0] for below in folders.values()})
    homes = {person: _TURNS[place % len(_TURNS)] for place, person in enumerate(people)}
    return [Source(path, below[0], homes[below[0]], labels) for path, below in folders.items()]


def with_background(corpus: Corpus, added: Sequence[Source]) -> Corpus:
    """A person who has the name of one of the corpus's patients goes where that patient does."""
    homes = {patient_id(source.patient): source.split for source in corpus.sources}
    namesakes = sorted({s.patient for s in added if patient_id(s.patient) in homes})
    placed = [replace(s, split=homes.get(patient_id(s.patient), s.split)) for s in added]
    notes = [f"{name} of --background is taken for the patient of that name" for name in namesakes]
    return replace(corpus, sources=[*corpus.sources, *placed], notes=[*corpus.notes, *notes])


def _no_seizure(finder: LabelFinder, path: Path) -> list[Located]:
    """Label files are needed only to contradict."""
    for file in finder.find(path):
        for line, event in zip(file.lines, file.events, strict=True):
            if is_seizure(event.label):
                raise file.fault(
                    line,
                    f"marks a seizure at {event.start:g} s, but --background is for recordings "
                    "without any; move this one to the corpus",
                )
    return []
