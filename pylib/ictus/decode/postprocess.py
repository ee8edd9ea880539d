"""From a detection to events: the four channel rules, or a threshold on the graded score."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ictus.base.files import read_json
from ictus.base.options import Options, option
from ictus.decode.detector import Detection
from ictus.io.events import Event
from ictus.io.spans import Span, joined
from ictus.models.manifest import TUNED_POSTPROCESSING, Model

_FULL_MONTAGE = 22


@dataclass(frozen=True, kw_only=True)
class PostprocessOptions(Options):
    conf_name = "postprocess"

    min_posterior: float = option("rule 1: lowest posterior of a channel's event", at_least=0)
    drop_electrodes: tuple[str, ...] = option("rule 2: channels with these are ignored")
    min_duration: float = option("rule 3: shortest event, in seconds", at_least=0)
    min_channels: float = option("rule 4: fewest channels, out of 22, that see it", at_least=0)
    at_once: bool = option("rule 4 keeps only the time when that many see it together", False)
    merge_gap: float = option("join events that are closer than this many seconds", 0.0, at_least=0)
    threshold: float = option("lowest graded score, where the rules do not apply", at_least=0)
    use_channels: bool = option("apply the rules if the system decodes each channel", True)
    hysteresis: float = option(
        "an event lasts until the score is this far below --threshold, in log odds", 0.0, at_least=0
    )
    acoustic_scale: float = option(
        "decode each channel's graded scores anew at this weight; 0 keeps the decoder's events",
        0.0,
        at_least=0,
    )
    class_bias: float = option("with --acoustic-scale: log odds added in favour of seizure", 0.0)

    @property
    def release(self) -> float:
        """The lowest score that keeps an event going."""
        if not self.hysteresis or self.threshold >= 1:
            return self.threshold
        lowered = self.threshold * math.exp(-self.hysteresis)
        return lowered / (lowered + 1 - self.threshold)

    def unprocessed(self) -> "PostprocessOptions":
        """These settings with every rule off."""
        alone = replace(self, min_posterior=0, drop_electrodes=(), min_channels=0)
        return replace(alone, min_duration=0, merge_gap=0, hysteresis=0)

    def at_threshold(self, threshold: float) -> "PostprocessOptions":
        """Decide by the graded score, whatever the system."""
        return replace(self, threshold=threshold, use_channels=False)


def operating_point(model: Model) -> PostprocessOptions:
    """The settings tuned on dev if there are any, else the published ones and the system's own."""
    tuned = model.directory / TUNED_POSTPROCESSING
    if tuned.is_file():
        return PostprocessOptions.from_dict(read_json(tuned))
    published = PostprocessOptions.load()
    return replace(published, hysteresis=model.options.get("hysteresis", published.hysteresis))


def _bridged(spans: list[Span], gap: float) -> list[Span]:
    """Sorted spans that lie within `gap` of each other become one."""
    result: list[Span] = []
    for start, stop in spans:
        close = result and start - result[-1][1] <= gap
        result.append((result.pop()[0] if close else start, stop))
    return result


def lasts(start: float, stop: float, options: PostprocessOptions) -> bool:
    return stop - start >= options.min_duration - 1e-6


def _whole_events(events: Iterable[Event]) -> list[Event]:
    """Rejoin a channel's events that were cut where one stretch ends and the next begins."""
    whole: list[Event] = []
    for event in sorted(events, key=lambda event: (event.channel, event.start)):
        if whole and whole[-1].channel == event.channel and whole[-1].stop >= event.start:
            lengths = [max(one.stop - one.start, 1e-6) for one in (whole[-1], event)]
            confidences = whole[-1].confidence, event.confidence
            confidence = round(float(np.average(confidences, weights=lengths)), 6)
            whole[-1] = whole[-1]._replace(stop=event.stop, confidence=confidence)
        else:
            whole.append(event)
    return sorted(whole)


def _is_dropped(channel: str, options: PostprocessOptions) -> bool:
    return not set(channel.split("-")).isdisjoint(map(str.upper, options.drop_electrodes))


