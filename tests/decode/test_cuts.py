"""A long recording is decoded in stretches, and the cuts between them must not show."""

from dataclasses import replace

import numpy as np
import pytest

from ictus.decode.channel_decoder import ChannelDecoder, SearchOptions
from ictus.decode.detector import Detector, StretchScores
from ictus.decode.driver import assemble, mean_by_second, score_stretches
from ictus.decode.lattice_search import best_path, best_spans
from ictus.features.stretch import Stretch
from ictus.hmm.graph import Bigram
from ictus.hmm.transitions import TransitionModel, make_topology
from ictus.io.lattice import FINAL, Lattice

CHANNELS = ("C3-CZ", "CZ-C4")
MODEL = TransitionModel.monophone(make_topology(2, 4, backward_arcs=True))
STICKY = Bigram(np.array([0.9, 0.1]), np.array([[0.99, 0.01], [0.01, 0.99]]))


def recording():
    """The features are the likelihoods. A seizure begins just before the cut at 100 s."""
    feats = np.random.default_rng(0).normal(0, 2, (2, 2505, 8)).astype(np.float32)
    feats[:, :, :4] += 1
    feats[:, 970:1400, 4:] += 2
    return Stretch("r", "p", 0, CHANNELS, CHANNELS, feats, np.ones((2, 2505), bool))


def pieces(whole):
    for first, last in ((0, 1000), (1000, 2000), (2000, None)):
        feats, usable = whole.feats[:, first:last], whole.usable[:, first:last]
        yield replace(whole, start=first / 10, feats=feats, usable=usable)


@pytest.mark.parametrize("subsampling", [1, 10])
@pytest.mark.parametrize("free_edges", [False, True])
def test_lattices_and_scores_are_those_of_the_whole_recording(free_edges, subsampling):
    options = SearchOptions(acoustic_scale=0.1 * subsampling, lattice_beam=2, free_edges=free_edges)
    decoder = ChannelDecoder(lambda x: x[::subsampling].copy(), MODEL, STICKY, options, subsampling)
    wanted, cut = decoder.score(recording()), list(score_stretches(decoder, pieces(recording())))
    found = assemble("r", 250.5, [], CHANNELS, cut)
    np.testing.assert_allclose(found.scores, wanted.scores, atol=1e-6)
    np.testing.assert_allclose(found.channel_scores, wanted.channel_scores, atol=1e-6)
    assert any(event.stop == 100 for event in found.events)
    for channel in CHANNELS:
        paths = [best_path(one.lattices[channel], options.acoustic_scale) for _, one in cut]
        whole = best_path(wanted.lattices[channel], options.acoustic_scale).alignment
        np.testing.assert_array_equal(np.concatenate([one.alignment for one in paths]), whole)
        assert all(one.words[0] == MODEL.id_to_phone[one.alignment[0]] for one in paths)


def test_a_detector_that_names_no_reach_sees_across_the_cuts():
    class Smoothing(Detector):
        def score(self, stretch):
            seconds = mean_by_second(stretch.feats[..., 4] > 0)
            rows = np.array([np.convolve(row, np.ones(41) / 41, "same") for row in seconds], "f4")
            return StretchScores(rows.mean(axis=0), rows)

    found = assemble("r", 250.5, [], CHANNELS, score_stretches(Smoothing(), pieces(recording())))
    wanted = Smoothing().score(recording())
    np.testing.assert_allclose(found.scores, wanted.scores, atol=1e-6)
    np.testing.assert_allclose(found.channel_scores, wanted.channel_scores, atol=1e-6)


def test_an_event_near_an_edge_is_not_drawn_to_it():
    whole = recording()
    feats = np.zeros((2, 600, 8), np.float32)
    feats[..., 4:] = -1
    feats[:, 60:540, 4:] = 2
    stretch = replace(whole, feats=feats, usable=whole.usable[:, :600])
    moves = [0.01 if k else 0.97 for one in MODEL.topology[1] for k in range(len(one.arcs))]
    slow = replace(MODEL, log_probs=np.log([1, *moves, *moves]).astype(np.float32))
    options = SearchOptions(acoustic_scale=0.1, lattice_beam=1)
    events = ChannelDecoder(np.copy, slow, STICKY, options).score(stretch).events
    assert [event[:2] for event in events] == [(6, 54)] * 2


def test_one_sure_frame_does_not_make_an_event_sure():
    background, seizure = (int(np.argmax(MODEL.id_to_phone == phone)) for phone in (1, 2))
    arcs = [
        (0, 1, 2, -np.log(0.6), 0, np.full(9, seizure)),
        (0, 1, 1, -np.log(0.4), 0, np.full(9, background)),
        (1, FINAL, 0, 0, 0, np.full(1, seizure)),
    ]
    for kind, wanted in (("mean", 0.64), ("peak", 1)):
        (span,) = best_spans(Lattice.from_arcs(arcs), 1, MODEL.id_to_phone, kind)
        assert span.posterior == pytest.approx(wanted)
