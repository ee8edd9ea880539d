"""Matching each reference with its hypothesis, by the recording's name."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ictus.base.errors import IctusError
from ictus.io.annotations import Located
from ictus.io.annotations.collecting import Collection
from ictus.io.annotations.reading import finish, timeline
from ictus.io.events import Event
from ictus.io.spans import Span, joined, shared, total, without
from ictus.scoring.naming import by_common_names

_SAME_DURATION = 0.00501  # one side may be rounded to two decimals
_PATIENT_IN_NAME = re.compile(r"(sub-[^_]+)_.*|([^_]+)_s\d+_t\d+|(chb\d+)[a-c]?_.*|(PN\d+)-.*")
_OVERRUNNING_RELEASE = re.compile(r"/v2\.0\.0/.*_s\d+_t\d+\.csv")  # of TUSZ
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


def _end(reference: Located, hypothesis: Located, duration: float | None) -> float:
    ours, theirs = reference.duration, hypothesis.duration
    if ours and theirs and abs(ours - theirs) > _SAME_DURATION:
        raise hypothesis.fault(
            hypothesis.duration_line,
            f"the duration is {hypothesis.duration} s, but {reference.duration} s in "
            f"{reference.where(reference.duration_line)}; both must cover the whole recording",
        )
    end = reference.duration or hypothesis.duration or duration
    end = end or timeline(reference)[1] or timeline(hypothesis)[1] or reference.rough_duration
    if not end:
        raise reference.fault(
            0,
            f"neither this file nor {hypothesis.path} gives the recording's duration; add a "
            "line '# duration = SECONDS' at the top, or give --duration",
        )
    return round(end, 4)


def _within_reviewed(hypothesis: Located, unreviewed: Sequence[Span]) -> Located:
    """Nobody knows whether a detection in time that was not reviewed is true or false."""

    def trimmed(event: Event) -> Event | None:
        seen = without([event[:2]], unreviewed) if event.stop > event.start else [event[:2]]
        return event._replace(start=seen[0][0], stop=seen[-1][1]) if seen else None

    return hypothesis.with_events(list(map(trimmed, hypothesis.events)))


def _match(name: str, reference: Located, hypothesis: Located, duration: float | None) -> Match:
    end = _end(reference, hypothesis, duration)
    for source, other in ((reference, hypothesis), (hypothesis, reference)):
        finish(source, other.start or (timeline(other)[0] if source.timed else None), end)
        source.require_paired()
    if _OVERRUNNING_RELEASE.search(str(reference.path.absolute())):
        reference.clip_seizures(end)
    if unreviewed := shared(reference.unreviewed, [(0, end)]):
        hypothesis = _within_reviewed(hypothesis, unreviewed)
    gaps = joined(reference.gaps + hypothesis.gaps + unreviewed)
    return Match(name, reference, hypothesis, end, shared(gaps, [(0, end)]))


def remarks_on(sources: Iterable[Located]) -> list[str]:
    """What the readers assumed, each thing once."""
    files: dict[str, dict[str, None]] = {}
    for source in sources:
        for remark in source.remarks:
            files.setdefault(remark, {})[source.where()] = None
    return [f"{some(list(names))}: {remark}" for remark, names in files.items()]


def match(
    references: Collection,
    hypotheses: Collection,
    *,
    duration: float | None = None,
    allow_extra: bool = False,
) -> tuple[list[Match], list[str]]:
    """The pairs, and notes on what was assumed. A recording on one side only is an error."""
    wanted, given, notes = by_common_names(references, hypotheses)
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
            min(given[extra[0]].lines, default=0) if hypotheses.omits_empty else 0,
            f"{references.origin} has no reference for {some(extra)}; "
            "add the labels (in a sheet, a row with only its name says that a recording has no "
            "seizures), or score the rest with --allow-extra",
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
    eventless = (s for s in (*wanted.values(), *given.values()) if not s.events)
    if bare := [source.path for source in eventless if source.path == source.recording]:
        notes.append(f"these hold no annotations, and count as free of seizures: {some(bare)}")
    matches = [
        _match(name, one, given.get(name) or Located(Path(hypotheses.origin), name), duration)
        for name, one in sorted(wanted.items())
    ]
    if unreviewed := sum(total(each.reference.unreviewed) for each in matches):
        notes.append(
            f"the reference says nothing of {unreviewed:.10g} s, which were not reviewed or hold "
            "no signal; that time and the detections in it are not scored"
        )
    return matches, notes


def patients_of(matches: Sequence[Match], given: Mapping[str, str] | None) -> tuple[list[str], str]:
    """Each recording's patient, and how that was decided."""
    if given is not None:
        names = [each.name if each.name in given else each.reference.name for each in matches]
        if unknown := [name for name in names if not given.get(name)]:
            raise IctusError(f"--patients names no patient for {some(unknown)}; add them")
        return [given[name] for name in names], "as given"
    if all(each.reference.patient for each in matches):
        return [each.reference.patient for each in matches], "those that the reference names"
    named = [found for each in matches if (found := _PATIENT_IN_NAME.fullmatch(each.name))]
    if len(named) == len(matches):
        patients = [found[found.lastindex or 0] for found in named]
        return [
            _SAME_PERSON.get(name, name) for name in patients
        ], "read from the recordings' names"
    folders = [
        (each.reference.recording or each.reference.path).absolute().parent for each in matches
    ]
    if len(set(folders)) > 1:
        root = os.path.commonpath(folders)
        return [str(folder.relative_to(root)) for folder in folders], "the references' folders"
    return [each.name for each in matches], "unknown, so each recording counts as one"
