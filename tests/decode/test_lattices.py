import itertools
import re

import numpy as np
import pytest

import kaldi_samples as kaldi
from ictus import IctusError
from ictus.decode import lattice_search as search
from ictus.decode.lattice_generation import generate_lattice
from ictus.hmm.graph import Bigram, decoding_graph
from ictus.hmm.transitions import TransitionModel, make_topology
from ictus.hmm.trellis import viterbi
from ictus.io.ark import ArkWriter
from ictus.io.lattice import FINAL, encode_lattice, read_lattices

EVEN = Bigram(np.full(2, 0.5), np.full((2, 2), 0.5))


def kaldi_lattice(name="lat.bin.ark"):
    return dict(read_lattices(kaldi.KALDI / name))["short"]


def paths(lattice, scale):
    """Every path by brute force: its cost, words and transition-ids."""
    arcs = list(lattice.arcs())

    def walk(state):
        if state == FINAL:
            yield 0.0, (), ()
        for _, target, word, graph, acoustic, ids in (a for a in arcs if a[0] == state):
            for cost, words, rest in walk(target):
                yield cost + graph + scale * acoustic, (word,) * (word > 0) + words, (*ids, *rest)

    return sorted(walk(0))


@pytest.mark.parametrize(
    ("source", "wanted"),
    [("lat.bin.ark", "lat.bin.ark"), ("lat.bin.ark", "lat.txt"), ("lat.txt", "lat.txt")],
)
def test_kaldis_lattices_make_the_round_trip_byte_for_byte(tmp_path, source, wanted):
    with ArkWriter(tmp_path / "copy") as ark:
        ark.write_bytes("short", encode_lattice(kaldi_lattice(source), wanted.endswith("ark")))
    assert (tmp_path / "copy").read_bytes() == (kaldi.KALDI / wanted).read_bytes()


def test_best_path_and_posteriors_match_kaldi():
    best = search.best_path(kaldi_lattice(), 0.1)
    assert best.words.tolist() == kaldi.archive("best_words.txt")["short"].tolist()
    assert best.alignment.tolist() == kaldi.archive("best_ali.txt")["short"].tolist()
    wanted = np.zeros((10, 17))
    for frame, text in enumerate(
        re.findall(r"\[(.*?)]", (kaldi.KALDI / "lat_post.txt").read_text())
    ):
        pairs = np.array(text.split(), float).reshape(-1, 2)
        wanted[frame, pairs[:, 0].astype(int)] = pairs[:, 1]
    np.testing.assert_allclose(search.frame_posteriors(kaldi_lattice(), 0.1), wanted, rtol=1e-4)


