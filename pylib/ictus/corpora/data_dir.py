"""A Kaldi data directory in memory. docs/data-directories.md describes the files."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, TypeVar

from ictus.base.errors import IctusError
from ictus.base.files import read_json, refuse_newer
from ictus.corpora import tables
from ictus.corpora.entries import RecordingEntry, Utterance
from ictus.corpora.fingerprints import fingerprint, parse_fingerprint
from ictus.corpora.store import Store
from ictus.corpora.tables import (
    FINGERPRINTS,
    FORMAT_VERSION,
    MANIFEST,
    TO_THE_END,
    Table,
)
from ictus.io.annotations import data_rows
from ictus.io.annotations.data_rows import format_seconds
from ictus.io.events import Annotation, Event
from ictus.io.table import read_table
from ictus.signal.montage import Montage
from ictus.signal.recording import ReadOptions, open_recording

__all__ = ["AUDIO_CHANNEL", "DataDir", "RecordingEntry", "Utterance"]

AUDIO_CHANNEL = "AUDIO"  # of an utterance in a plain Kaldi directory

Value = TypeVar("Value")


@dataclass(frozen=True)
class DataDir:
    recordings: dict[str, RecordingEntry]
    utterances: dict[str, Utterance]
    montage: Montage
    read_options: ReadOptions

    @property
    def patients(self) -> list[str]:
        return sorted({entry.patient for entry in self.recordings.values()})

    def subset(self, recordings: Iterable[str]) -> Self:
        wanted = set(recordings)
        return replace(
            self,
            recordings={key: one for key, one in self.recordings.items() if key in wanted},
            utterances={k: one for k, one in self.utterances.items() if one.recording in wanted},
        )

    def require_labels(self) -> None:
        """Refuse to train or score on recordings that nobody has labelled."""
        for entry in self.recordings.values():
            if not entry.labelled:
                raise IctusError(f"{entry.path}: has no labels; add {entry.id} to reco2events")

    def fingerprints(self) -> dict[str, str]:
        """By recording, for `same_signals`. Format 1 stored none, so there the signals are read."""
        found = {key: entry.fingerprint for key, entry in self.recordings.items()}
        for key, entry in self.recordings.items():
            with suppress(IctusError):  # features can outlive their recording
                found[key] = found[key] or fingerprint(
                    open_recording(entry.path, self.montage, self.read_options)
                )
        return {key: text for key, text in found.items() if text}

    def write(self, path: Path) -> None:
        """Make `path` this directory; if it already is, nothing is touched."""
        manifest = {
            "format_version": FORMAT_VERSION,
            "montage": {"name": self.montage.name, "channels": list(self.montage.channels)},
            "read_options": self.read_options.to_dict(),
        }
        Store(self._tables(), {MANIFEST: f"{json.dumps(manifest)}\n".encode()}).publish(path)

    def _tables(self) -> dict[str, Table]:
        recordings, utterances = self.recordings.items(), self.utterances.items()
        utt2spk = {key: one.patient for key, one in utterances}
        return {
            "wav.scp": {key: str(entry.path) for key, entry in recordings},
            "reco2dur": {key: format_seconds(entry.end) for key, entry in recordings},
            "reco2events": {
                key: data_rows.format_events(entry.annotation.events)
                for key, entry in recordings
                if entry.labelled
            },
            "reco2gaps": {key: data_rows.format_spans(e.gaps) for key, e in recordings if e.gaps},
            FINGERPRINTS: {key: e.fingerprint for key, e in recordings if e.fingerprint},
            "segments": {
                key: f"{one.recording} {format_seconds(one.start)} {format_seconds(one.stop)}"
                for key, one in utterances
            },
            "utt2spk": utt2spk,
            "spk2utt": tables.invert_utt2spk(utt2spk),
            "utt2channel": {key: one.channel for key, one in utterances},
            "utt2dur": {k: format_seconds(round(one.stop - one.start, 6)) for k, one in utterances},
            "text": {
                key: " ".join(self.recordings[one.recording].transcript(one))
                for key, one in utterances
            },
        }

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a directory of ours, or a plain Kaldi one of WAV or FLAC files."""
        for name in ("wav.scp", "utt2spk"):
            if not (path / name).is_file():
                raise IctusError(f"{path}: not a data directory: it has no {name}; prepare it")
        paths = _Column(path / "wav.scp", Path)
        durations = _Column(path / "reco2dur", float, lambda key: _audio_seconds(paths[key]))
        utterances = _load_utterances(path, durations)
        if not utterances:
            raise IctusError(f"{path}: holds no utterances")
        events = _load_events(path, utterances)
        gaps = _Column(path / "reco2gaps", data_rows.parse_spans)
        prints = _Column(path / FINGERPRINTS, _checked_fingerprint)
        recordings: dict[str, RecordingEntry] = {}
        for _, key, patient, *_ in utterances.values():
            if key not in recordings:
                annotation = Annotation(key, durations[key], events.get(key, ()))
                recordings[key] = RecordingEntry(
                    key,
                    paths[key],
                    patient,
                    annotation,
                    gaps.get(key, ()),
                    key in events,
                    prints.get(key, ""),
                )
            elif recordings[key].patient != patient:
                raise IctusError(f"{path / 'utt2spk'}: recording {key} has more than one patient")
        ordered = {key: recordings[key] for key in paths if key in recordings}
        return cls(ordered, utterances, *_load_manifest(path / MANIFEST, utterances))


