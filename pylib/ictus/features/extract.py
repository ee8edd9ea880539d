"""The steps that store a data directory's features and their statistics."""

import hashlib
import json
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json, write_text
from ictus.base.progress import say, warn
from ictus.corpora.build import with_montage
from ictus.corpora.data_dir import DataDir
from ictus.corpora.entries import Utterance
from ictus.features.cmvn import Stats, patient_stats
from ictus.features.compute import compute_frames
from ictus.features.feature_set import FRONT_END_FILE, FeatureSet, StretchInfo, group_utterances
from ictus.features.front_end import FeatureOptions, FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.io.ark import ArkWriter, entry_path, is_compressed
from ictus.io.table import read_table, write_table
from ictus.jobs.balance import balance
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.signal.montage import Montage
from ictus.signal.recording import NoChannelsError, ReadOptions, open_for_channels, open_recording

_SIGNAL_TABLES = ("wav.scp", "segments", "utt2channel", "utt2spk", "data.json")
_ARCHIVES = "data"  # under the data directory, as in Kaldi


class _Stored(NamedTuple):
    utterance: str
    feats: str
    vad: str
    num_frames: int
    num_usable: int


def make_feats(
    data: Path, log: Path | None = None, *, options: FeatureOptions, runner: Runner
) -> None:
    """Compute the features of a data directory, and mark the frames that cannot be judged.

    e.g.: steps/make_feats.sh --nj 4 data/train
    """
    corpus = DataDir.load(data)
    front_end = FrontEnd(corpus.montage, options)
    inputs = [data / name for name in _SIGNAL_TABLES]
    with Stage(data, "make_feats", inputs, [front_end, options.compress]) as stage:
        if not stage.is_current:
            _store_features(corpus, front_end, stage, runner, log or data / "log")
    if options.cmvn or (data / "cmvn.scp").exists():
        compute_cmvn_stats(data, log, runner=runner)


def _store_features(
    corpus: DataDir, front_end: FrontEnd, stage: Stage, runner: Runner, log: Path
) -> None:
    stretches: dict[str, list[list[Utterance]]] = {}
    for group in group_utterances(corpus):
        stretches.setdefault(group[0].recording, []).append(group)
    work = {
        key: sum(one.stop - one.start for group in groups for one in group)
        for key, groups in stretches.items()
    }
    shares = balance(work, runner.num_jobs(len(work)))
    tasks = [
        partial(
            _extract,
            [(corpus.recordings[key].path, stretches[key]) for key in share],
            front_end,
            corpus.read_options,
            stage.output,
            stage.out_dir,
            # With the key in the name, a stale copy of feats.scp cannot point at new numbers.
            f"{stage.key[:8]}.{job}of{len(shares)}.ark",
        )
        for job, share in enumerate(shares, 1)
    ]
    results = runner.run(tasks, log / "make_feats.JOB.log", stage=stage)
    rows = [row for result in results for row in result]
    require_same_ids(corpus.utterances, [row.utterance for row in rows], stage.out_dir)

    named = {entry_path(entry).name for row in rows for entry in (row.feats, row.vad)}
    for archive in (stage.output / _ARCHIVES).iterdir():
        if archive.name not in named:  # of a killed run with another --nj
            archive.unlink()
    write_table(stage.output / "feats.scp", {row.utterance: row.feats for row in rows})
    write_table(stage.output / "vad.scp", {row.utterance: row.vad for row in rows})
    write_table(stage.output / "utt2num_frames", {row.utterance: row.num_frames for row in rows})
    write_text(stage.output / "frame_shift", f"{1 / FRAMES_PER_SECOND}\n")
    write_json(stage.output / FRONT_END_FILE, front_end.to_dict())
    frames = sum(row.num_frames for row in rows)
    unusable = frames - sum(row.num_usable for row in rows)
    say(
        f"{len(rows)} utterances, {frames} frames of {front_end.dim} values; "
        f"{unusable / frames:.2%} cannot be judged"
    )


def require_same_ids(wanted: Collection[str], made: Sequence[str], data: Path) -> None:
    if sorted(made) != sorted(wanted):
        odd = sorted(set(made) ^ set(wanted)) or [key for key in made if made.count(key) > 1]
        raise IctusError(
            f"{data}: {len(made)} feature matrices for {len(wanted)} utterances, first at "
            f"{odd[0]}; run utils/validate_data_dir.sh"
        )


