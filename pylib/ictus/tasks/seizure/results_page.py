"""report.html: an experiment's systems side by side."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.base.progress import warn
from ictus.io.events import WHOLE_HEAD, Event, is_seizure
from ictus.report.curves import COLOURS, as_data_uri, sweep_figure
from ictus.report.page import clock, write_page
from ictus.report.traces import trace_of
from ictus.signal.recording import open_recording
from ictus.tasks.seizure import comparison, tables
from ictus.tasks.seizure.results_text import provenance
from ictus.tasks.seizure.scored import MOST_ERRORS, REVIEW, Experiment, ScoredSet

_TRACE_SECONDS = 1500  # of EEG in the whole report, about 4 MB with 22 channels
_SECONDS_A_TRACE = (20, 40)


def _errors(
    scored: ScoredSet, review: dict[str, Any], most: int, seconds: float
) -> Iterator[dict[str, Any]]:
    for kind, title in (("misses", "Missed seizure"), ("false_alarms", "False alarm")):
        for error in review[kind][:most]:
            entry = scored.data.recordings[error["recording"]]
            span = error["start"], error["stop"]
            if kind == "misses":
                events = entry.annotation.events
                marks = [e for e in events if e.channel != WHOLE_HEAD and is_seizure(e.label)]
            else:
                marks = [Event(*event) for event in error["events"]]
            shown: dict[str, Any] = {
                "title": f"{title}: {entry.id} at {clock(span[0])}, {span[1] - span[0]:.0f} s"
            }
            try:
                recording = open_recording(
                    entry.path, scored.data.montage, scored.data.read_options
                )
                marker = "the reference" if kind == "misses" else "the detector"
                shown["trace"] = trace_of(recording, span, marks, marker, seconds)
            except IctusError as fault:  # the figures stand even if the corpus has moved
                warn(f"no traces in the report for {entry.id}: {fault}")
                shown["fault"] = "The recording could not be read, so there are no traces."
            yield shown


def _set_data(scored: ScoredSet, most: int, seconds: float) -> dict[str, Any]:
    """What the page's script draws."""
    entries, systems = scored.data.recordings.values(), []
    for index, system in enumerate(scored.systems):
        review = read_json(system.decoded.path / REVIEW)
        systems.append(
            {
                "name": system.name,
                "colour": COLOURS[index % len(COLOURS)],
                "timelines": [review["timelines"].get(entry.id) for entry in entries],
                "errors": list(_errors(scored, review, most, seconds)),
            }
        )
    recordings = [
        {"name": e.id, "patient": e.patient, "end": e.end, "seizures": e.seizures(), "gaps": e.gaps}
        for e in entries
    ]
    return {"recordings": recordings, "systems": systems}


def _set_text(scored: ScoredSet) -> dict[str, Any]:
    return {
        "name": scored.name,
        "description": tables.describe(scored),
        "cautions": tables.cautions(scored),
        "headline": tables.headline(scored),
        "curves": as_data_uri(sweep_figure({s.name: s.score for s in scored.systems})),
        "tables": [
            tables.postprocessing(scored),
            *tables.operating_points(scored),
            *comparison.on_seizure_free(scored),
            *comparison.paired_tests(scored),
            tables.intervals(scored),
            tables.other_metrics(scored),
            tables.by_patient(scored),
        ],
        "systems": [system.name for system in scored.systems],
    }


def write_results_page(path: Path, experiment: Experiment) -> None:
    sets = experiment.sets[::-1]  # eval first
    share = _TRACE_SECONDS / (2 * sum(len(scored.systems) for scored in sets))
    most = max(1, min(MOST_ERRORS, int(share // _SECONDS_A_TRACE[0])))
    seconds = max(_SECONDS_A_TRACE[0], min(_SECONDS_A_TRACE[1], share // most))
    write_page(
        path,
        "report",
        [_set_data(scored, most, seconds) for scored in sets],
        title="Seizure detection results",
        experiment=experiment,
        provenance=provenance(experiment),
        legend=tables.LEGEND,
        sets=[_set_text(scored) for scored in sets],
        most_errors=most,
    )
