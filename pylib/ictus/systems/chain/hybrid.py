"""Networks that stand in for the Gaussians: frames in, pdf posteriors out, divided by priors."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.base.progress import warn
from ictus.decode.channel_decoder import ChannelDecoder, SearchOptions
from ictus.features.feature_set import FeatureSet
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.chunks import Chunk, ChunkOptions, choose_chunks, shard_chunks
from ictus.hmm.iteration import Iteration
from ictus.hmm.model_file import read_transitions
from ictus.hmm.projection import read_projection, splice
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.nnet.device import for_decoding
from ictus.nnet.objective import Arrays, Objective
from ictus.nnet.options import TrainOptions
from ictus.nnet.trainer import train_network
from ictus.nnet.weights import load_weights, save_weights
from ictus.systems.chain import directory

# Examples are shuffled within a buffer of short chunks drawn from all over the corpus.
_CHUNK_FRAMES = 20 * FRAMES_PER_SECOND
_BUFFER_FRAMES = 600_000
_MOST_READ_FOR_ONE_USED = 30  # a short epoch need not read the whole corpus
_DECODING_BATCH = 1024


@dataclass(frozen=True, kw_only=True)
class HybridOptions(TrainOptions, ChunkOptions, SearchOptions):
    splice: int = option("frames joined on either side", at_least=0)
    num_layers: int = option("hidden layers", at_least=1)
    frames_per_epoch: int = option("frames drawn afresh for each epoch; 0 for all", 0, at_least=0)


class HybridNetwork(nn.Module):
    """`body` maps spliced frames to the logits of the pdfs."""

    log_priors: Tensor

    def __init__(self, body: nn.Module, num_pdfs: int) -> None:
        super().__init__()
        self.body = body
        self.register_buffer("log_priors", torch.zeros(num_pdfs))

    @torch.inference_mode()
    def loglikes(self, spliced: NDArray[np.float32]) -> NDArray[np.float32]:
        batches = torch.from_numpy(spliced).to(self.log_priors.device).split(_DECODING_BATCH)
        logits = torch.cat([self.body(batch) for batch in batches])
        return (logits.log_softmax(dim=1) - self.log_priors).cpu().numpy()


@dataclass
class FrameObjective(Objective):
    """Cross-entropy against the aligned pdf of each frame. A system adds `make_body`."""

    options: HybridOptions
    source: Iteration
    chunks: list[Chunk]
    dim: int  # of one projected frame

    @staticmethod
    @abstractmethod
    def make_body(options: Any, inputs: int, outputs: int) -> nn.Module: ...

    def prepare(self, stage: Stage, runner: Runner) -> None:
        """Whatever has to be learnt from the data before the network is built."""

    def build(self) -> nn.Module:
        inputs, outputs = self.dim * (2 * self.options.splice + 1), self.source.transitions.num_pdfs
        return HybridNetwork(self.make_body(self.options, inputs, outputs), outputs)

    def loss(self, model: Any, batch: Sequence[Tensor]) -> Tensor:
        return nn.functional.cross_entropy(model.body(batch[0]), batch[1], reduction="none")

    @cached_property
    def num_frames(self) -> int:
        return sum(chunk.size for chunk in self.chunks)

    @property
    def epoch_frames(self) -> int:
        return min(self.options.frames_per_epoch or self.num_frames, self.num_frames)

    def _buffers(self, rng: np.random.Generator) -> list[list[Chunk]]:
        chunks = [chunk for chunk in self.chunks for chunk in chunk.cut(_CHUNK_FRAMES)]
        frames = min(self.num_frames, _MOST_READ_FOR_ONE_USED * self.epoch_frames)
        order = rng.permutation(len(chunks))[: -(-len(chunks) * frames // self.num_frames)]
        count = min(-(-frames // _BUFFER_FRAMES), len(order))
        return [[chunks[index] for index in part] for part in np.array_split(order, count)]

    def _load(self, chunks: list[Chunk]) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        """Frames end to end, each channel with its context, whose pdf is -1."""
        context, frames, pdfs = self.options.splice, [], []
        for info, first, last in chunks:
            wider = Chunk(info, max(first - context, 0), min(last + context, info.num_frames))
            found = self.source.read(wider)
            wanted = np.arange(first - context, last + context) - wider.first
            frames.append(found.feats.take(wanted, axis=1, mode="clip").reshape(-1, self.dim))
            own = found.pdfs[:, first - wider.first : last - wider.first]
            pdfs.append(np.pad(own, ((0, 0), (context, context)), constant_values=-1).ravel())
        return np.concatenate(frames), np.concatenate(pdfs, dtype=np.int64)

    def batches(self, epoch: int, rng: np.random.Generator) -> Iterator[Arrays]:
        window = np.arange(-self.options.splice, self.options.splice + 1)
        buffers, size = self._buffers(rng), self.options.batch_size
        share = self.epoch_frames / sum(chunk.size for chunks in buffers for chunk in chunks)
        for chunks in buffers:
            frames, pdfs = self._load(chunks)
            centres = rng.permutation(np.flatnonzero(pdfs >= 0))
            count = min(max(round(share * len(centres) / size), 1) * size, len(centres))
            for batch in np.array_split(centres[:count], -(-count // size)) if count else ():
                yield frames[batch[:, None] + window].reshape(len(batch), -1), pdfs[batch]


def train_hybrid(
    kind: type[FrameObjective],
    data: Path,
    lang: Path,
    ali: Path,
    exp: Path,
    options: HybridOptions,
    runner: Runner,
) -> None:
    features = FeatureSet(data)
    given = directory.Alignments.read(ali, features)
    transitions = given.model.transitions

    def fit(stage: Stage) -> None:
        source = Iteration(features, transitions, given.projection, given.aligner)
        chunks = choose_chunks(features, options)
        tasks = [partial(source.pdf_counts, shard) for shard in shard_chunks(chunks, runner)]
        counts = np.sum(runner.run(tasks, exp / "log" / "priors.JOB.log", stage=stage), axis=0)
        if not counts.any():
            raise IctusError(f"{data}: no channel has a signal that can be judged")
        objective = kind(options, source, chunks, given.model.gmms.dim)
        if (passes := options.epochs * objective.epoch_frames / objective.num_frames) < 1:
            warn(f"training sees {passes:.0%} of the chosen frames; raise --frames-per-epoch")
        objective.prepare(stage, runner)
        network = train_network(objective, stage, runner)
        # The floor keeps a pdf that the network hardly saw from being inflated.
        priors = np.maximum(counts / counts.sum(), 0.01 / len(counts))
        network.log_priors.copy_(torch.from_numpy(np.log(priors)))
        save_weights(stage.output / directory.NETWORK, network)
        directory.write_acoustic_model(stage.output, transitions, None, given.projection)

    directory.train_stage(
        options.conf_name, features, lang, exp, options, runner, fit, given.inputs
    )


def load_hybrid(
    model: Model, options: HybridOptions, make_body: Callable[[Any, int, int], nn.Module]
) -> ChannelDecoder:
    dim = directory.feature_dim(model)
    projection = read_projection(model.directory, dim)
    dim = dim if projection.matrix is None else len(projection.matrix)
    outputs = read_transitions(model.directory / directory.MODEL).num_pdfs
    network = HybridNetwork(make_body(options, dim * (2 * options.splice + 1), outputs), outputs)
    load_weights(model.directory / directory.NETWORK, network)
    for_decoding(network, options.use_gpu)
    return directory.decoder(
        model, lambda feats: network.loglikes(splice(projection.apply(feats), options.splice))
    )
