"""Choosing the postprocessing on held-out patients."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.base.options import Conf
from ictus.base.progress import say, tell, warn
from ictus.corpora.data_dir import DataDir
from ictus.corpora.entries import RecordingEntry
from ictus.decode import store
from ictus.decode.postprocess import PostprocessOptions
from ictus.jobs.balance import balance
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import TUNED_ON, TUNED_POSTPROCESSING
from ictus.models.seen import Seen
from ictus.scoring.counts import DAY
from ictus.scoring.pairing import some
from ictus.tasks.seizure.tuning_grid import Grid, Tally, TuneOptions, make_grid, tally

LABEL_TABLES = ("reco2events", "reco2dur", "reco2gaps", "text")
_TELLING_ALARMS = 3  # where fewer are allowed, seeing none does not show that the budget is kept


def _count_shard(
    grid: Grid, seizing: set[str], shard: list[tuple[RecordingEntry, store.Stored, str]]
) -> dict[str, NDArray[np.float64]]:
    sums: dict[str, Any] = {}
    for entry, stored, group in shard:
        counts = tally(grid, stored.load(entry.id), entry)
        sums[group] = sums.get(group, 0) + np.stack(
            [counts, counts * (entry.patient not in seizing)]
        )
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
    """Each setting's tally by group of recordings: of everyone, and of the seizure-free."""
    if unlabelled := [entry.id for entry, _ in decoded if not entry.labelled]:
        raise IctusError(f"{unlabelled[0]} has no labels, so nothing can be tuned on it")
    grid = make_grid(published, options, decoded[0][1].load(decoded[0][0].id))
    items = [(entry, stored, groups.get(entry.id, "")) for entry, stored in decoded]
    seizing = {entry.patient for entry, _ in decoded if entry.seizures()}
    tasks = [partial(_count_shard, grid, seizing, shard) for shard in share_out(items, runner)]
    sums: dict[str, Any] = {}
    for part in runner.run(tasks, stage.out_dir / "log" / "tune.JOB.log", stage=stage):
        for group, counts in part.items():
            sums[group] = sums.get(group, 0) + counts
    return grid, sums


def _overrun(tally: Tally, options: TuneOptions) -> NDArray[np.float64]:
    """By how many times each setting exceeds the tighter of the two budgets; 1 if it keeps both."""
    alarms = tally.false_alarms * DAY / np.maximum(tally.seconds, 1) / max(options.max_fa_24h, 1e-9)
    background = tally.seconds - tally.seizure
    time = 100 * tally.falsely_marked / np.maximum(background, 1) / max(options.max_in_alarm, 1e-9)
    return np.fmax(np.fmax(alarms, time), 1)


def best_setting(grid: Grid, counts: NDArray[Any], options: TuneOptions) -> PostprocessOptions:
    """The highest sum of OVLP F1 and of the correlation over time (MCC), within the budgets.

    OVLP alone would reward one alarm that lasts the whole recording. The budgets hold for
    everyone, and for the seizure-free people alone, whom patients' hours must not dilute.
    """
    # Rounded, so that the order in which jobs were summed cannot break a tie.
    everyone, seizure_free = (Tally(*part.T) for part in counts.round(3))
    targets, hits, false_alarms, seconds, seizure, marked, both, _ = everyone
    if not targets[0]:
        warn("there is no seizure to tune on, so the published settings stand")
        return grid[0]
    f1 = 2 * hits / (targets + hits + false_alarms)
    spread = seizure * marked * (seconds - seizure) * (seconds - marked)
    correlation = (both * seconds - seizure * marked) / np.sqrt(np.maximum(spread, 1e-9))
    overrun = np.fmax(_overrun(everyone, options), _overrun(seizure_free, options))
    if hits.any():
        overrun[hits == 0] = np.inf  # never raising an alarm keeps any budget
    if overrun.min() > 1:
        warn(
            f"no setting finds a seizure within {options.max_fa_24h:g} false alarms a day and "
            f"{options.max_in_alarm:g} % of the time in alarm; taking the nearest"
        )
    merit = np.where(overrun <= overrun.min(), f1 + correlation * (spread > 0), -np.inf)
    best = int(merit.argmax())
    allowed_alarms = options.max_fa_24h * (seconds[0] - seizure[0]) / DAY
    if options.cautious_share and allowed_alarms < _TELLING_ALARMS:
        tell(
            "there is too little background to test the false-alarm budget, so the operating "
            "point is a cautious one; add seizure-free EEG with --background"
        )
        enough = np.isfinite(merit) & (hits >= min(options.cautious_share, 1) * hits[best])
        best = int(np.where(enough, marked, np.inf).argmin())
    return grid[best]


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
        chosen = best_setting(grid, counts[""], options).to_dict()
        write_json(stage.output / TUNED_POSTPROCESSING, chosen)
        changed = (f"{k}={v}" for k, v in chosen.items() if v != getattr(published, k))
        say(f"chose {', '.join(changed) or 'the published settings'}")
