"""Kaldi's topo, tree and final.mdl, as text or binary."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ictus.base.errors import IctusError
from ictus.base.files import write_bytes, write_text
from ictus.base.text import read_lines
from ictus.hmm.gmm import GmmSet
from ictus.hmm.transitions import HmmState, Topology, TransitionModel
from ictus.io.kaldi_stream import KaldiReader, KaldiWriter, open_reader

SUBSAMPLING = "frame_subsampling_factor"


@dataclass(frozen=True)
class GmmHmm:
    transitions: TransitionModel
    gmms: GmmSet


def _read_text_states(reader: KaldiReader) -> tuple[HmmState, ...]:
    states = []
    while (token := reader.token()) == "<State>":
        reader.integer()
        pdf_class, arcs = -1, []
        while (token := reader.token()) != "</State>":
            if token == "<PdfClass>":
                pdf_class = reader.integer()
            elif token == "<Transition>":
                arcs.append((reader.integer(), reader.real()))
            else:
                reader.fail(f"{token[:40]} is not supported in a topology")
        states.append(HmmState(pdf_class, tuple(arcs)))
    if token != "</TopologyEntry>":
        reader.fail(f"expected </TopologyEntry>, found {token[:40]!r}")
    return tuple(states)


def _read_binary_states(reader: KaldiReader) -> tuple[HmmState, ...]:
    states = []
    for _ in range(reader.integer()):
        pdf_class = reader.integer()
        arcs = tuple((reader.integer(), reader.real()) for _ in range(reader.integer()))
        states.append(HmmState(pdf_class, arcs))
    return tuple(states)


def _read_topology(reader: KaldiReader) -> Topology:
    reader.expect("<Topology>")
    topology: Topology = {}
    if reader.binary:
        phones, entry_of = reader.packed_ints().tolist(), dict(enumerate(reader.packed_ints()))
        entries = dict(enumerate(_read_binary_states(reader) for _ in range(reader.integer())))
        topology = {phone: entries.get(entry_of.get(phone, -1), ()) for phone in phones}
        reader.expect("</Topology>")
    else:
        while reader.token() == "<TopologyEntry>":
            reader.expect("<ForPhones>")
            phones = reader.numbers(list(iter(reader.token, "</ForPhones>")), np.int32).tolist()
            topology |= dict.fromkeys(phones, _read_text_states(reader))
    if not topology or sorted(topology) != list(range(1, len(topology) + 1)):
        reader.fail("the topology's phones must be numbered from 1")
    for phone, states in topology.items():
        arcs = [arc for state in states for arc in state.arcs]
        if (
            len(states) < 2
            or states[-1].arcs
            or any(state.pdf_class < 0 or not state.arcs for state in states[:-1])
            or not all(0 <= target < len(states) and chance > 0 for target, chance in arcs)
        ):
            reader.fail(f"phone {phone} needs emitting states with arcs, then an empty final one")
    return topology


def _write_topology(writer: KaldiWriter, topology: Topology) -> None:
    entries = list(dict.fromkeys(topology.values()))
    phones = sorted(topology)
    if writer.binary:
        writer.token("<Topology>")
        writer.packed_ints(phones)
        writer.packed_ints([-1, *(entries.index(topology[phone]) for phone in phones)])
        writer.integer(len(entries))
        for states in entries:
            writer.integer(len(states))
            for state in states:
                writer.integer(state.pdf_class, len(state.arcs))
                for target, probability in state.arcs:
                    writer.integer(target)
                    writer.real(probability)
        writer.token("</Topology>")
        return
    lines = ["<Topology>"]
    for states in entries:
        users = " ".join(str(phone) for phone in phones if topology[phone] == states)
        lines += ["<TopologyEntry>", "<ForPhones>", users, "</ForPhones>"]
        for index, state in enumerate(states):
            emits = f" <PdfClass> {state.pdf_class}" if state.arcs else ""
            arcs = "".join(f" <Transition> {target} {chance:.7g}" for target, chance in state.arcs)
            lines.append(f"<State> {index}{emits}{arcs} </State>")
        lines.append("</TopologyEntry>")
    for line in (*lines, "</Topology>"):
        writer.token(line)
        writer.newline()


def read_topology(path: Path) -> Topology:
    with open_reader(path) as reader:
        reader.begin_object()
        return _read_topology(reader)


def write_topology(path: Path, topology: Topology) -> None:
    writer = KaldiWriter(binary=False)
    _write_topology(writer, topology)
    write_bytes(path, writer.getvalue())


def write_tree(path: Path, transitions: TransitionModel) -> None:
    """The context-independent tree that Kaldi needs in order to build graphs."""
    tables = []
    for phone in transitions.phones:
        pdfs = transitions.pdfs_of(phone)
        tables.append(f"TE -1 {len(pdfs)} ( {''.join(f'CE {pdf} ' for pdf in pdfs)}) \n")
    head = f"ContextDependency 1 0 ToPdf TE 0 {len(tables) + 1} ( NULL "
    write_text(path, f"{head}{''.join(tables)}) \nEndContextDependency ")


def _read_transitions(reader: KaldiReader) -> TransitionModel:
    reader.expect("<TransitionModel>")
    topology = _read_topology(reader)
    reader.expect("<Triples>")
    triples = tuple(
        (reader.integer(), reader.integer(), reader.integer()) for _ in range(reader.integer())
    )
    reader.expect("</Triples>")
    reader.expect("<LogProbs>")
    log_probs = reader.floats().astype(np.float32)
    reader.expect("</LogProbs>")
    reader.expect("</TransitionModel>")
    expected = TransitionModel.monophone(topology)
    if triples != expected.triples or log_probs.shape != expected.log_probs.shape:
        reader.fail("only context-independent (monophone) models are supported")
    return TransitionModel(topology, triples, log_probs)


def _read_gmms(reader: KaldiReader, num_pdfs: int) -> GmmSet:
    reader.expect("<DIMENSION>")
    dim = reader.integer()
    reader.expect("<NUMPDFS>")
    if reader.integer() != num_pdfs:
        reader.fail(f"the transition model needs {num_pdfs} pdfs")
    pdfs = []
    for pdf in range(num_pdfs):
        reader.expect("<DiagGMM>")
        fields = {token: reader.floats() for token in iter(reader.token, "</DiagGMM>")}
        weights, *matrices = (
            fields.get(name, np.zeros(0)).astype(np.float32)
            for name in ("<WEIGHTS>", "<MEANS_INVVARS>", "<INV_VARS>")
        )
        if (
            weights.ndim != 1
            or any(matrix.shape != (len(weights), dim) for matrix in matrices)
            or not all(np.isfinite(field).all() for field in (weights, *matrices))
            or not (matrices[1] > 0).all()
        ):
            reader.fail(f"pdf {pdf} has missing or invalid parameters")
        pdfs.append((weights, *matrices))
    offsets = np.cumsum([0, *(len(pdf[0]) for pdf in pdfs)], dtype=np.int64)
    return GmmSet(offsets, *(np.concatenate(field) for field in zip(*pdfs, strict=True)))


def read_transitions(path: Path) -> TransitionModel:
    """The head of any Kaldi model, whatever follows it."""
    with open_reader(path) as reader:
        reader.begin_object()
        return _read_transitions(reader)


def read_subsampling(directory: Path) -> int:
    """Frames of features for each frame of a model, in the file that Kaldi's chain models have."""
    if not (path := directory / SUBSAMPLING).is_file():
        return 1
    text = " ".join(read_lines(path)).strip()
    if text not in ("1", "2", "5", "10"):
        raise IctusError(
            f"{path}: expected 1, 2, 5 or 10, which divide a second, not {text[:40]!r}"
        )
    return int(text)


