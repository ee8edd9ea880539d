"""Choosing the postprocessing on held-out patients."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.base.options import Conf, Options, option
from ictus.base.progress import say, warn
from ictus.corpora.data_dir import DataDir
from ictus.corpora.entries import RecordingEntry
from ictus.decode import postprocess as rules
from ictus.decode import store
from ictus.decode.detector import Detection
from ictus.decode.postprocess import PostprocessOptions
from ictus.io.spans import Span, shared, total
from ictus.jobs.balance import balance
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import TUNED_ON, TUNED_POSTPROCESSING
from ictus.models.seen import Seen
from ictus.scoring.ovlp import ovlp
from ictus.scoring.pairing import some

Grid = list[PostprocessOptions]
LABEL_TABLES = ("reco2events", "reco2dur", "reco2gaps", "text")


@dataclass(frozen=True, kw_only=True)
class TuneOptions(Options):
    conf_name = "tune"

    min_posteriors: tuple[float, ...] = option("values to try for rule 1", at_least=0)
    min_durations: tuple[float, ...] = option("values to try for rule 3", at_least=0)
    min_channels: tuple[float, ...] = option("values to try for rule 4", at_least=0)
    merge_gaps: tuple[float, ...] = option("gaps to try closing, in seconds", at_least=0)
    thresholds: tuple[float, ...] = option("values to try for whole-head systems", at_least=0)
    max_fa_24h: float = option("false alarms a day to stay within; inf for any", at_least=0)


def make_grid(published: PostprocessOptions, options: TuneOptions, sample: Detection) -> Grid:
    """The published settings come first, and so win a tie."""
    axes: dict[str, tuple[Any, ...]] = {"min_duration": options.min_durations}
    if rules.uses_rules(sample, published):
        axes |= {"min_posterior": options.min_posteriors, "min_channels": options.min_channels}
        axes["at_once"] = (False, True)
    else:
        axes["threshold"] = options.thresholds
    axes["merge_gap"] = options.merge_gaps
    points = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return [published, *(replace(published, **point) for point in points)]


def _count(grid: Grid, detection: Detection, entry: RecordingEntry) -> NDArray[np.float64]:
    reference, rows = entry.seizures(), []
    fixed = entry.signal_seconds, total(reference)
    events, last_rules = [], None
    for point in grid:
        spans: list[Span]
        if rules.uses_rules(detection, point):
            if last_rules != (last_rules := (point.min_posterior, point.min_duration)):
                events = rules.surviving_events(detection, point)
            needed = rules.channels_needed(detection, point) if events else 1
            spans = rules.agreed_spans(events, needed, point)
        else:
            spans = rules.spans_above(detection, point.threshold)
        spans = rules.finished(spans, detection, point)
        counts = ovlp(reference, spans)
        times = total(spans), total(shared(reference, spans))
        rows.append((counts.targets, counts.hits, counts.false_alarms, *fixed, *times))
    return np.array(rows)


def _count_shard(
    grid: Grid, shard: list[tuple[RecordingEntry, store.Stored, str]]
) -> dict[str, NDArray[np.float64]]:
    sums: dict[str, Any] = {}
    for entry, stored, group in shard:
        sums[group] = sums.get(group, 0) + _count(grid, stored.load(entry.id), entry)
    return sums


def decoded_entries(data: DataDir, decode_dir: Path) -> list[tuple[RecordingEntry, store.Stored]]:
    """Every recording of `data`, but for those that decoding listed as left out."""
    index, left_out = store.read_index(decode_dir), store.read_left_out(decode_dir)
    entries = [entry for entry in data.recordings.values() if entry.id not in left_out]
    if missing := [entry.id for entry in entries if entry.id not in index]:
        raise IctusError(f"{decode_dir}: has no scores for {some(missing)}; decode this data again")
    if extra := sorted(index.keys() - data.recordings.keys()):
        raise IctusError(f"{decode_dir}: holds {some(extra)}, which the data directory does not")
    return [(entry, index[entry.id]) for entry in entries]


def share_out(items: list[Any], runner: Runner) -> list[list[Any]]:
    """Each item begins with its recording's entry."""
    seconds = {index: item[0].end for index, item in enumerate(items)}
    return [[items[k] for k in keys] for keys in balance(seconds, runner.num_jobs(len(items)))]


