"""The settings that tuning tries, and what each of them finds in a recording."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.options import Options, option
from ictus.corpora.entries import RecordingEntry
from ictus.decode import postprocess as rules
from ictus.decode.detector import Detection
from ictus.decode.postprocess import PostprocessOptions
from ictus.decode.rescoring import rescored
from ictus.io.spans import Span, overlapped, shared, total

Grid = list[PostprocessOptions]


@dataclass(frozen=True, kw_only=True)
class TuneOptions(Options):
    conf_name = "tune"

    min_posteriors: tuple[float, ...] = option("values to try for rule 1", at_least=0)
    min_durations: tuple[float, ...] = option("values to try for rule 3", at_least=0)
    min_channels: tuple[float, ...] = option("values to try for rule 4", at_least=0)
    merge_gaps: tuple[float, ...] = option("gaps to try closing, in seconds", at_least=0)
    thresholds: tuple[float, ...] = option("values to try on the graded score", at_least=0)
    hystereses: tuple[float, ...] = option("values to try with each threshold", (0.0,), at_least=0)
    acoustic_scales: tuple[float, ...] = option("values to try for rescoring", (), at_least=1e-6)
    class_biases: tuple[float, ...] = option("values to try with each of those scales", (0.0,))
    max_fa_24h: float = option("false alarms a day to stay within; inf for any", at_least=0)
    max_in_alarm: float = option(
        "per cent of the time that may be in false alarm", 100.0, at_least=0
    )
    cautious_share: float = option(
        "with too little background to test the budget, alarm as briefly as will find this share "
        "of the seizures that the best setting finds; 0 takes the best",
        0.0,
        at_least=0,
    )


class Tally(NamedTuple):
    """What one setting does. Times are in seconds."""

    targets: Any
    hits: Any
    false_alarms: Any
    seconds: Any
    seizure: Any
    marked: Any
    both: Any  # seizure, and marked
    falsely_marked: Any  # by alarms that touch no seizure


def make_grid(published: PostprocessOptions, options: TuneOptions, sample: Detection) -> Grid:
    """The given settings come first, and so win a tie."""

    def varied(**axes: tuple[Any, ...]) -> Iterator[PostprocessOptions]:
        axes |= {"min_duration": options.min_durations, "merge_gap": options.merge_gaps}
        for values in itertools.product(*axes.values()):
            yield replace(published, **dict(zip(axes, values, strict=True)))

    graded = {"threshold": options.thresholds, "hysteresis": options.hystereses}
    if not rules.uses_rules(sample, published):
        return [published, *varied(**graded)]
    return [
        published,
        *varied(
            min_posterior=options.min_posteriors,
            min_channels=options.min_channels,
            at_once=(True, False),
        ),
        *varied(
            acoustic_scale=options.acoustic_scales,
            class_bias=options.class_biases,
            min_posterior=(0.0,),
            min_channels=options.min_channels,
            at_once=(True,),
        ),
        *varied(**graded, use_channels=(False,)),
    ]


def _unfinished_spans(grid: Grid, detection: Detection) -> Iterator[list[Span]]:
    """Each setting's spans before `finished`. Settings share whatever they agree on."""
    decodes: dict[Any, Detection] = {}
    events: dict[Any, Any] = {}
    spans: dict[Any, list[Span]] = {}
    for point in grid:
        key: Any
        if not rules.uses_rules(detection, point):
            if (key := (point.threshold, point.hysteresis)) not in spans:
                spans[key] = rules.spans_above(detection, point.threshold, point.release)
        else:
            if (search := (point.acoustic_scale, point.class_bias)) not in decodes:
                decodes[search] = rescored(detection, *search)
            if (kept := (search, point.min_posterior, point.min_duration)) not in events:
                events[kept] = rules.surviving_events(decodes[search], point)
            if (key := (kept, point.min_channels, point.at_once)) not in spans:
                needed = rules.channels_needed(detection, point) if events[kept] else 1
                spans[key] = rules.agreed_spans(events[kept], needed, point)
        yield spans[key]


def tally(grid: Grid, detection: Detection, entry: RecordingEntry) -> NDArray[np.float64]:
    """A row for each setting, with the columns of Tally."""
    reference, seconds = entry.seizures(), entry.signal_seconds

    @cache
    def row(*alarms: Span) -> Tally:
        true = overlapped(alarms, reference)
        false = [alarm for alarm, is_true in zip(alarms, true, strict=True) if not is_true]
        counts = len(reference), sum(overlapped(reference, alarms)), len(false)
        times = total(reference), total(alarms), total(shared(reference, alarms)), total(false)
        return Tally(*counts, seconds, *times)

    found = zip(grid, _unfinished_spans(grid, detection), strict=True)
    return np.array([row(*rules.finished(spans, detection, point)) for point, spans in found])
