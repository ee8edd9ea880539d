"""Every metric's counts, pooled over recordings, and the figures that follow from them."""

import statistics
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import Any

from ictus.io.spans import Span, shared, total
from ictus.scoring.atwv import term_counts, term_weighted_value
from ictus.scoring.counts import DAY, Counts, rates, ratio
from ictus.scoring.dpalign import align
from ictus.scoring.epoch import Matrix, add_epochs, class_kappa, kappa
from ictus.scoring.ovlp import ovlp
from ictus.scoring.rules import Rules
from ictus.scoring.szcore import SzcoreCounts, szcore
from ictus.scoring.taes import taes
from ictus.scoring.tracks import Pair, event_spans, spans_by_class

Figures = dict[str, Any]
NEDC_METRICS = ("ovlp", "taes", "epoch", "dpalign")
_SUMMED = ("targets", "hits", "misses", "false_alarms", "insertions", "deletions", "fa_24h")


def onset_delays(reference: Sequence[Span], hypothesis: Sequence[Span]) -> list[float]:
    """For each reference that is hit, how much later its first hypothesis starts."""
    stops, delays = [stop for _, stop in hypothesis], []
    for start, stop in reference:
        at = bisect_right(stops, start)
        if at < len(stops) and hypothesis[at][0] < stop:
            delays.append(hypothesis[at][0] - start)
    return delays


def delay_figures(delays: Sequence[float]) -> Figures:
    return {
        "count": len(delays),
        "median": statistics.median(delays) if delays else None,
        "mean": statistics.fmean(delays) if delays else None,
    }


def short_background_note(background: float, seconds: float) -> str | None:
    if background >= DAY or not seconds:
        return None
    amount = f"{background / 3600:.1f} h" if background >= 3600 else f"{background / 60:.1f} min"
    return (
        f"{amount} of background is too little for a false-alarm rate per 24 h to mean much: "
        f"one false alarm moves it by {DAY / seconds:.1f}"
    )


