"""The lang directory: the classes, their topology and their bigram."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.base.options import Options, option
from ictus.features.feature_set import FeatureSet
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.chunks import CLASS_NAMES, phones_of, runs
from ictus.hmm.graph import Bigram
from ictus.hmm.model_file import write_topology
from ictus.hmm.transitions import make_topology
from ictus.io.fst import write_fst
from ictus.io.kaldi_stream import read_matrix, write_matrix
from ictus.jobs.stage import Stage

BIGRAM, TOPOLOGY = "bigram.mat", "topo"


@dataclass(frozen=True, kw_only=True)
class LangOptions(Options):
    conf_name = "lang"

    num_states: int = option("emitting states of each class", at_least=1)
    backward_arcs: bool = option("give each state arcs to all earlier ones")
    word_seconds: float = option("the bigram counts a word for this much of a class", at_least=0.1)
    max_seizure_prior: float = option(
        "most of the time that the bigram gives to seizures; 1 takes it as counted",
        0.05,
        at_least=1e-6,
    )


def estimate_bigram(features: FeatureSet, options: LangOptions) -> Bigram:
    """Counts are made symmetric, and recordings' ends are not counted.

    In continuous EEG every onset has its offset, so this loses nothing; and a corpus of excerpts
    cannot then teach the model that seizures come first in a file. Nor can it teach that
    they fill half the time: background is counted as longer until the prior is within its bound.
    """
    counts = np.ones((len(CLASS_NAMES), len(CLASS_NAMES)))
    for info in features.stretches:
        for row in phones_of(features, info) - 1:
            for first, last in runs(row):
                words = (last - first) / FRAMES_PER_SECOND / options.word_seconds
                counts[row[first], row[first]] += max(words - 1, 0)
                if first:
                    counts[row[first - 1], row[first]] += 1
    counts = (counts + counts.T) / 2
    counts[0, 0] += max(counts[1].sum() / options.max_seizure_prior - counts.sum(), 0)
    totals = counts.sum(axis=1)
    return Bigram(totals / totals.sum(), counts / totals[:, None])


def read_bigram(path: Path) -> Bigram:
    """The first row is for the first class of an utterance; row p follows phone p."""
    rows = read_matrix(path).astype(np.float64)
    shape = len(CLASS_NAMES) + 1, len(CLASS_NAMES)
    if rows.shape != shape or not (rows >= 0).all() or not np.allclose(rows.sum(1), 1, atol=1e-3):
        raise IctusError(f"{path}: expected {shape[0]} rows of probabilities that sum to 1")
    return Bigram(rows[0], rows[1:])


def prepare_lang(data: Path, lang: Path, *, options: LangOptions) -> None:
    """Make a lang directory, with the class bigram of a training set that has features.

    e.g.: utils/prepare_lang.sh data/train data/lang
    """
    features = FeatureSet(data)
    with Stage(lang, "prepare_lang", features.inputs, options) as stage:
        if stage.is_current:
            return
        symbols = "<eps> 0\n" + "".join(f"{name} {phone}\n" for phone, name in CLASS_NAMES.items())
        write_text(stage.output / "phones.txt", symbols)
        write_text(stage.output / "words.txt", symbols)
        topology = make_topology(len(CLASS_NAMES), options.num_states, options.backward_arcs)
        write_topology(stage.output / TOPOLOGY, topology)
        bigram = estimate_bigram(features, options)
        rows = np.vstack([bigram.first, bigram.following])
        write_matrix(stage.output / BIGRAM, rows, binary=False)
        write_fst(stage.output / "L.fst", [(0, 0, one, one, 0) for one in CLASS_NAMES], [0])
        grammar = [(s, t + 1, t + 1, t + 1, -np.log(p)) for (s, t), p in np.ndenumerate(rows)]
        write_fst(stage.output / "G.fst", grammar, CLASS_NAMES)
