"""The postprocessing stage: annotation files from a decode directory's detections."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated

from ictus.base.files import read_json
from ictus.base.options import Conf
from ictus.base.progress import warn
from ictus.corpora.data_dir import DataDir
from ictus.corpora.entries import RecordingEntry
from ictus.decode import store
from ictus.decode.directory import FOLDS, DecodeDir
from ictus.decode.postprocess import PostprocessOptions, postprocess
from ictus.io.annotations import write_detections
from ictus.io.events import Annotation
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import TUNED_POSTPROCESSING
from ictus.tasks.seizure import tuning

Settings = Mapping[str, PostprocessOptions]


def make_hypotheses(
    data: Path,
    decode_dir: Path,
    *,
    model: Annotated[Path | None, "the tuned model; by default the directory above"] = None,
    options: PostprocessOptions,
    conf: Conf,
    runner: Runner,
) -> None:
    """Write events to <decode_dir>/hyp: raw/ (no rules), published/ (these options) and tuned/.

    Pooled cross-validation folds are each tuned on the other folds, unless they were nested.
    e.g.: steps/postprocess.sh data/eval exp/mono/decode_eval
    """
    tuned_file = (model or decode_dir.absolute().parent) / TUNED_POSTPROCESSING
    pooled = DecodeDir(decode_dir)
    folds, nested = pooled.table(FOLDS), pooled.sources if pooled.facts.get("nested") else []
    own_points = [source.model / TUNED_POSTPROCESSING for source in nested]
    search = conf.load(tuning.TuneOptions) if folds and not nested else None
    inputs = [*store.index_files(decode_dir), *(data / name for name in tuning.LABEL_TABLES)]
    inputs += [decode_dir / FOLDS, *own_points] if folds else [tuned_file]
    with Stage(decode_dir, "postprocess", inputs, [options, search]) as stage:
        if stage.is_current:
            return
        decoded = tuning.decoded_entries(DataDir.load(data), decode_dir)
        fixed = {"raw": options.unprocessed(), "published": options}
        by_fold = {str(k): {"tuned": _read(path)} for k, path in enumerate(own_points, 1)}
        if search is not None:
            grid, counts = tuning.count_grid(decoded, folds, options, search, stage, runner)
            for fold, own in counts.items():
                others = sum(counts.values()) - own
                by_fold[fold] = {"tuned": tuning.best_setting(grid, others, search)}
        elif not folds and tuned_file.is_file():
            fixed["tuned"] = _read(tuned_file)
        elif not folds:
            warn(f"{tuned_file} is absent, so there is no hyp/tuned; run steps/tune.sh on dev")
        items = [
            (entry, stored, fixed | by_fold.get(folds.get(entry.id, ""), {}))
            for entry, stored in decoded
        ]
        tasks = [partial(_write, stage.output / "hyp", s) for s in tuning.share_out(items, runner)]
        runner.run(tasks, decode_dir / "log" / "postprocess.JOB.log", stage=stage)


def _read(path: Path) -> PostprocessOptions:
    return PostprocessOptions.from_dict(read_json(path))


def _write(directory: Path, shard: list[tuple[RecordingEntry, store.Stored, Settings]]) -> None:
    for entry, stored, settings in shard:
        detection = stored.load(entry.id)
        suffixes = [".csv_bi"] + [".csv"] * (detection.channel_scores is not None)
        for name, options in settings.items():
            found = Annotation(entry.id, entry.end, tuple(postprocess(detection, options)))
            for suffix in suffixes:
                write_detections(directory / name / f"{entry.id}{suffix}", found, gaps=entry.gaps)
