"""The files of a chain system's experiment directory, and of its alignments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, read_json, write_bytes
from ictus.decode.channel_decoder import ChannelDecoder, Scorer, SearchOptions, search_graph
from ictus.features.feature_set import FRONT_END_FILE, FeatureSet
from ictus.features.front_end import FrontEnd
from ictus.hmm.alignment import ALIGNMENTS, StoredAligner
from ictus.hmm.chunks import CLASS_NAMES
from ictus.hmm.gmm import GmmSet
from ictus.hmm.graph import write_hclg
from ictus.hmm.lang import BIGRAM, TOPOLOGY, read_bigram
from ictus.hmm.model_file import (
    SUBSAMPLING,
    GmmHmm,
    read_gmm_hmm,
    read_subsampling,
    read_transitions,
    write_model,
    write_tree,
)
from ictus.hmm.projection import MATRIX, Projection, read_projection
from ictus.hmm.transitions import TransitionModel
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.models.training import train_model

MODEL, FIRST_PASS_MODEL, NETWORK = "final.mdl", "final.alimdl", "final.npz"
_NEEDED_TO_DECODE = (MODEL, FIRST_PASS_MODEL, NETWORK, MATRIX, BIGRAM, SUBSAMPLING)
_ONLY_FOR_DECODING = ("lattice_beam", "score_window", "event_posterior", "adapt_every")
# How a model decodes whose manifest is older than these settings.
_WHERE_NOT_STORED = {"free_edges": False, "event_posterior": "peak"}


def train_stage(
    system: str,
    features: FeatureSet,
    lang: Path,
    exp: Path,
    options: SearchOptions,
    runner: Runner,
    fit: Callable[[Stage], None],
    more_inputs: Sequence[Path] = (),
) -> None:
    """Have `fit` write the model's files unless they are current, and describe the model."""
    bigram = read_bigram(lang / BIGRAM)

    def fit_with_graph(stage: Stage) -> list[str]:
        fit(stage)
        transitions = read_transitions(stage.output / MODEL)
        write_bytes(stage.output / BIGRAM, read_bytes(lang / BIGRAM))
        write_tree(stage.output / "tree", transitions)
        graph = search_graph(transitions, bigram, options)
        write_hclg(stage.output / "HCLG.fst", graph)
        return [name for name in _NEEDED_TO_DECODE if (stage.output / name).is_file()]

    train_model(
        exp,
        features,
        options,
        runner,
        fit_with_graph,
        system=system,
        inputs=[lang / TOPOLOGY, lang / BIGRAM, *more_inputs],
        only_for_decoding=_ONLY_FOR_DECODING,
    )


def write_acoustic_model(
    directory: Path, transitions: TransitionModel, gmms: GmmSet | None, projection: Projection
) -> None:
    write_model(directory / MODEL, transitions, gmms)
    projection.write(directory)


def read_acoustic_model(
    directory: Path, feature_dim: int, name: str = MODEL
) -> tuple[GmmHmm, Projection]:
    model, projection = read_gmm_hmm(directory / name), read_projection(directory, feature_dim)
    dim = feature_dim if projection.matrix is None else len(projection.matrix)
    if model.gmms.dim != dim or model.transitions.phones != list(CLASS_NAMES):
        raise IctusError(
            f"{directory / name}: has {len(model.transitions.phones)} classes in "
            f"{model.gmms.dim} dimensions, where {len(CLASS_NAMES)} in {dim} are needed"
        )
    return model, projection


@dataclass(frozen=True)
class Alignments:
    """An alignment directory: the alignments, and a copy of the model that made them."""

    inputs: list[Path]
    aligner: StoredAligner
    model: GmmHmm
    projection: Projection

    @classmethod
    def read(cls, directory: Path, features: FeatureSet) -> "Alignments":
        if not (directory / ALIGNMENTS).is_file():
            raise IctusError(f"{directory}: holds no {ALIGNMENTS}; run steps/align.sh first")
        if read_json(directory / FRONT_END_FILE) != features.front_end.to_dict():
            raise IctusError(f"{directory}: was made from other features than {features.path}")
        model, projection = read_acoustic_model(directory, features.dim)
        inputs = [directory / name for name in (ALIGNMENTS, MODEL, MATRIX)]
        return cls(
            inputs, StoredAligner(directory.absolute(), model.transitions), model, projection
        )


def feature_dim(model: Model) -> int:
    return FrontEnd.from_dict(model.front_end).dim


def search_options(model: Model) -> SearchOptions:
    names = {field.name for field in fields(SearchOptions)}
    stored = {name: value for name, value in model.options.items() if name in names}
    return SearchOptions.from_dict(_WHERE_NOT_STORED | stored)


def decoder(model: Model, scorer: Scorer) -> ChannelDecoder:
    transitions = read_transitions(model.directory / MODEL)
    bigram, subsampling = read_bigram(model.directory / BIGRAM), read_subsampling(model.directory)
    return ChannelDecoder(scorer, transitions, bigram, search_options(model), subsampling)


def gmm_decoder(model: Model, name: str = MODEL) -> ChannelDecoder:
    hmm, projection = read_acoustic_model(model.directory, feature_dim(model), name)
    return decoder(model, lambda feats: hmm.gmms.loglikes(projection.apply(feats)))
