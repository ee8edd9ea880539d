"""From the last pass to time-aligned events. Recipes and `detect` both come here."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ictus.base.progress import warn
from ictus.decode.detector import StretchScores
from ictus.decode.driver import assemble
from ictus.features.compute import PatientFrames
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.io.events import WHOLE_HEAD, Event
from ictus.models.manifest import Model
from ictus.signal.recording import Recording
from ictus.systems.epochwise.seconds import graded
from ictus.tasks.events.classes import ClassOptions
from ictus.tasks.events.classifier import Classifier, Passes, target_log_odds
from ictus.tasks.protocol import Findings


def events_of(stretch: Stretch, passes: Passes, classes: ClassOptions) -> list[Event]:
    """Each run of one class, timed from the stretch's start.

    It is repeated on the channels where the first pass, over the same run, prefers that class.
    """
    last, end, events = passes.whole_head[-1], stretch.num_frames / FRAMES_PER_SECOND, []
    best = last.argmax(axis=1)
    starts = np.flatnonzero(np.diff(best, prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(best)], strict=True):
        if (label := best[start]) != classes.background_index:
            event = Event(float(start), min(float(stop), end), classes.classes[label])
            events.append(event._replace(confidence=float(np.exp(last[start:stop, label]).mean())))
            means = np.exp(passes.by_channel[:, start:stop]).mean(axis=1)
            events += [
                event._replace(channel=channel, confidence=float(own[label]))
                for channel, own in zip(stretch.channels, means, strict=True)
                if own.argmax() == label
            ]
    return events


def _rejoined(events: Iterable[Event]) -> list[Event]:
    """Events that were cut only because one stretch ended and the next began become one."""
    whole: list[Event] = []
    for event in sorted(events, key=lambda event: (event.channel, event.start)):
        before = whole[-1] if whole else None
        if before and before[1:4] == (event.start, event.label, event.channel):
            lengths = [one.stop - one.start for one in (before, event)]
            confidence = np.average([before.confidence, event.confidence], weights=lengths)
            whole[-1] = before._replace(stop=event.stop, confidence=float(confidence))
        else:
            whole.append(event)
    return sorted(whole)


def findings_of(
    name: str, end: float, classified: Iterable[tuple[Stretch, Passes]], classes: ClassOptions
) -> Findings:
    """One recording's events, and for each second a graded score for the target classes."""
    unjudged = 0

    def scored() -> Iterator[tuple[Stretch, StretchScores]]:
        nonlocal unjudged
        for stretch, passes in classified:
            unjudged += int((~passes.has_signal).sum())
            scores = graded(target_log_odds(passes.whole_head[-1], classes))
            yield stretch, replace(scores, events=events_of(stretch, passes, classes))

    found = assemble(name, end, (), (), scored())
    events = _rejoined(found.events)
    seconds = dict.fromkeys((one for one in classes.classes if one != classes.background), 0.0)
    for event in events:
        if event.channel == WHOLE_HEAD:
            seconds[event.label] += event.stop - event.start
    summary = {f"{label}_seconds": round(total, 1) for label, total in seconds.items()}
    if unjudged:
        warn(f"{name}: {unjudged} s are flat or saturated on every channel and were not judged")
    return Findings(events, found.scores, summary | {"unjudged_seconds": unjudged})


def apply(model: Model, recording: Recording) -> Findings:
    classifier = Classifier(model)
    stretches = PatientFrames([recording], FrontEnd.from_dict(model.front_end)).of(recording)
    classified = ((stretch, classifier.classify(stretch)) for stretch in stretches)
    return findings_of(str(recording.name), recording.end, classified, classifier.classes)
