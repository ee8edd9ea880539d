"""The utils/lattice_*.sh scripts. They take our lattices and Kaldi's alike."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.decode import lattice_search as search
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.chunks import BACKGROUND_PHONE, CLASS_NAMES
from ictus.hmm.model_file import read_subsampling, read_transitions
from ictus.io.kaldi_stream import KaldiWriter
from ictus.io.lattice import Lattice, encode_lattice, read_lattices
from ictus.io.specifiers import open_destination, source_path

Value = TypeVar("Value")
Scale = Annotated[float, "weight of the acoustic costs"]


def _each(lattices: str, work: Callable[[Lattice], Value]) -> Iterator[tuple[str, Value]]:
    for key, lattice in read_lattices(source_path(lattices)):
        try:
            value = work(lattice)
        except IctusError as error:
            raise IctusError(f"{lattices}: {key}: {error}") from error
        yield key, value


def _rewrite(lattices: str, out: str, change: Callable[[Lattice], Lattice]) -> None:
    with open_destination(out) as ark:
        for key, lattice in _each(lattices, change):
            ark.write_bytes(key, encode_lattice(lattice, ark.binary))


def copy(lattices: str, out: str) -> None:
    """Copy lattices, as binary or text.

    e.g.: utils/lattice_copy.sh exp/mono/decode_dev/lat.1.gz ark,t:-
    """
    _rewrite(lattices, out, lambda lattice: lattice)


def prune(
    lattices: str,
    out: str,
    *,
    acoustic_scale: Scale = 1.0,
    beam: Annotated[float, "keep paths within this cost of the best"] = 10.0,
) -> None:
    """Prune lattices to a narrower beam.

    e.g.: utils/lattice_prune.sh --acoustic-scale 0.1 --beam 0.5 lat.1.gz pruned.gz
    """
    if beam < 0:
        raise IctusError(f"--beam must be at least 0, not {beam:g}")
    _rewrite(lattices, out, lambda lattice: search.pruned(lattice, acoustic_scale, beam))


def scale(
    lattices: str,
    out: str,
    *,
    acoustic_scale: Scale = 1.0,
    lm_scale: Annotated[float, "weight of the graph costs"] = 1.0,
) -> None:
    """Multiply the costs in lattices.

    e.g.: utils/lattice_scale.sh --acoustic-scale 0.05 lat.1.gz scaled.gz
    """
    _rewrite(lattices, out, lambda lattice: search.scaled(lattice, acoustic_scale, lm_scale))


def best_path(
    lattices: str, words: str, alignments: str = "", *, acoustic_scale: Scale = 1.0
) -> None:
    """Write each lattice's best classes and, if asked, its transition-ids.

    e.g.: utils/lattice_best_path.sh --acoustic-scale 0.1 lat.1.gz ark,t:- ali.gz
    """
    with ExitStack() as stack:
        arks = [stack.enter_context(open_destination(out)) for out in (words, alignments) if out]
        for key, best in _each(lattices, lambda one: search.best_path(one, acoustic_scale)):
            for ark, values in zip(arks, best, strict=False):
                ark.write(key, values)


def to_post(lattices: str, out: str, *, acoustic_scale: Scale = 1.0) -> None:
    """Write each frame's posteriors of transition-ids, in Kaldi's Posterior format.

    e.g.: utils/lattice_to_post.sh --acoustic-scale 0.1 lat.1.gz ark,t:-
    """
    with open_destination(out) as ark:
        for key, frames in _each(lattices, lambda x: search.frame_posteriors(x, acoustic_scale)):
            writer = KaldiWriter(ark.binary)
            if ark.binary:
                writer.integer(len(frames))
            for frame in frames:
                ids = np.flatnonzero(frame).tolist()
                writer.integer(len(ids)) if ark.binary else writer.token("[")
                for transition_id in ids:
                    writer.integer(transition_id)
                    writer.real(frame[transition_id])
                if not ark.binary:
                    writer.token("]")
            writer.newline()
            ark.write_bytes(key, writer.getvalue())


def to_ctm(
    model: Path,
    lattices: str,
    ctm: str,
    *,
    acoustic_scale: Scale = 1.0,
    background: Annotated[bool, "list the background too"] = False,
    event_posterior: Annotated[search.EventPosterior, "of an event's frames"] = "mean",
) -> None:
    """Write events as CTM: utterance, 1, start, duration, class, posterior. `-` prints them.

    A scale other than the decoding one rescores the lattices.
    e.g.: utils/lattice_to_ctm.sh --acoustic-scale 0.083 exp/mono/final.mdl lat.1.gz -
    """
    phones, lines = read_transitions(model).id_to_phone, []
    rate = FRAMES_PER_SECOND / read_subsampling(model.parent)
    work = partial(
        search.best_spans, scale=acoustic_scale, id_to_phone=phones, kind=event_posterior
    )
    for key, spans in _each(lattices, work):
        for first, last, phone, posterior in spans:
            if background or phone != BACKGROUND_PHONE:
                times = f"{first / rate:.2f} {(last - first) / rate:.2f}"
                lines.append(f"{key} 1 {times} {CLASS_NAMES.get(phone, phone)} {posterior:.4f}\n")
    if ctm == "-":
        print(*lines, sep="", end="")
    else:
        write_text(Path(ctm), "".join(lines))
