"""Which reference and which hypothesis are of the same recording, however each is named."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ictus.io.annotations import Located
from ictus.io.annotations.collecting import Collection
from ictus.io.annotations.names import name_key, recording_name
from ictus.io.annotations.table import as_one_recording
from ictus.io.formats import recording_stem


def _name(source: Located) -> str:
    return source.name.removesuffix("_eeg")  # BIDS names the signal, but not its events, so


def _places(source: Located) -> list[tuple[str, ...]]:
    """The folders and names that a recording goes by."""
    places = [source.listed_as] * bool(source.listed_as)
    if source.recording:
        places.append(
            (*source.recording.absolute().parent.parts[1:], recording_stem(source.recording))
        )
    if source.is_alone:
        places.append((*source.path.parent.resolve().parts[1:], recording_name(source.path)))
    return [(source.name,), *places]


def _spelling(*parts: str) -> str:
    """The same for a file's name, a sheet's cell and a data directory's id."""
    return re.sub(r"[\W_]+", "_", name_key(unicodedata.normalize("NFC", "_".join(parts)))).strip(
        "_"
    )


def _by_spelling(sources: Mapping[str, Located]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, source in sources.items():
        places = _places(source)
        for spelling in {_spelling(*p[depth:]) for p in places for depth in range(len(p))}:
            found.setdefault(spelling, []).append(name)
    return found


def _renamed(wanted: Mapping[str, Located], given: Mapping[str, Located]) -> dict[str, Located]:
    """`given` under the names of `wanted`, where one side has p1/night and the other p1_night."""
    lone = {name: source for name, source in wanted.items() if name not in given}
    spare = {name: source for name, source in given.items() if name not in wanted}
    if not (lone and spare):
        return dict(given)
    ours, theirs = _by_spelling(lone), _by_spelling(spare)
    names: dict[str, str] = {}
    # One side's whole name must be in it: two folders that each hold a night.csv_bi are no pair.
    whole = {_spelling(name) for name in (*lone, *spare)}
    whole |= {
        _spelling(recording_name(s.path))
        for s in (*lone.values(), *spare.values())
        if s.listed_as and s.is_alone
    }
    for spelling in sorted(whole & ours.keys() & theirs.keys(), key=len, reverse=True):
        if len(ours[spelling]) == len(theirs[spelling]) == 1 and ours[spelling][0] in lone:
            del lone[ours[spelling][0]]
            names.setdefault(theirs[spelling][0], ours[spelling][0])
    return {names.get(name, name): source for name, source in given.items()}


def _by_name(side: Collection, repeated: set[str]) -> dict[str, Located]:
    """Names that occur in several folders are told apart by the folder."""
    found: dict[str, Located] = {}
    root = os.path.commonpath([_folder(source) for source in side.recordings]) if repeated else ""
    for source in side.recordings:
        name = _name(source)
        if name in repeated:
            name = str(_folder(source).relative_to(root) / name)
        if found.setdefault(name, source) is not source:
            raise source.fault(
                0, f"the recording {name!r} is also in {found[name].where()}; name each once"
            )
    return found


def _folder(source: Located) -> Path:
    if source.listed_as and source.recording:
        return source.recording.absolute().parent
    return source.path.absolute().parent.joinpath(*source.listed_as[:-1])


def _as_one_if_unnamed(side: Collection, other: Collection) -> Collection:
    """A column headed "id" names recordings if the other side knows them, and else events."""
    names = {name_key(source.name) for source in other.recordings}
    guessed: dict[Path, list[Located]] = {}
    for source in side.recordings:
        if source.is_guessed:
            guessed.setdefault(source.path, []).append(source)
    ones = {
        path: as_one_recording(rows)
        for path, rows in guessed.items()
        if not any(
            name_key(row.name) in names and not other.recordings[0].is_guessed for row in rows
        )
    }
    if not ones:
        return side
    kept = [source for source in side.recordings if source.path not in ones]
    is_single = side.origin in map(str, ones)
    return replace(side, recordings=[*kept, *ones.values()], is_single=is_single)


def by_common_names(
    references: Collection, hypotheses: Collection
) -> tuple[dict[str, Located], dict[str, Located], list[str]]:
    """Either side's recordings by name, and notes on what was assumed."""
    references, hypotheses = (
        _as_one_if_unnamed(references, hypotheses),
        _as_one_if_unnamed(hypotheses, references),
    )
    repeated = {
        name
        for side in (references, hypotheses)
        for name, count in Counter(map(_name, side.recordings)).items()
        if count > 1
    }
    wanted, given = _by_name(references, repeated), _by_name(hypotheses, repeated)
    if references.is_single and hypotheses.is_single:
        return wanted, dict(zip(wanted, given.values(), strict=True)), []
    spelt, given = given, _renamed(wanted, given)
    changed = [f"{old} with {new}" for old, new in zip(spelt, given, strict=True) if old != new]
    notes = [
        f"{len(changed)} names differ, and are paired by folder or spelling: {one}"
        for one in changed[:1]
    ]
    common = wanted.keys() & given.keys()
    # One recording's file against a sheet of many: the user has picked that one.
    for many, one in ((references, hypotheses), (hypotheses, references)):
        if (
            one.is_single
            and common
            and len(many.recordings) > 1
            and Path(many.origin).is_file()
            and not many.recordings[0].is_alone
        ):
            (name,) = common
            note = (
                f"of the {len(many.recordings)} recordings in {many.origin}, only {name} is scored"
            )
            return {name: wanted[name]}, {name: given[name]}, [*notes, note]
    return wanted, given, notes
