"""Scoring one decode directory of a recipe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.base.options import Options, option
from ictus.base.progress import progress, say, warn
from ictus.corpora.data_dir import DataDir
from ictus.corpora.entries import RecordingEntry
from ictus.decode import store
from ictus.decode.directory import DecodeDir
from ictus.io.annotations import Located, read_located
from ictus.io.annotations.collecting import Collection
from ictus.io.ark import entry_path
from ictus.io.events import SEIZURE, WHOLE_HEAD, Event, is_seizure
from ictus.io.spans import Span, joined
from ictus.jobs.stage import Stage
from ictus.scoring.counts import Counts
from ictus.scoring.graded import graded_figures
from ictus.scoring.markdown import number
from ictus.scoring.ovlp import ovlp
from ictus.scoring.pairing import match
from ictus.scoring.patients import patient_figures
from ictus.scoring.rules import FALSE_ALARM_BUDGETS, Rules
from ictus.scoring.seizure_free import found_within_budgets
from ictus.scoring.sweep import Graded
from ictus.scoring.taes import taes
from ictus.scoring.tally import Figures, Tally, short_background_note
from ictus.scoring.tracks import Pair, head_rows, make_track, seizure_track
from ictus.tasks.seizure.scored import (
    FORMAT_VERSION,
    REVIEW,
    SCORE,
    TUNING_SET,
    VARIANTS,
    fingerprint,
    review_data,
)
from ictus.tasks.seizure.tuning import decoded_entries


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(Options):
    conf_name = "score"

    guard: float = option("OVLP's guard band, in seconds", Rules.guard, at_least=0)
    epoch: float = option("the epoch of EPOCH and kappa, in seconds", Rules.epoch)
    budgets: tuple[float, ...] = option(
        "false alarms per 24 h at which to give the sensitivity", FALSE_ALARM_BUDGETS, at_least=0
    )


def _pair(entry: RecordingEntry, data: Path, path: Path, rules: Rules) -> Pair:
    if not path.is_file():
        raise IctusError(f"{path}: missing; run steps/postprocess.sh again")
    sides = Located(data / "reco2dur", entry.id, entry.end), read_located(path)
    (found,), _ = match(*(Collection(str(side.path), [side], is_single=True) for side in sides))
    rows, _ = head_rows(found.hypothesis, found.end, rules)
    tracks = seizure_track(entry.seizures(), found.end), make_track(rows, found.end, rules.null)
    return Pair(entry.id, entry.patient, found.end, *tracks, entry.gaps)


def _by_channel(events: Sequence[Event]) -> dict[str, list[Span]]:
    channels: dict[str, list[Span]] = {}
    for event in events:
        if event.channel != WHOLE_HEAD and is_seizure(event.label) and event.stop > event.start:
            channels.setdefault(event.channel, []).append(event[:2])
    return {channel: joined(spans) for channel, spans in channels.items()}


def _channel_figures(
    entries: Sequence[RecordingEntry],
    channels: Mapping[str, Sequence[str]],
    folder: Path,
    guard: float,
) -> Figures | None:
    """Each decoded channel as a recording of its own, where the reference labels channels."""
    references = {entry.id: _by_channel(entry.annotation.events) for entry in entries}
    if not (channels and any(references.values())):
        return None
    usable = [entry for entry in entries if references[entry.id] or not entry.seizures()]
    counts, seconds = {"ovlp": Counts(), "taes": Counts()}, 0.0
    for entry in usable:
        hypotheses = _by_channel(read_located(folder / f"{entry.id}.csv").events)
        for channel in channels[entry.id]:
            sides = references[entry.id].get(channel, []), hypotheses.get(channel, [])
            counts["ovlp"] += ovlp(*sides, guard)
            counts["taes"] += taes(*sides)
            seconds += entry.signal_seconds
    figures = {
        metric: vars(c) | {"sensitivity": 100 * c.sensitivity, "fa_24h": c.fa_24h(seconds)}
        for metric, c in counts.items()
    }
    return figures | {"recordings": len(usable), "duration": seconds}


def _dev_thresholds(decode_dir: Path) -> dict[float, float | None] | None:
    dev = decode_dir.absolute().with_name(f"decode_{TUNING_SET}")
    # Cross-validation holds dev's patients, and its scores are other models'.
    if (
        decode_dir.absolute() == dev
        or DecodeDir(decode_dir).is_pooled
        or not (dev / SCORE).is_file()
    ):
        return None
    return {p["budget"]: p["threshold"] for p in read_json(dev / SCORE)["sweep"]["read_off"]}


def _score(
    data: Path,
    decode_dir: Path,
    folders: Sequence[Path],
    options: ScoreOptions,
    chosen: Mapping[float, float | None] | None,
) -> tuple[Figures, Figures]:
    rules, data_dir = Rules(guard=options.guard, epoch=options.epoch), DataDir.load(data)
    data_dir.require_labels()
    entries = [entry for entry, _ in decoded_entries(data_dir, decode_dir)]
    graded, channels, notes = [], {}, []
    detections = store.read_detections(decode_dir, [entry.id for entry in entries])
    for entry, detection in zip(progress(entries, "reading scores"), detections, strict=True):
        if abs(len(detection.scores) - entry.end) >= 1:
            raise IctusError(
                f"{decode_dir}: has {len(detection.scores)} s of scores for {entry.id}, which "
                f"lasts {entry.end:g} s; decode this data again"
            )
        seizures = [span for span in entry.seizures() if span[1] > span[0]]
        if len(seizures) < len(entry.seizures()):
            notes.append(f"{entry.id} has a seizure of no length, which cannot be scored")
            warn(notes[-1])
        graded.append(Graded.by_second(detection.scores, seizures, entry.end, entry.gaps))
        if detection.channel_scores is not None:
            channels[entry.id] = detection.channels
    hypotheses = {}
    for folder in folders:
        pairs = [_pair(entry, data, folder / f"{entry.id}.csv_bi", rules) for entry in entries]
        tally = Tally(rules, pairs)
        hypotheses[folder.name] = tally.figures() | patient_figures(pairs, rules)
        per_channel = _channel_figures(entries, channels, folder, rules.guard)
        hypotheses[folder.name]["per_channel"] = per_channel
    patients = [entry.patient for entry in entries]
    figures = {
        "format_version": FORMAT_VERSION,
        "references": fingerprint(data_dir),
        "recordings": len(entries),
        "rules": rules.describe(),
        "notes": [*notes, *filter(None, [short_background_note(tally.background, tally.seconds)])],
        **graded_figures(graded, patients, options.budgets, rules.guard, chosen, resampled=True),
        "seizure_free": found_within_budgets(graded, patients, rules.guard),
        "hypotheses": hypotheses,
    }
    return figures, review_data(pairs, graded, folders[-1], rules.guard)


def score_decode(data: Path, decode_dir: Path, *, options: ScoreOptions) -> None:
    """Score the hypotheses before and after postprocessing, into <decode_dir>/score.json.

    e.g.: local/score.sh data/eval exp/mono/decode_eval

    Score dev first: the sweeps of other sets also give figures at the thresholds chosen there.
    """
    arks = {entry_path(stored.entry) for stored in store.read_index(decode_dir).values()}
    folders = [path for name in VARIANTS if (path := decode_dir / "hyp" / name).is_dir()]
    if not folders:
        raise IctusError(f"{decode_dir}: holds no hypotheses; run steps/postprocess.sh first")
    tables = [
        data / name for name in ("reco2dur", "reco2events", "reco2gaps", "segments", "utt2spk")
    ]
    inputs = [*tables, *store.index_files(decode_dir), *sorted(arks), *folders]
    chosen = _dev_thresholds(decode_dir)
    settings = [options, [folder.name for folder in folders], chosen and list(chosen.items())]
    with Stage(decode_dir, "score", inputs, settings) as stage:
        if not stage.is_current:
            figures, review = _score(data, decode_dir, folders, options, chosen)
            write_json(stage.output / SCORE, figures)
            write_json(stage.output / REVIEW, review)
    figures, variant = read_json(decode_dir / SCORE), folders[-1].name
    counts = figures["hypotheses"][variant]["ovlp"][SEIZURE]
    say(
        f"{decode_dir}: AUROC {number(figures['auroc']['pooled'], 3)}; {variant}: "
        f"{counts['hits']} of {counts['targets']} seizures, {counts['false_alarms']} false alarms"
    )