def surviving_events(detection: Detection, options: PostprocessOptions) -> list[Event]:
    """The channels' events after rules 1 to 3."""
    dropped = {channel for channel in detection.channels if _is_dropped(channel, options)}
    return [
        event
        for event in _whole_events(detection.events)
        if event.confidence >= options.min_posterior
        and event.channel not in dropped
        and lasts(event.start, event.stop, options)
    ]


def channels_needed(detection: Detection, options: PostprocessOptions) -> int:
    """`min_channels` scaled to the channels that carry a signal."""
    assert detection.channel_scores is not None
    present = int(detection.channel_scores.any(axis=1).sum())
    return max(1, math.floor(options.min_channels * present / _FULL_MONTAGE + 0.5))


def agreed_spans(events: list[Event], needed: int, options: PostprocessOptions) -> list[Span]:
    """Rule 4 on events in order of onset."""
    if not options.at_once:
        spans, onsets = joined(events), [event.start for event in events]
        members = (
            events[bisect.bisect_left(onsets, start) : bisect.bisect_left(onsets, stop)]
            for start, stop in spans
        )
        counts = (len({event.channel for event in group}) for group in members)
        return [span for span, count in zip(spans, counts, strict=True) if count >= needed]
    edges = sorted([(event.start, 1) for event in events] + [(event.stop, -1) for event in events])
    spans, active, onset = [], 0, 0.0
    for time, step in edges:
        active += step
        if step > 0 and active == needed:
            onset = time
        elif step < 0 and active == needed - 1:
            spans.append((onset, time))
    return spans


def spans_above(detection: Detection, threshold: float, release: float = math.inf) -> list[Span]:
    """From where the score reaches `threshold` for as long as it stays at that or `release`."""
    scores = detection.scores
    above = (scores >= min(threshold, release)) & (scores > 0)
    edges = np.flatnonzero(np.diff(above, prepend=False, append=False)).reshape(-1, 2)
    onsets = np.append(np.flatnonzero(scores >= threshold), len(scores))
    edges[:, 0] = onsets[onsets.searchsorted(edges[:, 0])]
    edges = edges[edges[:, 0] < edges[:, 1]]
    return list(map(tuple, np.minimum(edges, detection.duration).tolist()))


def finished(spans: list[Span], detection: Detection, options: PostprocessOptions) -> list[Span]:
    """Join neighbours, cut out the recording's gaps, and drop what is then too short."""
    spans = _bridged(spans, options.merge_gap)
    for gap_start, gap_stop in detection.gaps:
        halves = (((a, min(b, gap_start)), (max(a, gap_stop), b)) for a, b in spans)
        spans = [half for pair in halves for half in pair if half[1] > half[0]]
    return [span for span in spans if lasts(*span, options)]


def uses_rules(detection: Detection, options: PostprocessOptions) -> bool:
    return options.use_channels and detection.channel_scores is not None


def postprocess(detection: Detection, options: PostprocessOptions) -> list[Event]:
    """Whole-head events, whose confidence is their mean score, each followed by its channels'."""
    if options.acoustic_scale:
        from ictus.decode.rescoring import rescored

        detection = rescored(detection, options.acoustic_scale, options.class_bias)
    if uses_rules(detection, options):
        by_channel = surviving_events(detection, options)
        spans = agreed_spans(by_channel, channels_needed(detection, options), options)
    else:
        by_channel = _whole_events(detection.events)
        spans = spans_above(detection, options.threshold, options.release)
    starts, stops = (np.array([event[edge] for event in by_channel]) for edge in (0, 1))
    events = []
    for start, stop in finished(spans, detection, options):
        score = detection.scores[int(start) : math.ceil(stop)].mean()
        events.append(Event(start, stop, confidence=round(float(score), 4)))
        for index in np.flatnonzero((starts < stop) & (stops > start)):
            one = by_channel[index]
            events.append(one._replace(start=max(one.start, start), stop=min(one.stop, stop)))
    return events
