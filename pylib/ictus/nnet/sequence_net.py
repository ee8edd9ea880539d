"""Networks that classify each second from a window of a sequence, and their objectives."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.features.sampling import Sampler
from ictus.hmm.pca import incremental_pca
from ictus.nnet.layers import initialise
from ictus.nnet.noise import Noise
from ictus.nnet.objective import Arrays, Objective, to_tensors
from ictus.nnet.options import Initialiser, TrainOptions, require_fractions
from ictus.nnet.sequences import FeatureSequence, StoredSequences, windows

_WINDOWS_AT_ONCE = 256
_PCA_ROWS, _PCA_BATCH = 200_000, 4096


@dataclass(frozen=True, kw_only=True)
class SequenceOptions(TrainOptions):
    pca_dim: int = option("principal components kept", at_least=1)
    window: int = option("seconds of them around the second to decide", at_least=1)
    epoch_size: int = option("examples in an epoch; 0 goes by the data's size", 0, at_least=0)


@dataclass(frozen=True, kw_only=True)
class LstmOptions(SequenceOptions):
    hidden: int = option("units of the LSTM", at_least=1)
    initialiser: Initialiser = option("orthogonal, glorot_uniform, ...: see docs/networks.md")
    dropout: float = option("share of the inputs and outputs of the LSTM dropped", 0.0)
    noise: float = option("deviation of Gaussian noise on them", 0.0, at_least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_fractions(self, "dropout")


class Reduction(nn.Module):
    """Each step's principal components, as a fixed layer. A step without signal gives zeros."""

    mean: Tensor
    components: Tensor

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(inputs))
        self.register_buffer("components", torch.zeros(outputs, inputs))

    def fit(self, sequences: StoredSequences) -> None:
        steps = sequences.mapped().reshape(-1, len(self.mean))
        steps = np.array(steps[:: -(-len(steps) // _PCA_ROWS)], np.float64)
        pca = incremental_pca(steps[~np.isnan(steps).any(axis=1)], len(self.components), _PCA_BATCH)
        self.mean[:] = torch.from_numpy(pca.mean)
        self.components[:] = torch.from_numpy(pca.components / pca.overall_deviation)

    def forward(self, steps: Tensor) -> Tensor:
        return functional.linear((steps - self.mean).nan_to_num(), self.components)


class SequenceNet(nn.Module):
    """`forward` takes (window, step, value) and gives (window, class) logits."""

    seconds: int

    @torch.inference_mode()
    def log_posteriors(self, sequence: FeatureSequence) -> NDArray[np.float64]:
        """(second, class), for every second of one stretch's sequence."""
        plans = np.array([(0, second, len(sequence)) for second in range(len(sequence))], np.int64)
        batches = np.split(plans, range(_WINDOWS_AT_ONCE, len(plans), _WINDOWS_AT_ONCE))
        logits = [
            self(*to_tensors([windows(sequence, one, self.seconds)], self)) for one in batches
        ]
        return torch.cat(logits).cpu().double().log_softmax(dim=1).numpy()


class SequenceLstm(SequenceNet):
    """One LSTM, whose last output decides. Without `front`, the sequence is already reduced."""

    def __init__(self, front: Reduction | None, num_classes: int, options: LstmOptions) -> None:
        super().__init__()
        self.seconds, self.front = options.window, front or nn.Identity()
        self.noise = Noise(options.dropout, options.noise)
        self.lstm = nn.LSTM(options.pca_dim, options.hidden, batch_first=True)
        self.output = nn.Linear(options.hidden, num_classes)
        torch.default_generator.manual_seed(options.seed)
        initialise(self, options.initialiser)

    def forward(self, steps: Tensor) -> Tensor:
        outputs, _ = self.lstm(self.noise(self.front(steps).nan_to_num()))
        return self.output(self.noise(outputs[:, -1]))


@dataclass
class SequenceObjective(Objective):
    """Examples come in sets of one a class, so every class is as frequent as every other."""

    options: SequenceOptions
    start: SequenceNet
    sequences: StoredSequences
    classes: Sequence[str]
    oversample: bool = False  # an epoch is as large as the data, not as the rarest class allows

    def __post_init__(self) -> None:
        self._sampler = Sampler(self.sequences.label_sequences(), len(self.classes))
        for name, seconds in zip(self.classes, self._sampler.sizes, strict=True):
            if not seconds:
                raise IctusError(f"the training data hold no usable second that counts as {name}")

    def build(self) -> nn.Module:
        return copy.deepcopy(self.start)

    def batches(self, epoch: int, rng: np.random.Generator) -> Iterator[Arrays]:
        sizes, size = self._sampler.sizes, self.options.batch_size
        examples = sum(sizes) if self.oversample else len(sizes) * min(sizes)
        sets, bounds = -(-size // len(sizes)), self.sequences.bounds
        for _ in range(-(-(self.options.epoch_size or examples) // size)):
            stretch, second, before, after = self._sampler.sets(sets, rng)
            drawn = bounds[stretch] + second
            plans = np.stack([drawn - before, drawn, drawn + after], axis=2).reshape(-1, 3)
            yield (rng.permutation(plans)[:size],)

    def fetch(self, batch: Arrays) -> Arrays:
        labels = self.sequences.labels[batch[0][:, 1]].astype(np.int64)
        return windows(self.sequences.mapped(), batch[0], self.start.seconds), labels

    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        return functional.cross_entropy(model(batch[0]), batch[1], reduction="none")
