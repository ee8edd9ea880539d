"""The events that the postprocessor makes of a graded score, one second at a time."""

from ictus.decode.postprocess import PostprocessOptions, lasts
from ictus.io.events import Event


class LiveEvents:
    """Appends to `alarms` once a seizure is certain, and to `events` once it is over."""

    def __init__(self, options: PostprocessOptions) -> None:
        self._options = options
        self._event: Event | None = None  # so far
        self._sum = self._count = 0.0  # of the scores since its start
        self._is_held = False  # the last second was above the threshold, or held by hysteresis

    def add(
        self, start: float, stop: float, score: float, alarms: list[float], events: list[Event]
    ) -> None:
        self._sum, self._count, before = self._sum + score, self._count + 1, self._event
        lowest = self._options.release if self._is_held else self._options.threshold
        self._is_held = score >= lowest and score > 0
        if self._is_held:
            if before is None:
                self._sum, self._count = score, 1
            onset = before.start if before else start
            self._event = Event(onset, stop, confidence=round(self._sum / self._count, 4))
            if self._is_long_enough(self._event) and not self._is_long_enough(before):
                alarms.append(onset)
        elif before and stop - before.stop > self._options.merge_gap:
            self.end(events)

    def end(self, events: list[Event]) -> None:
        if self._event and self._is_long_enough(self._event):
            events.append(self._event)
        self._event, self._is_held = None, False

    def _is_long_enough(self, event: Event | None) -> bool:
        return event is not None and lasts(event.start, event.stop, self._options)
