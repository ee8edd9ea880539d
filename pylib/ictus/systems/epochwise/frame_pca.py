"""Incremental PCA of windows of whole-head frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.options import Options, option
from ictus.features.feature_set import FeatureSet
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.hmm.pca import incremental_pca
from ictus.io.npz import write_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.montage_input import Frames, MontageInput
from ictus.nnet.sampling import WindowSampler
from ictus.systems.epochwise import PCA

_LIMIT = 8.0  # deviations; artifacts reach hundreds
_SECONDS_FOR_SCALE = 256


@dataclass(frozen=True, kw_only=True)
class FramePcaOptions(Options):
    pca_dim: int = option("principal components kept", at_least=1)
    pca_batch_size: int = option("windows in one update of the PCA", at_least=1)
    pca_seconds: int = option("seconds drawn for it, half of them in seizures", at_least=2)
    seed: int = option("seed of all that is drawn", 0, at_least=0)


def _standardised(frames: Frames, centre: NDArray[Any], scale: NDArray[Any]) -> Frames:
    return np.nan_to_num((frames - centre) / scale, copy=False).clip(-_LIMIT, _LIMIT)


@dataclass(frozen=True)
class FramePca:
    centre: NDArray[np.float32]  # of each feature, over all channels
    scale: NDArray[np.float32]
    components: NDArray[np.float32]  # frame of the window, channel and feature, output
    offset: NDArray[np.float32]

    def project(self, head: MontageInput, stretch: Stretch, rate: int) -> NDArray[np.float32]:
        """(second, step, output), for windows centred on `rate` equal steps of each second.

        A step with no signal at its centre is NaN.
        """
        width, hop = len(self.components), FRAMES_PER_SECOND // rate
        count, first = stretch.num_seconds * rate, (hop - width) // 2
        frames = head.cut(head.arrange(stretch), first, first + (count - 1) * hop + width)
        silent = np.isnan(frames[width // 2 :: hop, 0, 0][:count])
        flat = _standardised(frames, self.centre, self.scale).reshape(len(frames), -1)
        # Frame by frame of the window, since all windows at once would be 70 times the features.
        steps = np.tile(self.offset, (count, 1))
        for lag, weights in enumerate(self.components):
            steps += flat[lag::hop][:count] @ weights
        steps[silent] = np.nan
        return steps.reshape(stretch.num_seconds, rate, -1)


def fit_frame_pca(
    features: FeatureSet, width: int, options: FramePcaOptions, stage: Stage, runner: Runner
) -> FramePca:
    """PCA of windows of `width` frames, from seconds drawn equally from the two classes.

    It also goes into the stage's output.
    """
    task = partial(_fit, features, width, options)
    pca = runner.run([task], stage.out_dir / "log" / "pca.log", stage=stage)[0]
    write_npz(stage.output / PCA, vars(pca))
    return pca


def _windows(features: FeatureSet, width: int, options: FramePcaOptions) -> Iterator[Frames]:
    """For each drawn second, (window, frame, channel, feature): one window, or all it holds."""
    head, sampler = MontageInput(features.front_end), WindowSampler(features, features.stretches)
    rows, _ = sampler.draw(options.pca_seconds, 1, np.random.default_rng(options.seed))
    length = max(1, FRAMES_PER_SECOND // width) * width
    for index, first in rows[:, [0, 3]].tolist():
        first += (FRAMES_PER_SECOND - length) // 2
        low = max(0, first)
        frames = head.arrange(features.read(sampler.stretches[index], low, first + length))
        yield head.cut(frames, first - low, first - low + length).reshape(-1, width, *head.shape)


def _fit(features: FeatureSet, width: int, options: FramePcaOptions) -> FramePca:
    some = np.concatenate(list(islice(_windows(features, width, options), _SECONDS_FOR_SCALE)))
    values = np.ma.masked_invalid(some.reshape(-1, features.dim))
    centre = values.mean(axis=0, dtype=np.float64).filled(0).astype(np.float32)
    scale = values.std(axis=0, dtype=np.float64).filled(1).clip(1e-6).astype(np.float32)
    rows = (
        window.ravel()
        for windows in _windows(features, width, options)
        for window in _standardised(windows, centre, scale)
    )
    pca = incremental_pca(rows, options.pca_dim, options.pca_batch_size)
    components = pca.components.T / pca.overall_deviation
    by_frame = np.ascontiguousarray(components).reshape(width, -1, options.pca_dim)
    return FramePca(centre, scale, by_frame, -pca.mean @ components)
