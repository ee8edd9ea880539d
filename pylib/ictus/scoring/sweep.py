"""OVLP at every threshold: each unbroken run of scores at or above it is one detection."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictus.io.spans import Span, shared, total
from ictus.scoring.counts import DAY, ratio
from ictus.scoring.roc import count_at_least, seconds_within
from ictus.scoring.tally import delay_figures

Floats = NDArray[np.float64]
_CURVE_POINTS = 200
_MOST_ALARMED = 0.5  # of the background; past it, "always on" would score as one perfect event


class Graded(NamedTuple):
    """One recording: its seizures, and pieces of time in order, each with a score."""

    seizures: Sequence[Span]
    end: float
    gaps: Sequence[Span]
    starts: Floats
    stops: Floats
    scores: Floats

    @classmethod
    def by_second(
        cls, scores: ArrayLike, seizures: Sequence[Span], end: float, gaps: Sequence[Span] = ()
    ) -> "Graded":
        scores = np.asarray(scores, np.float64)
        kept = np.flatnonzero(~seconds_within([*gaps, (end, np.inf)], len(scores), end))
        starts = kept.astype(np.float64)
        return cls(seizures, end, gaps, starts, np.minimum(starts + 1, end), scores[kept])

    def pieces_of_seizures(self, guard: float) -> list[slice]:
        starts, stops = np.reshape(self.seizures, (-1, 2)).T
        firsts = self.stops.searchsorted(starts - guard, "right")
        lasts = self.starts.searchsorted(stops + guard)
        return [slice(*pair) for pair in np.column_stack([firsts, lasts]).tolist()]

    def links(self) -> Floats:
        """The highest threshold at which each piece and the next are one detection."""
        weaker = np.minimum(self.scores[:-1], self.scores[1:])
        return np.where(self.stops[:-1] == self.starts[1:], weaker, -np.inf)


def _false_alarm_steps(recording: Graded, touching: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The scores at which, as the threshold falls, the false alarms go up by one and down by one.

    A run is its pieces less its links, so no threshold has to be tried. A piece, or a link, stops
    counting at the level where it is joined to a piece that touches a seizure.
    """
    links = np.concatenate([[-np.inf], recording.links(), [-np.inf]])  # links[i] leads to piece i
    edges = np.flatnonzero(np.diff(~touching, prepend=False, append=False)).reshape(-1, 2)
    ups, downs = [np.empty(0)], [np.empty(0)]
    for first, last in edges:
        excused = np.maximum(
            np.minimum.accumulate(links[first:last]),
            np.minimum.accumulate(links[last:first:-1])[::-1],
        )
        inner = links[first + 1 : last]
        ups += [recording.scores[first:last], np.minimum.reduce([excused[:-1], excused[1:], inner])]
        downs += [excused, inner]
    return np.concatenate(ups), np.concatenate(downs)