def count_grid(
    decoded: list[tuple[RecordingEntry, store.Stored]],
    groups: Mapping[str, str],
    published: PostprocessOptions,
    options: TuneOptions,
    stage: Stage,
    runner: Runner,
) -> tuple[Grid, dict[str, NDArray[np.float64]]]:
    """Each setting's counts, summed over each group of recordings."""
    if unlabelled := [entry.id for entry, _ in decoded if not entry.labelled]:
        raise IctusError(f"{unlabelled[0]} has no labels, so nothing can be tuned on it")
    grid = make_grid(published, options, decoded[0][1].load(decoded[0][0].id))
    items = [(entry, stored, groups.get(entry.id, "")) for entry, stored in decoded]
    tasks = [partial(_count_shard, grid, shard) for shard in share_out(items, runner)]
    sums: dict[str, Any] = {}
    for part in runner.run(tasks, stage.out_dir / "log" / "tune.JOB.log", stage=stage):
        for group, counts in part.items():
            sums[group] = sums.get(group, 0) + counts
    return grid, sums


def best_setting(grid: Grid, counts: NDArray[Any], max_fa_24h: float) -> PostprocessOptions:
    """The highest sum of OVLP F1 and of the correlation over time (MCC), within the budget.

    OVLP alone would reward one alarm that lasts the whole recording.
    """
    # Rounded, so that the order in which jobs were summed cannot break a tie.
    targets, hits, false_alarms, seconds, seizure, marked, both = counts.round(3).T
    if not targets[0]:
        warn("there is no seizure to tune on, so the published settings stand")
        return grid[0]
    f1 = 2 * hits / (targets + hits + false_alarms)
    spread = seizure * marked * (seconds - seizure) * (seconds - marked)
    correlation = (both * seconds - seizure * marked) / np.sqrt(np.maximum(spread, 1e-9))
    rates = false_alarms / seconds * 86400
    if rates.min() > max_fa_24h:
        warn(f"no setting stays within {max_fa_24h:g} false alarms a day; taking the nearest")
    allowed = rates <= max(max_fa_24h, rates.min())
    return grid[int(np.where(allowed, f1 + correlation * (spread > 0), -np.inf).argmax())]


def _refuse_eval(seen: Seen, data: Path, exp: Path) -> None:
    """Whatever `data` is called, it must share nothing with its own eval set or the model's."""
    for folder in {data.resolve().parent, exp.resolve().parent.parent / "data"}:
        if (folder / "eval" / "wav.scp").is_file() and (
            both := seen.among(DataDir.load(folder / "eval"))
        ):
            raise IctusError(
                f"{data}: holds {both[0]} of eval, whose figures would then flatter; tune on dev"
            )


def tune(data: Path, decode_dir: Path, *, options: TuneOptions, conf: Conf, runner: Runner) -> None:
    """Choose the postprocessing on dev, and save it with the model above <decode_dir>.

    e.g.: steps/tune.sh data/dev exp/mono/decode_dev
    """
    published, exp = conf.load(PostprocessOptions), decode_dir.absolute().parent
    inputs = [*(data / name for name in LABEL_TABLES), *store.index_files(decode_dir)]
    with Stage(exp, "tune", inputs, [published, options]) as stage:
        if stage.is_current:
            return
        seen = Seen.of(corpus := DataDir.load(data))
        _refuse_eval(seen, data, exp)
        seen.write(stage.output / TUNED_ON)
        decoded = decoded_entries(corpus, decode_dir)
        grid, counts = count_grid(decoded, {}, published, options, stage, runner)
        chosen = best_setting(grid, counts[""], options.max_fa_24h).to_dict()
        write_json(stage.output / TUNED_POSTPROCESSING, chosen)
        changed = (f"{k}={v}" for k, v in chosen.items() if v != getattr(published, k))
        say(f"chose {', '.join(changed) or 'the published settings'}")
