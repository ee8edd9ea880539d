"""Applying a trained model to recordings, a stretch at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ictus.base.errors import IctusError
from ictus.base.options import flag
from ictus.base.progress import progress
from ictus.decode.detector import Detector
from ictus.decode.driver import assemble, score_stretches
from ictus.decode.postprocess import postprocess
from ictus.detection.operating_point import OperatingPoint
from ictus.detection.result import Result
from ictus.detection.timeline import Part, Share, result_of, shares_of
from ictus.detection.trained_model import STARTER, AnyModel, TrainedModel, load_model
from ictus.features.compute import PatientFrames
from ictus.features.stretch import Stretch
from ictus.io.events import WHOLE_HEAD, Event
from ictus.io.source import SignalSource
from ictus.io.timeline import JoinedSource
from ictus.signal.quality import Fault, find_faults, joined_faults
from ictus.signal.recording import ReadOptions, Recording, cut_runs
from ictus.tasks import load_task
from ictus.tasks.protocol import Findings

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
        self.finds_seizures = self.model.task == "seizure"
        self._type_model = None if type_model is None else load_model(type_model)
        if not self.finds_seizures:
            for name, value in (choices | {"type_model": type_model}).items():
                if value is not None:
                    raise IctusError(f"{self.model.path}: {flag(name)} needs a detector")
            self._apply = load_task(self.model.task, self.model.path).apply
            return
        self._detector, self._alarm = self.model.detector, OperatingPoint(self.model, **choices)
        if typing := self._type_model:
            if (name_seizures := load_task(typing.task, typing.path).name_seizures) is None:
                raise IctusError(
                    f"{typing.path}: a model of the {typing.task} task names no seizures; "
                    "name another"
                )
            self._name_seizures = name_seizures

    def open(self, source: SignalSource) -> Recording:
        return Recording(source, self.model.front_end.montage, self._read_options)

    def joined(self, parts: Sequence[Part]) -> Recording:
        if len(parts) == 1:
            return parts[0].recording
        return self.open(JoinedSource([part.recording.source for part in parts]))

    def meet(self, recordings: Sequence[Recording]) -> Patient:
        """Normalise and adapt to the patient of these recordings, if the model does either."""
        frames = PatientFrames(recordings, self.model.front_end)

        def everything() -> Iterator[Stretch]:
            return (stretch for recording in recordings for stretch in frames.of(recording))

        detector = self._detector
        return Patient(
            frames, detector.adapted(everything) if detector.adapts_to_patient else detector
        )

    def find(self, parts: Sequence[Part], patient: Patient | None = None) -> list[Share]:
        """What there is to find in files that make one timeline, or in one file."""
        whole, name = self.joined(parts), parts[0].name
        if not self.finds_seizures:
            findings = self._apply(self.model.stored, whole)
            result = result_of(parts[0], self.model.task, findings, find_faults(whole))
            return [Share(parts[0], result)]

        patient, faults = patient or self.meet([whole]), list[Fault]()
        trends = self._trends(parts)
        stretches = patient.frames.of(whole, name, trends.add if trends else None)
        if len(parts) > 1:  # no file is reported until all are done
            stretches = progress(stretches, "half hours of the timeline", len(cut_runs(whole.runs)))
        scored = score_stretches(patient.detector, _noting_faults(stretches, faults))
        detection = assemble(name, whole.end, whole.gaps, whole.channels, scored)
        detection = replace(detection, scores=self._alarm.corrected(detection.scores))
        events = postprocess(detection, self._alarm.point)
        if self._type_model:
            events = self._with_types(self._type_model, whole, events)
        shares = shares_of(parts, Findings(events, detection.scores), joined_faults(faults))
        return [replace(share, trends=trends) for share in shares]

    def write(self, share: Share) -> Result:
        """Write a file's results, if it has anywhere for them to go."""
        outputs, result, page = share.part.outputs, share.result, ""
        if outputs and outputs.page and result.scores is not None:
            from ictus.report.review import review_page

            model = "the starter model" if self.model.path == STARTER else self.model.system
            page = review_page(
                share.part.recording,
                result.name,
                result.scores,
                result.annotation.events,
                faults=result.faults,
                trends=share.trends,
                facts={"Model": model, "Operating point": self._alarm.description},
                notes=[*share.links(), *result.warnings],
            )
        if outputs:
            outputs.write(result, share.remarks(), page)
        return result

    def _trends(self, parts: Sequence[Part]) -> "Trends | None":
        """Trends that grow as the signal passes. Without them, a page reads its file again."""
        options, (recording, _, outputs) = self.model.front_end.options, parts[0]
        is_wide = min(options.rate, 2 * options.high_freq) >= _LOWEST_TREND_RATE
        if not (len(parts) == 1 and outputs and outputs.page and is_wide):
            return None
        from ictus.report.trends import Trends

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


def _noting_faults(stretches: Iterable[Stretch], faults: list[Fault]) -> Iterator[Stretch]:
    for stretch in stretches:
        faults += stretch.faults
        yield stretch
