"""What the networks that decide each second from a window have in common."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.nnet.montage_input import Frames, MontageInput, context_frames
from ictus.nnet.window_options import WindowOptions

LIMIT = 8.0  # deviations; artifacts reach hundreds
_FRAMES_AT_ONCE = 64
_WINDOWS_AT_ONCE = 64


class WindowNet(nn.Module, ABC):
    """`encode` sees each frame alone, so windows that overlap share its work."""

    centre: Tensor
    scale: Tensor

    def __init__(self, head: MontageInput, options: WindowOptions) -> None:
        super().__init__()
        self.head, self._loss = head, options.loss
        self.window_frames = options.window * FRAMES_PER_SECOND
        self._context = context_frames(options.window)
        self.register_buffer("centre", torch.zeros(head.dim))
        self.register_buffer("scale", torch.ones(head.dim))

    def fit_normalisation(self, frames: Frames) -> None:
        """Take the median and a robust deviation of each dimension, over all channels."""
        frames = frames[:, ::FRAMES_PER_SECOND]  # neighbours add little
        values = frames.reshape(-1, 1 if self.head.is_raw else self.head.dim)
        low, median, high = np.nanpercentile(values, [16, 50, 84], axis=0)
        self.centre[:] = torch.from_numpy(median)
        self.scale[:] = torch.from_numpy(np.where(high > low, (high - low) / 2, 1))

    def normalise(self, frames: Tensor) -> Tensor:
        return ((frames - self.centre) / self.scale).nan_to_num().clamp(-LIMIT, LIMIT)

    def encode(self, frames: Tensor) -> Tensor:
        """Normalised (frame, channel, dimension) to (frame, ...)."""
        return frames

    @abstractmethod
    def classify(self, windows: Tensor) -> Tensor:
        """Encoded (window, frame, ...) to (window, 2): logits of background and seizure."""

    def _windows(self, codes: Tensor) -> Tensor:
        return codes.unfold(1, self.window_frames, FRAMES_PER_SECOND).movedim(-1, 2)

    def forward(self, examples: Tensor) -> Tensor:
        """(example, frame, channel, dimension) to (example, second, 2)."""
        codes = self.encode(self.normalise(examples).flatten(0, 1))
        windows = self._windows(codes.unflatten(0, examples.shape[:2]))
        return self.classify(windows.flatten(0, 1)).unflatten(0, windows.shape[:2])

    def losses(self, logits: Tensor, labels: Tensor) -> Tensor:
        targets = functional.one_hot(labels, 2)
        if self._loss == "mse":
            return (logits.sigmoid() - targets).square().mean(dim=-1)
        return -(logits.log_softmax(dim=-1) * targets).sum(dim=-1)

    def probabilities(self, logits: Tensor) -> Tensor:
        """Of a seizure. Two sigmoids are divided by their sum."""
        return (functional.logsigmoid(logits) if self._loss == "mse" else logits).softmax(-1)[
            ..., 1
        ]

    def padded(self, frames: Frames) -> Tensor:
        """A stretch with the context that its first and last seconds need."""
        end = len(frames) + -len(frames) % FRAMES_PER_SECOND
        cut = self.head.cut(frames, -self._context, end + self._context)
        return torch.from_numpy(cut).to(self.centre.device)

    @torch.inference_mode()
    def score(self, frames: Frames) -> NDArray[np.float32]:
        """The probability of a seizure in each second of a stretch."""
        blocks = self.padded(frames).split(_FRAMES_AT_ONCE)
        codes = torch.cat([self.encode(self.normalise(block)) for block in blocks])
        batches = self._windows(codes[None])[0].split(_WINDOWS_AT_ONCE)
        logits = torch.cat([self.classify(batch) for batch in batches])
        return self.probabilities(logits).cpu().numpy()
