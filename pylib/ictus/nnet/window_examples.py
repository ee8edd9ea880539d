"""The examples of a whole-head system: drawn, read from the archives and augmented."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.corpora.splits import divide_patients
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.nnet.montage_input import Frames, MontageInput, bounce, context_frames
from ictus.nnet.objective import Arrays
from ictus.nnet.sampling import Seconds, WindowSampler, seizure_frames
from ictus.nnet.window_options import WindowOptions

_HELD_OUT_WINDOWS = 1024
_SAMPLE_WINDOWS = 128
_SMALL_CORPUS_BYTES = 256 << 20


@dataclass
class WindowExamples:
    features: FeatureSet
    options: WindowOptions
    easy: Seconds | None = None  # what a curriculum begins with
    unlabelled_share: float = 0.0  # of the patients, whose labels are then not looked at

    @cached_property
    def head(self) -> MontageInput:
        return MontageInput(self.features.front_end)

    @cached_property
    def held_out_patients(self) -> list[str]:
        return self._some_patients(self.options.held_out)

    @cached_property
    def _unlabelled_patients(self) -> list[str]:
        return self._some_patients(self.unlabelled_share, but=self.held_out_patients)

    def _some_patients(self, share: float, but: Collection[str] = ()) -> list[str]:
        if not share:
            return []
        entries = [one for one in self.features.data.recordings.values() if one.patient not in but]
        return divide_patients(entries, [1 - share, share], self.options.seed)[1]

    @cached_property
    def _training(self) -> WindowSampler:
        return self._sampler(held_out=False)

    def _sampler(self, held_out: bool, only: Seconds | None = None) -> WindowSampler:
        patients = set(self.held_out_patients)
        if not held_out:
            patients = set(self.features.patients) - patients - set(self._unlabelled_patients)
        infos = [info for info in self.features.stretches if info.patient in patients]
        return WindowSampler(self.features, infos, self.options.patient_balance, only)

    def plans(self, epoch: int, rng: np.random.Generator) -> Iterator[Arrays]:
        """An epoch's batches, as what `read` is to read."""
        options, sampler = self.options, self._training
        windows = options.epoch_size or 2 * sampler.rarer_seconds
        if self.easy is not None and epoch < options.curriculum_epochs:
            sampler = self._sampler(held_out=False, only=self.easy)
        for _ in range(-(-windows // (options.batch_size * options.span))):
            yield sampler.draw(options.batch_size, options.span, rng)

    def read(self, plans: Arrays) -> tuple[Frames, NDArray[np.int64]]:
        """Augmented (example, frame, channel, dimension), and labels (example, second)."""
        return self._read(self._training, plans, self.options.span, augment=True)

    @cached_property
    def _frames_by_stretch(self) -> NDArray[np.int64]:
        infos, left_out = self.features.stretches, set(self.held_out_patients)
        return np.array([info.num_frames * (info.patient not in left_out) for info in infos])

    def unlabelled_plans(self, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
        """Rows of (stretch, frame), evenly from all the training EEG."""
        lengths = self._frames_by_stretch
        stretches = rng.choice(len(lengths), count, p=lengths / lengths.sum())
        return np.column_stack([stretches, rng.integers(lengths[stretches])])

    def read_unlabelled(self, plans: NDArray[np.int64]) -> Frames:
        half, windows = self.options.window * FRAMES_PER_SECOND // 2, []
        for index, frame in plans:
            low = max(0, frame - half)
            stretch = self._stretch(self.features.stretches[index], low, frame + half)
            frames = self.head.arrange(stretch)
            windows.append(self.head.cut(frames, frame - half - low, frame + half - low))
        return np.stack(windows)

    def sample(self, count: int = _SAMPLE_WINDOWS) -> tuple[Frames, NDArray[np.int64]]:
        """Single training windows as they were recorded, the same on every call."""
        plans = self._training.draw(count, 1, np.random.default_rng(self.options.seed))
        return self._read(self._training, plans, 1, augment=False)

    def held_out(self) -> Iterator[tuple[Frames, NDArray[np.int64]]]:
        """Batches from the held-out patients, the same on every call."""
        if self.held_out_patients:
            sampler, rng = self._sampler(held_out=True), np.random.default_rng(0)
            size, span = self.options.batch_size, self.options.span
            for _ in range(-(-_HELD_OUT_WINDOWS // (size * span))):
                yield self._read(sampler, sampler.draw(size, span, rng), span, augment=False)

    def _read(
        self, sampler: WindowSampler, plans: Arrays, span: int, augment: bool
    ) -> tuple[Frames, NDArray[np.int64]]:
        context, length = context_frames(self.options.window), span * FRAMES_PER_SECOND
        centres = np.arange(FRAMES_PER_SECOND // 2, length, FRAMES_PER_SECOND)
        examples, labels = [], []
        for (index, low, high, first, seed), allowed in zip(*plans, strict=True):
            info, rng = sampler.stretches[index], np.random.default_rng(seed)
            low, high = max(low, first - context), min(high, first + length + context)
            if augment:
                kept = allowed & (rng.random(len(allowed)) >= self.options.channel_dropout)
                allowed = kept if kept.any() else allowed
            frames = self.head.arrange(self._stretch(info, low, high), allowed)
            frames = self.head.cut(frames, first - context - low, first + length + context - low)
            examples.append(self._augmented(frames, rng) if augment else frames)
            places = low + bounce(first - low + centres, high - low)[0]
            labels.append(seizure_frames(self.features, info)[places])
        return np.stack(examples), np.array(labels, np.int64)

    def _stretch(self, info: StretchInfo, low: int, high: int) -> Stretch:
        if self._in_memory is None:
            return self.features.read(info, low, high)
        if info not in self._in_memory:
            self._in_memory[info] = self.features.read(info)
        whole = self._in_memory[info]
        return replace(whole, feats=whole.feats[:, low:high], usable=whole.usable[:, low:high])

    @cached_property
    def _in_memory(self) -> dict[StretchInfo, Stretch] | None:
        """A small corpus is read only once: opening each channel's entry costs more than a step."""
        frames = sum(info.num_frames * len(info.channels) for info in self.features.stretches)
        return {} if 4 * frames * self.features.dim <= _SMALL_CORPUS_BYTES else None

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # no caches

    def _augmented(self, frames: Frames, rng: np.random.Generator) -> Frames:
        if self.options.mirror and rng.random() < 0.5:
            frames = self.head.mirrored(frames)
        if self.options.gain:
            frames = self.head.amplified(frames, rng.normal(0, self.options.gain))
        return frames