def test_decoding_kaldis_example_gives_kaldis_path_and_costs():
    hmm = kaldi.model()
    exits = np.repeat([0.004, 1 / 75], 4)  # the fixed costs of HCLG.txt
    log_probs = np.log([1, *np.column_stack([1 - exits, exits]).ravel()]).astype(np.float32)
    model = TransitionModel(hmm.transitions.topology, hmm.transitions.triples, log_probs)
    loglikes = hmm.gmms.loglikes(kaldi.archive("short_feats.txt")["short"])
    ours = paths(generate_lattice(decoding_graph(model, EVEN), loglikes, 0.1, 30), 0.1)
    theirs = paths(kaldi_lattice(), 0.1)
    assert ours[0][1:] == theirs[0][1:]
    best = {words: cost for cost, words, _ in reversed(ours)}
    for cost, words, _ in theirs:
        if len(set(words)) == len(words):  # a repeated class is no other labelling
            assert best[words] == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_each_class_within_the_beam_is_in_the_lattice_at_its_true_cost(seed):
    rng, beam, frames = np.random.default_rng(seed), 2.5, 7
    model = TransitionModel.monophone(make_topology(2, 2, backward_arcs=True))
    loglikes = rng.normal(0, 2, (frames, 4)).astype(np.float32)
    lattice = generate_lattice(decoding_graph(model, EVEN), loglikes, 0.5, beam)

    def cheapest_by_class(costs_and_ids):
        table = np.full((frames, 3), np.inf)
        for cost, ids in costs_and_ids:
            np.minimum.at(table, (range(frames), model.id_to_phone[list(ids)]), cost)
        return table

    def every_path(done, phone, state):
        for number, one in model.transitions.items():
            if (one.phone, one.state) != (phone, state):
                continue
            cost = -model.log_probs[number] - 0.5 * loglikes[done, one.pdf]
            if done == frames - 1:
                yield from [(cost, (number,))] * one.is_exit
                continue
            for after in [(1, 0), (2, 0)] if one.is_exit else [(phone, one.target)]:
                for rest, ids in every_path(done + 1, *after):
                    yield cost + np.log(2) * one.is_exit + rest, (number, *ids)

    wanted = cheapest_by_class(itertools.chain(every_path(0, 1, 0), every_path(0, 2, 0)))
    wanted += np.log(2)
    found = cheapest_by_class((cost, ids) for cost, _, ids in paths(lattice, 0.5))
    inside = wanted <= wanted.min() + beam
    np.testing.assert_allclose(found[inside], wanted[inside], atol=1e-4)
    assert np.isinf(found[~inside]).all()


@pytest.mark.parametrize("frames", [1, 3, 4, 900])
def test_long_and_tiny_lattices_survive_an_archive_and_agree_with_viterbi(tmp_path, frames):
    model = TransitionModel.monophone(make_topology(2, 4, backward_arcs=True))
    graph = decoding_graph(model, EVEN)
    loglikes = np.random.default_rng(frames).normal(-40, 4, (frames, 8))
    with ArkWriter(tmp_path / "lat.gz") as ark:
        ark.write_bytes("u", encode_lattice(generate_lattice(graph, loglikes, 0.3, 4)))
    lattice = dict(read_lattices(tmp_path / "lat.gz"))["u"]
    wanted = graph.transition_id[viterbi(graph, loglikes, 0.3)[1]]
    np.testing.assert_array_equal(search.best_path(lattice, 0.3).alignment, wanted)
    np.testing.assert_allclose(search.frame_posteriors(lattice, 0.3).sum(axis=1), 1)
    spans = search.best_spans(lattice, 0.3, model.id_to_phone)
    phones = np.concatenate([[span.phone] * (span.last - span.first) for span in spans])
    np.testing.assert_array_equal(phones, model.id_to_phone[wanted])


def test_pruning_and_scaling():
    lattice = kaldi_lattice()
    every = paths(lattice, 0.1)
    assert paths(search.pruned(lattice, 0.1, 5), 0.1) == every[:2]
    rescored = [cost for cost, *_ in paths(search.scaled(lattice, 0.1, 1), 1)]
    np.testing.assert_allclose(rescored, [cost for cost, *_ in every], rtol=1e-6)


def test_reads_unsorted_state_level_text(tmp_path):
    (tmp_path / "lat").write_text("u\n7 2 3 1 1,2\n2 5 0 0\n5 0 4 0 0.5,0\n0\n\n")
    assert paths(dict(read_lattices(tmp_path / "lat"))["u"], 1) == [(3.5, (1,), (3, 4))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("u \n0 1 1 0,0,1\n1\n", "truncated"),
        ("u \n0 1 1 0,0,\n1 0 1 0,0,\n1\n\n", "cycle"),
        ("u \n0 1 1 0,0,1\n0 1 1 0,0,1_1\n1\n\n", "different lengths"),
        ("u 1 2 3\n", "not a lattice"),
    ],
)
def test_bad_lattices_are_refused(tmp_path, text, cause):
    (tmp_path / "lat").write_text(text)
    with pytest.raises(IctusError, match=cause):
        list(read_lattices(tmp_path / "lat"))
