"""The TDNN hybrid: one frame a second, trained by lattice-free MMI from a flat start."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ictus.base.files import write_text
from ictus.base.options import option
from ictus.corpora.data_dir import DataDir
from ictus.decode.channel_decoder import ChannelDecoder, SearchOptions
from ictus.decode.detector import Detector
from ictus.decode.driver import mean_by_second
from ictus.features.descriptor_stream import DIM, describe
from ictus.features.descriptors import RATE
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND, Stretch
from ictus.hmm.chunks import CLASS_NAMES
from ictus.hmm.graph import Bigram, Graph, decoding_graph
from ictus.hmm.lang import BIGRAM, read_bigram
from ictus.hmm.model_file import SUBSAMPLING, read_transitions, write_model
from ictus.hmm.transitions import TransitionModel, make_topology
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.nnet.device import for_decoding
from ictus.nnet.lfmmi import LatticeFreeMmi
from ictus.nnet.objective import Arrays, Objective, Position, to_tensors
from ictus.nnet.options import TrainOptions, require_fractions
from ictus.nnet.tdnn import Tdnn
from ictus.nnet.trainer import train_network
from ictus.nnet.weights import load_weights, save_weights
from ictus.systems.chain import directory
from ictus.systems.chain.embedding import Embedding, Excerpt, Floats
from ictus.systems.chain.sequences import SequenceOptions, Sequences

_WARM_UP_STEPS = 10
# Training shows both classes equally. The lang directory's prior enters in decoding.
_BALANCED = Bigram(np.array([0.5, 0.5]), np.array([[0.99, 0.01], [0.01, 0.99]]))
# Adaptation hears the first 20 s of every two minutes, and thins them out beyond so many.
_HEARD_FRAMES, _HEARING_PERIOD = 20 * FRAMES_PER_SECOND, 120 * FRAMES_PER_SECOND
_MOST_EXCERPTS = 256


@dataclass(frozen=True, kw_only=True)
class TdnnOptions(TrainOptions, SequenceOptions, SearchOptions):
    conf_name = "tdnn"

    networks: int = option("networks that adapt; one more does not. All are averaged", at_least=1)
    hidden_dim: int = option("units of each layer", at_least=1)
    delays: tuple[int, ...] = option("seconds that each layer looks either way", at_least=1)
    embedding_scale: float = option("weight of the embedding as an input", at_least=0)
    dropout: float = option("share of hidden units dropped in training")
    least_sequences: int = option("an epoch is a pass, or this many sequences", at_least=1)
    leaky_hmm_coefficient: float = option("chance that a path starts afresh", at_least=1e-5)
    boost: float = option("margin asked of each frame, as in boosted MMI", at_least=0)
    xent_regularize: float = option("weight of the frames' cross-entropy", at_least=0)
    spared_weight: float = option("weight of background on a channel labelled seizure")

    def __post_init__(self) -> None:
        super().__post_init__()
        shares = ("seizure_free_share", "quiet_share", "swap_share")
        require_fractions(self, "dropout", "spared_weight", *shares)


def _network(options: TdnnOptions) -> Tdnn:
    sizes = DIM, options.hidden_dim, options.delays, len(CLASS_NAMES)
    return Tdnn(*sizes, options.embedding_scale, options.dropout)


@dataclass
class ChainObjective(Objective):
    options: TdnnOptions
    sequences: Sequences
    graph: Graph
    adapted: bool

    def __post_init__(self) -> None:
        options = self.options
        count = max(self.sequences.seconds // options.sequence_seconds, options.least_sequences)
        self._epoch_batches = -(-count // options.batch_size)
        self._mmi = LatticeFreeMmi(self.graph, options.leaky_hmm_coefficient)

    def build(self) -> nn.Module:
        network = _network(self.options)
        network.standardise_as(self.sequences.typical_rows)
        return network

    def batches(self, epoch: int, rng: np.random.Generator) -> list[Arrays]:
        shape = self._epoch_batches, self.options.batch_size
        return [[seeds] for seeds in rng.integers(2**63, size=shape)]

    def fetch(self, batch: Arrays) -> Arrays:
        drawn = (self.sequences.draw(seed, self.adapted) for seed in batch[0])
        return [np.stack(part) for part in zip(*drawn, strict=True)]

    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        """An unusable second scores nothing and allows both classes, so it teaches nothing."""
        options, (*inputs, seizing), usable = self.options, batch, batch[1][..., None]
        scores = model(*inputs) * usable
        allowed = torch.stack([torch.where(seizing, options.spared_weight, 1.0), seizing], dim=3)
        allowed = torch.where(usable, allowed, 1.0)
        mmi = self._mmi.to(scores.device)(
            scores.flatten(0, 1), allowed.flatten(0, 1), options.boost
        )
        cross_entropy = -(scores.log_softmax(dim=3) + allowed.log()).logsumexp(dim=3)
        losses: Tensor = mmi.view(len(scores), -1).mean(dim=1) / options.sequence_seconds
        return losses + options.xent_regularize * cross_entropy.mean(dim=(1, 2))

    def rate_factor(self, at: Position) -> float:
        left = 1 - at.step / (self._epoch_batches * self.options.epochs)
        return super().rate_factor(at) * min((at.step + 1) / _WARM_UP_STEPS, left)


def train(data: Path, lang: Path, exp: Path, *, options: TdnnOptions, runner: Runner) -> None:
    """Train the TDNN hybrid by lattice-free MMI. It needs no alignments.

    e.g.: steps/train.sh tdnn --cmd "$cuda_cmd" data/train data/lang exp/tdnn
    """
    front_end = FrontEnd.raw(DataDir.load(data).montage, RATE)
    features = FeatureSet(features_for(data, front_end, runner))

    def fit(stage: Stage) -> None:
        transitions = TransitionModel.monophone(make_topology(len(CLASS_NAMES), 1, False))
        graph = decoding_graph(transitions, _BALANCED, free_edges=True)
        sequences, networks = Sequences.prepare(features, options, stage, runner), nn.ModuleList()
        for number in range(options.networks + 1):
            own = replace(options, seed=options.seed * (options.networks + 1) + number)
            objective = ChainObjective(own, sequences, graph, adapted=number > 0)
            networks.append(train_network(objective, stage, runner, f"train{number}"))
        save_weights(stage.output / directory.NETWORK, networks)
        write_model(stage.output / directory.MODEL, transitions, None)
        write_text(stage.output / SUBSAMPLING, f"{FRAMES_PER_SECOND}\n")

    directory.train_stage("tdnn", features, lang, exp, options, runner, fit)


def _described(stretch: Stretch, frames: slice = slice(None)) -> Excerpt:
    usable = mean_by_second(stretch.usable[:, frames]) >= 0.5
    return Excerpt(stretch.channels, describe(stretch.feats[:, frames], usable), usable)


def _sample_of(stretches: Iterable[Stretch]) -> list[Excerpt]:
    """Excerpts spread evenly over any amount of EEG, in bounded memory."""
    excerpts, stride = list[Excerpt](), 1
    places = (
        (one, first) for one in stretches for first in range(0, one.num_frames, _HEARING_PERIOD)
    )
    for number, (stretch, first) in enumerate(places):
        if number % stride == 0:
            excerpts.append(_described(stretch, slice(first, first + _HEARD_FRAMES)))
        if len(excerpts) > _MOST_EXCERPTS:
            excerpts, stride = excerpts[::2], stride * 2
    return excerpts


class TdnnDecoder(ChannelDecoder):
    """The first network takes no embedding, and decodes alone if the patient gives none."""

    def __init__(self, model: Model, networks: Any, embedding: Embedding | None = None) -> None:
        self._model, self._networks = model, networks
        self._unadapted = Embedding(networks[0].centre.cpu().numpy(), {})
        self._embeddings = [self._unadapted]
        if embedding and embedding.channels:
            self._embeddings += [embedding] * (len(networks) - 1)
        self.adapts_to_patient = bool(model.options["quiet_share"])
        transitions = read_transitions(model.directory / directory.MODEL)
        bigram, options = read_bigram(model.directory / BIGRAM), directory.search_options(model)
        # No scorer of single channels is ever called, since all are scored together.
        super().__init__(np.copy, transitions, bigram, options, FRAMES_PER_SECOND)

    def adapted(self, stretches: Callable[[], Iterable[Stretch]]) -> "TdnnDecoder":
        if not self.adapts_to_patient:
            return self
        share, prior = self._model.options["quiet_share"], self._unadapted.head
        embedding = Embedding.estimate(_sample_of(stretches()), share, prior)
        return TdnnDecoder(self._model, self._networks, embedding)

    @torch.inference_mode()
    def channel_loglikes(self, stretch: Stretch) -> Iterator[Floats]:
        channels, descriptors, usable = _described(stretch)
        scores = []
        for network, embedding in zip(self._networks, self._embeddings, strict=False):
            baseline = embedding.of(channels)
            arrays = [one[None] for one in (descriptors, usable, baseline, baseline)]
            scores.append(network(*to_tensors(arrays, network)))
        return iter(torch.cat(scores).mean(dim=0).log_softmax(dim=2).cpu().numpy())


def load(model: Model) -> Detector:
    options = TdnnOptions.from_dict(model.options)
    networks: Any = nn.ModuleList(_network(options) for _ in range(options.networks + 1))
    load_weights(model.directory / directory.NETWORK, networks)
    return TdnnDecoder(model, for_decoding(networks, options.use_gpu))
