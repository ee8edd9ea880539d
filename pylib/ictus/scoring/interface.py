"""`ictus.score`: from annotations, files or folders to every figure."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.io.annotations import Located
from ictus.io.annotations.collecting import Collection, collect
from ictus.io.annotations.finding import checked_preference
from ictus.io.annotations.located import LONGEST_RECORDING
from ictus.io.annotations.markers import without_remarks
from ictus.io.events import Annotation
from ictus.io.table import read_table
from ictus.scoring.pairing import Match, match, patients_of, remarks_on, some
from ictus.scoring.rules import FALSE_ALARM_BUDGETS, Rules
from ictus.scoring.tally import Figures, Tally, short_background_note
from ictus.scoring.tracks import Pair, head_rows, make_track

Source = str | os.PathLike[str] | Annotation
Sources = Source | Iterable[Source]


def _collect(
    sources: Sources, role: str, prefer: str | None, trust_detections: bool = False
) -> Collection:
    if isinstance(sources, str | os.PathLike):
        return collect(
            Path(sources),
            prefer,
            is_reference=role == "reference",
            trust_detections=trust_detections,
        )
    if isinstance(sources, Annotation):
        return Collection(f"the {role}", [Located.of(sources, role)], is_single=True)
    parts = [_collect(source, role, prefer, trust_detections) for source in sources]
    if not parts:
        raise IctusError(f"the {role} holds no recordings")
    return Collection(
        f"the {role}",
        [source for part in parts for source in part.recordings],
        omits_empty=all(part.omits_empty for part in parts),
        passed_over=[path for part in parts for path in part.passed_over],
    )


def _pairs(
    matches: Sequence[Match], patients: Sequence[str], rules: Rules
) -> tuple[list[Pair], list[str]]:
    pairs, united = [], []
    for each, patient in zip(matches, patients, strict=True):
        tracks = []
        for source in (each.reference, each.hypothesis):
            rows, from_channels = head_rows(source, each.end, rules)
            tracks.append(make_track(rows, each.end, rules.null))
            united += [source.path] * from_channels
        pairs.append(Pair(each.name, patient, each.end, tracks[0], tracks[1], each.gaps))
    note = (
        f"per-channel rows count as whole-head events wherever any channel has one: {some(united)}"
    )
    return pairs, [note] * bool(united)


def _in_classes(each: Match, rules: Rules) -> Match:
    reference, hypothesis = (
        without_remarks(side, rules.knows) for side in (each.reference, each.hypothesis)
    )
    return each._replace(reference=reference, hypothesis=hypothesis)


def _require_channel(side: Collection, channel: str) -> None:
    named = {row.channel for each in side.recordings for row in each.events}
    named |= {row.channel.upper() for each in side.recordings for row in each.timed}
    if channel.upper() not in named:
        raise IctusError(
            f"{side.origin}: no row is on the channel {channel!r}; "
            "check its spelling, and choose the per-channel files with --prefer .csv"
        )


def score(
    reference: Sources,
    hypothesis: Sources,
    *,
    classes: Mapping[str, Sequence[str]] | None = None,
    ignore: Sequence[str] = (),
    channel: str | None = None,
    guard: float = Rules.guard,
    epoch: float = Rules.epoch,
    penalties: tuple[float, float, float] = Rules.penalties,
    szcore_exact: bool = False,
    duration: float | None = None,
    prefer: str | None = None,
    allow_extra: bool = False,
    per_patient: bool = False,
    patients: Mapping[str, str] | str | os.PathLike[str] | None = None,
    sweep: bool = False,
    against: Sources | None = None,
    trust_detections: bool = False,
) -> dict[str, Any]:
    """Score hypotheses against references, as `ictus score --json` does.

    Each side is an `Annotation`, a label file, a folder, a data directory, a file that lists
    files, or several of those.
    The keywords are the command's options, with `classes` for --map.
    """
    rules = Rules(
        classes=classes,
        ignore=ignore,
        channel=channel,
        guard=guard,
        epoch=epoch,
        penalties=penalties,
        szcore_exact=szcore_exact,
    )
    if duration is not None and not 0 < duration <= LONGEST_RECORDING:
        raise IctusError(f"--duration must be over 0 s and at most a year, not {duration}")
    prefer = checked_preference(prefer)
    if isinstance(patients, str | os.PathLike):
        patients = read_table(Path(patients))
    per_patient = per_patient or patients is not None or against is not None
    references = _collect(reference, "reference", prefer, trust_detections)

    def figures_of(sources: Sources) -> Figures:
        hypotheses = _collect(sources, "hypothesis", prefer)
        for side in (references, hypotheses) if channel else ():
            _require_channel(side, channel or "")
        matches, notes = match(references, hypotheses, duration=duration, allow_extra=allow_extra)
        matches = [_in_classes(each, rules) for each in matches]
        notes += remarks_on(side for each in matches for side in (each.reference, each.hypothesis))
        return _figures(matches, notes, rules, patients, per_patient, sweep)

    figures = figures_of(hypothesis)
    if against is not None:
        from ictus.scoring.resampling import compare, mean_terms, paired_test

        other = figures_of(against)
        figures["against"] = compare(figures["patients"], other["patients"])
        figures["notes"] += [note for note in other["notes"] if note not in figures["notes"]]
        if sweep:
            areas = (mean_terms(side["auroc"]["patients"]) for side in (figures, other))
            figures["against"]["auroc"] = {"patient_mean": paired_test(*areas)}
    return figures


def _figures(
    matches: Sequence[Match],
    notes: list[str],
    rules: Rules,
    given_patients: Mapping[str, str] | None,
    per_patient: bool,
    sweep: bool,
) -> Figures:
    patients = [""] * len(matches)
    if per_patient or sweep:
        patients, how = patients_of(matches, given_patients)
        notes += [f"patients are {how}; name them with --patients"] * (given_patients is None)
    pairs, channel_notes = _pairs(matches, patients, rules)
    tally = Tally(rules, pairs)
    figures = tally.figures()
    # These two need numpy, which plain scoring does not wait for.
    if per_patient:
        from ictus.scoring.patients import patient_figures

        figures |= patient_figures(pairs, rules)
    if sweep:
        from ictus.scoring.graded import graded_figures, read_graded

        graded, origin = read_graded(matches, pairs, rules)
        figures |= graded_figures(graded, patients, FALSE_ALARM_BUDGETS, rules.guard)
        figures["sweep"]["scores"] = origin
        if len(figures["sweep"]["curve"]["threshold"]) < 2:
            notes.append(f"the {origin} are not graded, so the sweep has at most one threshold")
    short = short_background_note(tally.background, tally.seconds)
    return figures | {
        "rules": rules.describe(),
        "notes": [*notes, *channel_notes, *filter(None, [short])],
    }