def _extract(
    recordings: list[tuple[Path, list[list[Utterance]]]],
    front_end: FrontEnd,
    read_options: ReadOptions,
    output: Path,
    home: Path,
    suffix: str,
) -> list[_Stored]:
    def writer(kind: str) -> ArkWriter:
        name = Path(_ARCHIVES, f"{kind}.{suffix}")
        # One byte is too coarse for a waveform, whose range an artefact sets.
        compress, two_bytes = front_end.options.compress, front_end.options.kind == "raw"
        return ArkWriter(output / name, home / name, compress=compress, two_bytes=two_bytes)

    rows = []
    with writer("feats") as feats_ark, writer("vad") as vad_ark:
        for path, stretches in recordings:
            channels = {one.channel for group in stretches for one in group}
            recording = open_for_channels(path, channels, front_end.montage, read_options)
            for group in stretches:
                span = group[0].start, group[0].stop
                feats, usable = compute_frames(recording, front_end.options, *span)
                for one in group:
                    row = recording.channels.index(one.channel)
                    entries = (
                        feats_ark.write(one.id, feats[row]),
                        vad_ark.write(one.id, usable[row].astype(np.float32)),
                    )
                    rows.append(_Stored(one.id, *entries, len(usable[row]), int(usable[row].sum())))
                if not usable.any():
                    warn(f"{path}: no channel can be judged from {span[0]:g} to {span[1]:g} s")
    return rows


def compute_cmvn_stats(data: Path, log: Path | None = None, *, runner: Runner) -> None:
    """Sum each patient's usable frames into cmvn.scp. Models use it if made with --cmvn true.

    e.g.: steps/compute_cmvn_stats.sh data/train
    """
    features = FeatureSet(data)
    inputs = [data / name for name in ("feats.scp", "vad.scp", "utt2spk")]
    with Stage(data, "compute_cmvn_stats", inputs) as stage:
        if stage.is_current:
            return
        shards = features.shards(runner.num_jobs(len(features.patients)), by_patient=True)
        tasks = [partial(_sum_frames, features, shard) for shard in shards]
        results = runner.run(tasks, (log or data / "log") / "cmvn.JOB.log", stage=stage)
        stats = {patient: sums for result in results for patient, sums in result.items()}
        name = Path(_ARCHIVES, f"cmvn.{stage.key[:8]}.ark")
        with ArkWriter(stage.output / name, stage.out_dir / name) as ark:
            entries = {patient: ark.write(patient, stats[patient]) for patient in sorted(stats)}
        write_table(stage.output / "cmvn.scp", entries)


def _sum_frames(features: FeatureSet, shard: list[StretchInfo]) -> dict[str, Stats]:
    stats: dict[str, Stats] = {}
    for info in shard:
        sums = patient_stats([features.read_stored(info)], features.dim)
        stats[info.patient] = stats.get(info.patient, 0) + sums
    return stats


def features_for(data: Path, front_end: FrontEnd, runner: Runner) -> Path:
    """A data directory with this front end's features: `data` itself, or a copy beside it.

    The copy is compressed if `data` is. It leaves out, with a warning, recordings that give no
    channel of another montage.
    """
    wanted = front_end.to_dict()
    stored = data / FRONT_END_FILE
    if stored.is_file() and (data / "feats.scp").is_file() and read_json(stored) == wanted:
        if front_end.options.cmvn and not (data / "cmvn.scp").is_file():
            compute_cmvn_stats(data, runner=runner)
        return data
    digest = hashlib.sha256(json.dumps(wanted, sort_keys=True).encode()).hexdigest()[:8]
    data = data.resolve()
    copy = data.with_name(f"{data.name}_{front_end.options.kind}_{digest}")
    _in_montage(DataDir.load(data), front_end.montage).write(copy)
    entries = read_table(data / "feats.scp") if (data / "feats.scp").is_file() else {}
    if is_compressed(next(iter(entries.values()), "")):
        front_end = front_end.with_options(compress=True)
    make_feats(copy, options=front_end.options, runner=runner)
    return copy


def _in_montage(corpus: DataDir, montage: Montage) -> DataDir:
    if montage == corpus.montage:
        return corpus
    unfit = {}
    for key, entry in corpus.recordings.items():
        try:
            open_recording(entry.path, montage, corpus.read_options)
        except NoChannelsError as error:
            unfit[key] = error
    if len(unfit) == len(corpus.recordings):
        raise next(iter(unfit.values()))
    if unfit:
        lost = [corpus.recordings[key] for key in unfit]
        warn(
            f"left out {len(lost)} of {len(corpus.recordings)} recordings "
            f"({sum(entry.signal_seconds for entry in lost) / 3600:.2f} h, "
            f"{sum(len(entry.seizures()) for entry in lost)} seizures), such as {lost[0].id}, "
            f"which give no channel of the montage {montage.name}"
        )
    return with_montage(corpus.subset(corpus.recordings.keys() - unfit.keys()), montage)