class _Column(dict[str, Value]):
    """A table with its values parsed. `default` stands in for a file that is absent."""

    def __init__(
        self,
        path: Path,
        parse: Callable[[str], Value],
        default: Callable[[str], Value] | None = None,
    ) -> None:
        self.path, self.default = path, None if path.is_file() else default
        for key, text in (read_table(path) if path.is_file() else {}).items():
            try:
                self[key] = parse(text)
            except ValueError as error:
                raise IctusError(
                    f"{path}: the row of {key} is malformed; run utils/validate_data_dir.sh"
                ) from error

    def __missing__(self, key: str) -> Value:
        if self.default is None:
            raise IctusError(f"{self.path}: has no row for {key}; run utils/fix_data_dir.sh")
        return self.setdefault(key, self.default(key))


def _checked_fingerprint(text: str) -> str:
    parse_fingerprint(text)
    return text


def _audio_seconds(path: Path) -> float:
    import soundfile

    if str(path).endswith("|"):
        raise IctusError(f"wav.scp: commands are not run: {path}; write the audio to a file")
    try:
        return float(soundfile.info(path).duration)
    except RuntimeError as error:
        raise IctusError(f"{path}: not readable as audio, and there is no reco2dur") from error


def _load_utterances(path: Path, durations: Mapping[str, float]) -> dict[str, Utterance]:
    segments = _Column(path / "segments", tables.parse_segment, lambda key: (key, 0.0, TO_THE_END))
    channels = _Column(path / "utt2channel", str, lambda _: AUDIO_CHANNEL)
    patients = _Column(path / "utt2spk", str)
    utterances = {}
    for key in patients | segments:  # a row that either lacks is an error
        recording, start, stop = segments[key]
        stop = durations[recording] if stop == TO_THE_END else stop
        utterances[key] = Utterance(key, recording, patients[key], channels[key], start, stop)
    return utterances


def _load_events(path: Path, utterances: Mapping[str, Utterance]) -> dict[str, tuple[Event, ...]]:
    if (path / "reco2events").is_file() or (path / MANIFEST).is_file():
        return _Column(path / "reco2events", data_rows.parse_events)
    # A plain directory gives no times but its segments': one word labels a whole utterance.
    words = _Column(path / "text", str.split)
    events: dict[str, list[Event]] = {}
    unlabelled = set()
    for key, recording, _, _, start, stop in utterances.values():
        if len(words.get(key, ())) == 1:
            events.setdefault(recording, []).append(Event(start, stop, words[key][0].lower()))
        else:
            unlabelled.add(recording)
    return {key: tuple(sorted(found)) for key, found in events.items() if key not in unlabelled}


def _load_manifest(path: Path, utterances: Mapping[str, Utterance]) -> tuple[Montage, ReadOptions]:
    if not path.is_file():
        channels = dict.fromkeys(one.channel for one in utterances.values())
        return Montage("audio", tuple(channels)), ReadOptions()
    manifest = read_json(path)
    try:
        refuse_newer(path, manifest["format_version"], FORMAT_VERSION)
        montage = Montage(manifest["montage"]["name"], tuple(manifest["montage"]["channels"]))
        return montage, ReadOptions.from_dict(manifest["read_options"])
    except (KeyError, TypeError) as error:
        raise IctusError(f"{path}: is damaged ({error!r}); prepare the data again") from error