def read_gmm_hmm(path: Path) -> GmmHmm:
    with open_reader(path) as reader:
        reader.begin_object()
        transitions = _read_transitions(reader)
        return GmmHmm(transitions, _read_gmms(reader, transitions.num_pdfs))


def write_model(
    path: Path, transitions: TransitionModel, gmms: GmmSet | None, binary: bool = True
) -> None:
    """Write final.mdl; for a hybrid, whose network is apart, only its transition model."""
    writer = KaldiWriter(binary)

    def line(token: str, *numbers: int) -> None:
        writer.token(token)
        writer.integer(*numbers)
        writer.newline()

    line("<TransitionModel>")
    _write_topology(writer, transitions.topology)
    line("<Triples>", len(transitions.triples))
    for triple in transitions.triples:
        writer.integer(*triple)
        writer.newline()
    line("</Triples>")
    line("<LogProbs>")
    writer.floats(transitions.log_probs)
    line("</LogProbs>")
    line("</TransitionModel>")
    if gmms is not None:
        writer.token("<DIMENSION>")
        writer.integer(gmms.dim)
        writer.token("<NUMPDFS>")
        writer.integer(gmms.num_pdfs)
        for pdf in range(gmms.num_pdfs):
            line("<DiagGMM>")
            for token, field in (
                ("<GCONSTS>", gmms.gconsts),
                ("<WEIGHTS>", gmms.weights),
                ("<MEANS_INVVARS>", gmms.means_invvars),
                ("<INV_VARS>", gmms.inv_vars),
            ):
                writer.token(token)
                writer.floats(field[gmms.gaussians_of(pdf)])
            line("</DiagGMM>")
    write_bytes(path, writer.getvalue())