class Sweep:
    """Exact hits and false alarms of a set of recordings, as functions of the threshold."""

    def __init__(self, recordings: Sequence[Graded], guard: float = 0.0) -> None:
        self._recordings, self._guard = recordings, guard
        self.seconds = sum(each.end - total(each.gaps) for each in recordings)
        self.background = self.seconds - sum(
            total(each.seizures) - total(shared(each.seizures, each.gaps)) for each in recordings
        )
        peaks, parts = [], []
        for each in recordings:
            touching = np.zeros(len(each.scores), bool)
            for pieces in each.pieces_of_seizures(guard):
                touching[pieces] = True
                peaks.append(each.scores[pieces].max(initial=-np.inf))
            lengths = (each.stops - each.starts)[~touching]
            parts.append((*_false_alarm_steps(each, touching), each.scores[~touching], lengths))
        ups, downs, quiet, lengths = map(np.concatenate, zip(*parts, strict=True))
        self._peaks, self._ups, self._downs = np.sort(peaks), np.sort(ups), np.sort(downs)
        self.thresholds = self._usable_thresholds(quiet, lengths)

    def _usable_thresholds(self, quiet: Floats, lengths: Floats) -> Floats:
        """Every level at which a count changes, the strictest first."""
        levels = np.unique(np.concatenate([self._peaks, self._downs, quiet]))[::-1]
        order = np.argsort(-quiet)
        too_much = quiet[order][np.cumsum(lengths[order]) > _MOST_ALARMED * self.background]
        return levels[levels > too_much.max(initial=-np.inf)]

    def counts(self, thresholds: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Hits and false alarms at each threshold."""
        false_alarms = count_at_least(self._ups, thresholds) - count_at_least(
            self._downs, thresholds
        )
        return count_at_least(self._peaks, thresholds), false_alarms

    def threshold_for(self, budget: float) -> float | None:
        """The last threshold, coming down, before the false alarms per 24 h exceed `budget`."""
        over = self.counts(self.thresholds)[1] * DAY > budget * self.seconds
        allowed = self.thresholds[: np.argmax(over) if over.any() else None]
        return float(allowed[-1]) if len(allowed) else None

    def onset_delays(self, threshold: float) -> list[float]:
        delays = []
        for each in self._recordings:
            if each.seizures:
                firsts = np.flatnonzero(np.concatenate([[True], each.links() < threshold]))
            for span, pieces in zip(
                each.seizures, each.pieces_of_seizures(self._guard), strict=True
            ):
                if len(above := np.flatnonzero(each.scores[pieces] >= threshold)):
                    first = firsts[np.searchsorted(firsts, pieces.start + above[0], "right") - 1]
                    delays.append(float(each.starts[first] - span[0]))
        return delays

    def curve(self, points: int = _CURVE_POINTS) -> dict[str, list[float]]:
        """About `points` thresholds, spread over both the hits and the false alarms."""
        hits, false_alarms = self.counts(self.thresholds)
        kept = np.arange(len(hits))
        if len(kept) > points:
            most = np.maximum.accumulate(false_alarms)
            steps = np.searchsorted(most, np.geomspace(1, max(most[-1], 1), points // 2))
            by_hits = np.searchsorted(hits, np.linspace(0, hits[-1], points // 2))
            kept = np.unique(np.concatenate([by_hits, steps, [kept[-1]]]).clip(0, kept[-1]))
        return {
            "threshold": self.thresholds[kept].tolist(),
            "hits": hits[kept].tolist(),
            "false_alarms": false_alarms[kept].tolist(),
            "sensitivity": [100 * ratio(count, len(self._peaks)) for count in hits[kept].tolist()],
            "fa_24h": [DAY * ratio(count, self.seconds) for count in false_alarms[kept].tolist()],
        }

    def operating_point(self, budget: float, threshold: float | None) -> dict[str, Any]:
        """The figures at a threshold meant for `budget`. None is a threshold that nothing meets."""
        level = np.inf if threshold is None else threshold
        hits, false_alarms = map(int, self.counts(level))
        return {
            "budget": budget,
            "threshold": threshold,
            "targets": len(self._peaks),
            "hits": hits,
            "false_alarms": false_alarms,
            "sensitivity": 100 * ratio(hits, len(self._peaks)),
            "fa_24h": DAY * ratio(false_alarms, self.seconds),
            "onset_delay": delay_figures(self.onset_delays(level)),
            "enough_background": budget * self.background >= DAY,  # to expect one false alarm
        }

    def figures(
        self, budgets: Sequence[float], chosen: Mapping[float, float | None] | None = None
    ) -> dict[str, Any]:
        """The curve, the points read off it, and those at thresholds `chosen` on other data."""
        figures = {
            "curve": self.curve(),
            "read_off": [self.operating_point(rate, self.threshold_for(rate)) for rate in budgets],
        }
        if chosen is not None:
            figures["chosen_on_dev"] = [self.operating_point(*point) for point in chosen.items()]
        return figures
