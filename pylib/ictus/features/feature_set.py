"""The features of a data directory, read a stretch at a time."""

import math
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.corpora.data_dir import DataDir
from ictus.corpora.entries import Utterance
from ictus.features.cmvn import Stats, normalised
from ictus.features.compute import count_frames
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.io.ark import read_entry
from ictus.io.events import WHOLE_HEAD
from ictus.io.table import read_table
from ictus.jobs.balance import balance

FRONT_END_FILE = "front_end.json"
_LABEL_TABLES = (
    "segments",
    "utt2spk",
    "utt2channel",
    "reco2events",
    "reco2dur",
    "reco2gaps",
    "text",
)


class StretchInfo(NamedTuple):
    recording: str
    patient: str
    start: float
    num_frames: int
    channels: tuple[str, ...]
    utterances: tuple[str, ...]


def group_utterances(data: DataDir) -> list[list[Utterance]]:
    """The utterances of each stretch in the montage's order; stretches by recording and time."""
    place = {channel: index for index, channel in enumerate(data.montage.channels)}
    groups: dict[tuple[str, float, float], list[Utterance]] = {}
    for one in sorted(data.utterances.values(), key=lambda one: place.get(one.channel, math.inf)):
        groups.setdefault((one.recording, one.start, one.stop), []).append(one)
    return [groups[key] for key in sorted(groups)]


class FeatureSet:
    """Tables are read on first use, and only the path is pickled."""

    def __init__(self, data: Path) -> None:
        self.path = Path(data).absolute()
        for name in ("feats.scp", FRONT_END_FILE):
            if not (self.path / name).is_file():
                raise IctusError(f"{data}: has no {name}; run steps/make_feats.sh on it")
        self.front_end = FrontEnd.from_dict(read_json(self.path / FRONT_END_FILE))
        self.dim = self.front_end.dim

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path,)

    @cached_property
    def data(self) -> DataDir:
        return DataDir.load(self.path)

    @property
    def patients(self) -> list[str]:
        return self.data.patients

    @property
    def inputs(self) -> list[Path]:
        """The files that features and labels come from, for the key of a Stage."""
        names = ["feats.scp", "vad.scp", FRONT_END_FILE, *_LABEL_TABLES]
        return [self.path / name for name in names + ["cmvn.scp"] * self.front_end.options.cmvn]

    @cached_property
    def stretches(self) -> list[StretchInfo]:
        return [
            StretchInfo(
                group[0].recording,
                group[0].patient,
                group[0].start,
                count_frames(group[0].start, group[0].stop),
                tuple(one.channel for one in group),
                tuple(one.id for one in group),
            )
            for group in group_utterances(self.data)
        ]

    def shards(self, nj: int, by_patient: bool = False) -> list[list[StretchInfo]]:
        """At most `nj` shares of about equal work, of whole recordings or whole patients."""
        parts: dict[str, list[StretchInfo]] = {}
        for info in self.stretches:
            parts.setdefault(info.patient if by_patient else info.recording, []).append(info)
        work = {
            key: sum(info.num_frames * len(info.channels) for info in infos)
            for key, infos in parts.items()
        }
        return [[info for key in keys for info in parts[key]] for keys in balance(work, nj)]

    def read(self, info: StretchInfo, first: int = 0, last: int | None = None) -> Stretch:
        """Frames first:last of a stretch, normalised if the front end asks for it."""
        stretch = self.read_stored(info, first, last)
        if not self.front_end.options.cmvn:
            return stretch
        return normalised(stretch, self._stats(info.patient), self.front_end.options.norm_vars)

    def read_stored(self, info: StretchInfo, first: int = 0, last: int | None = None) -> Stretch:
        """As `read`, without CMVN."""
        first, last, _ = slice(first, last).indices(info.num_frames)
        feats = np.empty((len(info.channels), max(0, last - first), self.dim), np.float32)
        usable = np.empty(feats.shape[:2], bool)
        end = None if last == info.num_frames else last  # so that surplus rows are noticed
        for table, target in ((self._feats, feats), (self._vad, usable)):
            for row, utterance in zip(target, info.utterances, strict=True):
                values = read_entry(table[utterance], first, end)
                if values.shape != row.shape:
                    raise IctusError(
                        f"{table[utterance]}: {utterance} has shape {values.shape}, not "
                        f"{row.shape}; run steps/make_feats.sh again"
                    )
                row[:] = values
        start = round(info.start + first / FRAMES_PER_SECOND, 6)
        return Stretch(
            info.recording, info.patient, start, info.channels, info.utterances, feats, usable
        )

    def frame_labels(
        self,
        info: StretchInfo,
        classify: Callable[[str], int],
        default: int,
        per_channel: bool = True,
    ) -> NDArray[np.int8]:
        """(channel, frame): the class of the event at each frame's centre, or `default`.

        Each channel has its own labels if `per_channel` and the recording has them. Otherwise all
        have the whole head's: its own events, or those of any channel if it has none but default.
        An event of the default class never hides another.
        """
        entry = self.data.recordings[info.recording]
        if not entry.labelled:
            self.data.require_labels()
        labels = np.full((len(info.channels), info.num_frames), default, np.int8)
        if per_channel:
            rows = list(zip(labels, map(entry.channel_events, info.channels), strict=True))
        else:
            events = [e for e in entry.annotation.events if classify(e.label) != default]
            rows = [(labels, [e for e in events if e.channel == WHOLE_HEAD] or events)]
        for row, events in rows:
            for event in events:
                if (label := classify(event.label)) != default:
                    first, last = (
                        max(0, math.ceil((time - info.start) * FRAMES_PER_SECOND - 0.5 - 1e-6))
                        for time in (event.start, event.stop)
                    )
                    row[..., first:last] = label
        return labels

    @cached_property
    def _feats(self) -> dict[str, str]:
        return self._complete_table("feats.scp")

    @cached_property
    def _vad(self) -> dict[str, str]:
        return self._complete_table("vad.scp")

    def _complete_table(self, name: str) -> dict[str, str]:
        table = read_table(self.path / name)
        if absent := self.data.utterances.keys() - table.keys():
            raise IctusError(
                f"{self.path / name}: lacks {len(absent)} utterances, such as {min(absent)}; "
                "run steps/make_feats.sh again"
            )
        return table

    @cached_property
    def _cmvn(self) -> dict[str, str]:
        path = self.path / "cmvn.scp"
        return read_table(path) if path.is_file() else {}

    def _stats(self, patient: str) -> Stats:
        stats = read_entry(self._cmvn[patient]) if patient in self._cmvn else None
        if stats is None or stats.shape != (2, self.dim + 1):
            raise IctusError(
                f"{self.path / 'cmvn.scp'}: has no statistics for these features of {patient}; "
                "run steps/compute_cmvn_stats.sh"
            )
        return stats