class Tally:
    """The counts of some recordings."""

    def __init__(self, rules: Rules, pairs: Iterable[Pair] = ()) -> None:
        self.rules, size = rules, len(rules.names)
        self.recordings, self.seconds, self.background = 0, 0.0, 0.0
        self.counts = {name: [Counts()] * size for name in ("ovlp", "taes", "atwv")}
        self.epochs = [[0] * size for _ in range(size)]
        # The last row holds insertions, and the last column deletions.
        self.aligned = [[0] * (size + 1) for _ in range(size + 1)]
        self.szcore_events, self.szcore_samples = SzcoreCounts(), SzcoreCounts()
        self.delays: list[float] = []
        for pair in pairs:
            self.add(pair)

    def add(self, pair: Pair) -> None:
        rules, size = self.rules, len(self.rules.names)
        sides = pair.reference, pair.hypothesis
        references, hypotheses = (spans_by_class(track, size) for track in sides)
        self.recordings += 1
        self.seconds += pair.end - total(pair.gaps)
        quiet = references[rules.null]
        self.background += total(quiet) - total(shared(quiet, pair.gaps))
        for kind, (wanted, given) in enumerate(zip(references, hypotheses, strict=True)):
            self.counts["ovlp"][kind] += ovlp(wanted, given, rules.guard)
            self.counts["taes"][kind] += taes(wanted, given)
            self.counts["atwv"][kind] += term_counts(wanted, given, pair.end)
            if kind != rules.null:
                self.delays += onset_delays(wanted, given)
        add_epochs(self.epochs, *sides, rules.epoch, pair.gaps)
        wanted_kinds, given_kinds = ([kind for _, _, kind in track] for track in sides)
        for row, column in align(wanted_kinds, given_kinds, rules.penalties):
            if row != -1 and column != -1:  # odd penalties can pair a sentinel with a class
                self.aligned[size if row is None else row][size if column is None else column] += 1
        wanted, given = (event_spans(track, rules.null) for track in sides)
        events, samples = szcore(wanted, given, pair.end, pair.gaps, exact=rules.szcore_exact)
        self.szcore_events += events
        self.szcore_samples += samples

    def of_events(self, metric: str) -> Counts:
        """OVLP's or TAES's counts over all classes but the background."""
        counts = self.counts[metric]
        return sum(counts[: self.rules.null] + counts[self.rules.null + 1 :], Counts())

    def figures(self) -> Figures:
        names = self.rules.names
        kinds = range(len(names))
        paired = [row[:-1] for row in self.aligned[:-1]]
        blocks = {
            "ovlp": [self._event_block("ovlp", kind) for kind in kinds],
            "taes": [self._event_block("taes", kind) for kind in kinds],
            "epoch": [self._epoch_block(kind) for kind in kinds],
            "dpalign": [self._dpalign_block(paired, kind) for kind in kinds],
        }
        figures: Figures = {m: dict(zip(names, rows, strict=True)) for m, rows in blocks.items()}
        return figures | {
            "ira": {
                "multi_kappa": kappa(self.epochs),
                "kappa": {names[kind]: class_kappa(self.epochs, kind) for kind in kinds},
            },
            "atwv": self._atwv(),
            "szcore": {
                "event": self.szcore_events.figures(),
                "sample": self.szcore_samples.figures(),
            },
            "summary": {metric: _summed(rows) for metric, rows in blocks.items()},
            "confusion": {"epoch": self.epochs, "dpalign": paired},
            "onset_delay": delay_figures(self.delays),
            "recordings": self.recordings,
            "duration": self.seconds,
            "background": self.background,
        }

    def _block(
        self, counts: Counts, deletions: float, tn: float, fp: float, unit: float
    ) -> Figures:
        return {
            **vars(counts),
            "insertions": counts.false_alarms,
            "deletions": deletions,
            **rates(counts.hits, tn, fp, counts.misses),
            "fa_24h": ratio(fp * unit, self.seconds) * DAY,
        }

    def _event_block(self, metric: str, kind: int) -> Figures:
        counts = self.counts[metric][kind]
        others = sum(each.hits for other, each in enumerate(self.counts[metric]) if other != kind)
        return self._block(counts, counts.misses, others, counts.false_alarms, 1)

    def _epoch_block(self, kind: int) -> Figures:
        matrix, null = self.epochs, self.rules.null
        targets, hits = sum(matrix[kind]), matrix[kind][kind]
        inserted, deleted = (0, 0) if kind == null else (matrix[null][kind], matrix[kind][null])
        counts = Counts(targets, hits, targets - hits, inserted)
        fp = sum(row[kind] for row in matrix) - hits
        return self._block(counts, deleted, _rest(matrix, kind), fp, self.rules.epoch)

    def _dpalign_block(self, paired: Matrix, kind: int) -> Figures:
        targets, hits, inserted = (
            sum(self.aligned[kind]),
            paired[kind][kind],
            self.aligned[-1][kind],
        )
        counts = Counts(targets, hits, targets - hits, inserted)
        return self._block(counts, self.aligned[kind][-1], _rest(paired, kind), inserted, 1)

    def _atwv(self) -> Figures:
        classes = {
            name: vars(counts) | {"twv": term_weighted_value(counts, self.seconds)}
            for name, counts in zip(self.rules.names, self.counts["atwv"], strict=True)
        }
        values = [each["twv"] for each in classes.values() if each["twv"] is not None]
        return classes | {"atwv": statistics.fmean(values) if values else None}


def _rest(matrix: Matrix, kind: int) -> int:
    """The cells outside a class's row and column."""
    return sum(sum(row) - row[kind] for other, row in enumerate(matrix) if other != kind)


def _summed(blocks: list[Figures]) -> Figures:
    """NEDC's summary over all classes, background included, but with F1 put right."""
    cells = (sum(block[cell] for block in blocks) for cell in ("tp", "tn", "fp", "fn"))
    return {key: sum(block[key] for block in blocks) for key in _SUMMED} | rates(*cells)
