"""Applying a trained model to recordings, a stretch at a time."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ictus.base.errors import IctusError
from ictus.base.options import flag
from ictus.decode.detector import Detection, Detector
from ictus.decode.driver import assemble, score_stretches
from ictus.decode.postprocess import postprocess
from ictus.decode.task import Findings, task_function
from ictus.detection.operating_point import OperatingPoint
from ictus.detection.result import Result, holds_result, label_files, write_result
from ictus.detection.trained_model import STARTER, AnyModel, AnyPath, TrainedModel, load_model
from ictus.features.compute import PatientFrames, Watcher
from ictus.features.stretch import Stretch
from ictus.io.events import WHOLE_HEAD, Event
from ictus.io.source import ArraySource, SignalSource
from ictus.signal.recording import ReadOptions, Recording, open_source

if TYPE_CHECKING:
    from ictus.report.trends import Trends

_LOWEST_TREND_RATE = 50


@dataclass(frozen=True)
class Patient:
    """What is learnt, without labels, from all the recordings of one patient."""

    frames: PatientFrames
    detector: Detector


class Pipeline:
    """A model and the user's choices, checked once for any number of recordings."""

    def __init__(
        self,
        model: AnyModel,
        read_options: ReadOptions,
        type_model: AnyModel = None,
        **choices: float | None,
    ) -> None:
        """`choices` are those of an OperatingPoint."""
        self.model, self._read_options = load_model(model), read_options
        self._type_model = None if type_model is None else load_model(type_model)
        if self.model.task != "seizure":
            for name, value in (choices | {"type_model": type_model}).items():
                if value is not None:
                    raise IctusError(f"{self.model.path}: {flag(name)} needs a detector")
            self._apply = _required(self.model, "apply", "cannot be applied to a recording")
            return
        self._detector, self._alarm = self.model.detector, OperatingPoint(self.model, **choices)
        if self._type_model:
            self._name_seizures = _required(self._type_model, "name_seizures", "names no seizures")

    def open(self, source: SignalSource) -> Recording:
        return Recording(source, self.model.front_end.montage, self._read_options)

    def meet(self, recordings: Sequence[Recording]) -> Patient | None:
        """Normalise and adapt to the patient of these recordings, if the model does either."""
        if self.model.task != "seizure":
            return None
        frames = PatientFrames(recordings, self.model.front_end)

        def everything() -> Iterator[Stretch]:
            return (stretch for recording in recordings for stretch in frames.of(recording))

        detector = self._detector
        return Patient(
            frames, detector.adapted(everything) if detector.adapts_to_patient else detector
        )

    def run(
        self, recording: Recording, name: str, out: Path | None, patient: Patient | None = None
    ) -> Result:
        """Find what there is to find and, given `out`, write it there."""
        if out:
            _spare_references(recording, out, name, self.model.task)
        patient = patient or self.meet([recording])
        if patient is None:
            result = self._result(recording, name, self._apply(self.model.stored, recording), [])
            if out:
                write_result(out, result)
            return result

        trends = self._trends(recording) if out else None
        detection = _decode(recording, name, patient, trends.add if trends else None)
        detection = replace(detection, scores=self._alarm.corrected(detection.scores))
        events, notes = postprocess(detection, self._alarm.point), _silence(detection, recording)
        if self._type_model:
            events = self._with_types(self._type_model, recording, events)
        result = self._result(recording, name, Findings(events, detection.scores), notes)
        if out:
            from ictus.report.review import write_review_page

            write_result(out, result)
            page, facts = out / f"{name}.html", self._facts()
            write_review_page(
                page,
                recording,
                detection,
                events,
                trends=trends,
                facts=facts,
                notes=result.warnings,
            )
        return result

    def _trends(self, recording: Recording) -> "Trends | None":
        from ictus.report.trends import Trends

        options = self.model.front_end.options
        if min(options.rate, 2 * options.high_freq) < _LOWEST_TREND_RATE:
            return None  # the page reads the recording by itself
        return Trends(recording.channels, recording.end)

    def _with_types(
        self, model: TrainedModel, recording: Recording, events: list[Event]
    ) -> list[Event]:
        seizures = [event for event in events if event.channel == WHOLE_HEAD]
        if not seizures:
            return events
        own = Recording(recording.source, model.front_end.montage, self._read_options)
        named = dict(zip(seizures, self._name_seizures(model.stored, own, seizures), strict=True))
        return [named.get(event, event) for event in events]

    def _facts(self) -> dict[str, str]:
        name = "the starter model" if self.model.path == STARTER else self.model.system
        return {"Model": name, "Operating point": self._alarm.description}

    def _result(
        self, recording: Recording, name: str, findings: Findings, notes: list[str]
    ) -> Result:
        return Result(
            name,
            self.model.task,
            recording.end,
            tuple(recording.gaps),
            recording.channels,
            tuple(event for event in findings.events if event.channel == WHOLE_HEAD),
            tuple(event for event in findings.events if event.channel != WHOLE_HEAD),
            findings.scores,
            findings.summary,
            (*recording.warnings, *notes),
        )


def _required(model: TrainedModel, function: str, lack: str) -> Callable[..., Any]:
    with model.blamed():
        found = None if model.task == "seizure" else task_function(model.stored, function)
    if found is None:
        raise IctusError(f"{model.path}: a model of the {model.task} task {lack}; name another")
    return found


def _decode(recording: Recording, name: str, patient: Patient, watch: Watcher | None) -> Detection:
    scored = score_stretches(patient.detector, patient.frames.of(recording, name, watch))
    return assemble(name, recording.end, recording.gaps, recording.channels, scored)


def _silence(detection: Detection, recording: Recording) -> list[str]:
    """No alarm must not pass for no seizure where nothing could be judged."""
    unjudged = int(recording.duration - np.count_nonzero(detection.scores))
    if unjudged <= len(recording.gaps):
        return []
    return [f"{unjudged} s are flat or saturated on every channel and could not be judged"]


def _spare_references(recording: Recording, out: Path, name: str, task: str) -> None:
    folder = Path(recording.name).absolute().parent
    if out.is_dir() and out.samefile(folder) and not holds_result(out, name):
        for path in filter(Path.exists, label_files(out, name, task)):
            raise IctusError(f"{path}: these labels would be overwritten; give another --out")


def detect(
    source: AnyPath | ArrayLike,
    model: AnyModel = None,
    *,
    labels: Sequence[str] | None = None,
    rate: float | None = None,
    channel_map: AnyPath | Mapping[str, str] | None = None,
    unit: str | None = None,
    threshold: float | None = None,
    false_alarms: float | None = None,
    prior: float | None = None,
    type_model: AnyModel = None,
    out: AnyPath | None = None,
) -> Result:
    """Apply a model, or else the starter model, to a file or to (signal, sample) in microvolts.

    An array needs the `labels` of its rows and its `rate` in Hz. The other options are those of
    `ictus detect`, whose files are written if `out` names a directory.
    """
    choices = {"threshold": threshold, "false_alarms": false_alarms, "prior": prior}
    pipeline = Pipeline(model, ReadOptions.of(channel_map, unit), type_model, **choices)
    signals: SignalSource
    if isinstance(source, str | os.PathLike):
        if labels is not None or rate is not None:
            raise IctusError(f"{source}: a file has its own labels and rate; see channel_map")
        signals, name = open_source(Path(source)), Path(source).stem
    elif labels is None or rate is None:
        raise IctusError("an array needs labels=[...] for its rows and rate= in Hz")
    else:
        signals, name = ArraySource(source, labels, rate), "array"
    return pipeline.run(pipeline.open(signals), name, None if out is None else Path(out))
