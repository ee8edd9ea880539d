"""Matching each reference with its hypothesis, by the recording's name."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ictus.base.errors import IctusError
from ictus.io.annotations import Located
from ictus.io.annotations.collecting import Collection
from ictus.io.annotations.names import EDF_ENDINGS
from ictus.io.spans import Span, joined, shared

_SAME_DURATION = 0.00501  # one side may be rounded to two decimals
_PATIENT_IN_NAME = re.compile(r"(sub-[^_]+)_.*|([^_]+)_s\d+_t\d+|(chb\d+)[a-c]?_.*|(PN\d+)-.*")
_SAME_PERSON = {"chb21": "chb01"}


class Match(NamedTuple):
    name: str
    reference: Located
    hypothesis: Located
    end: float
    gaps: list[Span]


def some(names: Sequence[object]) -> str:
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return ", ".join(map(str, names[:3])) + more


def _name(source: Located) -> str:
    return source.name.removesuffix("_eeg")  # BIDS names the signal, but not its events, so


def _by_name(side: Collection, repeated: set[str]) -> dict[str, Located]:
    """Names that occur in several folders are told apart by the folder."""
    found: dict[str, Located] = {}
    root = (
        os.path.commonpath([s.path.absolute().parent for s in side.recordings]) if repeated else ""
    )
    for source in side.recordings:
        name = _name(source)
        if name in repeated:
            name = str(source.path.absolute().parent.relative_to(root) / name)
        if found.setdefault(name, source) is not source:
            raise source.fault(
                0, f"the recording {name!r} is also in {found[name].path}; name each once"
            )
    return found


def _end(reference: Located, hypothesis: Located, duration: float | None) -> float:
    if reference.duration and hypothesis.duration:
        if abs(reference.duration - hypothesis.duration) > _SAME_DURATION:
            raise hypothesis.fault(
                hypothesis.duration_line,
                f"the duration is {hypothesis.duration} s, but {reference.duration} s in "
                f"{reference.where(reference.duration_line)}; both must cover the whole recording",
            )
    elif not (reference.duration or hypothesis.duration or duration):
        raise reference.fault(
            0,
            f"neither this file nor {hypothesis.path} gives the recording's duration; add a "
            "line '# duration = SECONDS' at the top, or give --duration",
        )
    return round(reference.duration or hypothesis.duration or duration or 0, 4)


def match(
    references: Collection,
    hypotheses: Collection,
    *,
    duration: float | None = None,
    allow_extra: bool = False,
) -> tuple[list[Match], list[str]]:
    """The pairs, and notes on what was assumed. A recording on one side only is an error."""
    repeated = {
        name
        for side in (references, hypotheses)
        for name, count in Counter(map(_name, side.recordings)).items()
        if count > 1
    }
    wanted, given, notes = _by_name(references, repeated), _by_name(hypotheses, repeated), []
    if references.is_single and hypotheses.is_single:
        given = dict(zip(wanted, given.values(), strict=True))
    missing = [name for name in wanted if name not in given]
    if missing and not hypotheses.omits_empty:
        raise wanted[missing[0]].fault(
            0,
            f"{hypotheses.origin} has no hypothesis for {some(missing)}; "
            "every recording needs one, even if nothing was detected",
        )
    extra = [name for name in given if name not in wanted]
    if extra and not allow_extra:
        raise given[extra[0]].fault(
            given[extra[0]].lines[0] if hypotheses.omits_empty else 0,
            f"{references.origin} has no reference for {some(extra)}; "
            "add the labels, or score the rest with --allow-extra",
        )
    if extra:
        notes.append(f"{len(extra)} hypotheses have no reference and are not scored: {some(extra)}")
    if missing:
        notes.append(
            f"{len(missing)} recordings have no row in {hypotheses.origin}, which in that format "
            f"means that nothing was detected: {some(missing)}"
        )
    if unread := references.passed_over:
        notes.append(
            f"{len(unread)} files have no labels beside them and are not scored: {some(unread)}"
        )
    if untimed := [s.path for s in given.values() if not (s.duration or hypotheses.omits_empty)]:
        notes.append(
            f"these give no duration, and are taken to cover their recordings: {some(untimed)}"
        )
    eventless = (s.path for s in (*wanted.values(), *given.values()) if not s.events)
    if bare := [path for path in eventless if path.suffix.lower() in EDF_ENDINGS]:
        notes.append(f"these hold no annotations, and count as free of seizures: {some(bare)}")
    matches = []
    for name, reference in sorted(wanted.items()):
        hypothesis = given.get(name) or Located(Path(hypotheses.origin), name)
        end = _end(reference, hypothesis, duration)
        gaps = shared(joined(reference.gaps + hypothesis.gaps), [(0, end)])
        matches.append(Match(name, reference, hypothesis, end, gaps))
    return matches, notes


def patients_of(matches: Sequence[Match], given: Mapping[str, str] | None) -> tuple[list[str], str]:
    """Each recording's patient, and how that was decided."""
    if given is not None:
        names = [each.name if each.name in given else each.reference.name for each in matches]
        if unknown := [name for name in names if not given.get(name)]:
            raise IctusError(f"--patients names no patient for {some(unknown)}; add them")
        return [given[name] for name in names], "as given"
    named = [found for each in matches if (found := _PATIENT_IN_NAME.fullmatch(each.name))]
    if len(named) == len(matches):
        patients = [found[found.lastindex or 0] for found in named]
        return [
            _SAME_PERSON.get(name, name) for name in patients
        ], "read from the recordings' names"
    folders = [each.reference.path.absolute().parent for each in matches]
    if len(set(folders)) > 1:
        root = os.path.commonpath(folders)
        return [str(folder.relative_to(root)) for folder in folders], "the references' folders"
    return [each.name for each in matches], "unknown, so each recording counts as one"
