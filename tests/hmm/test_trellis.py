import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM

from ictus.hmm.gmm import GmmSet
from ictus.hmm.graph import dense_graph
from ictus.hmm.trellis import forward_backward, viterbi


@pytest.fixture(params=["ergodic", "left_to_right"])
def case(request):
    rng = np.random.default_rng(3)
    oracle = GaussianHMM(4, "diag")
    transitions = rng.dirichlet(np.ones(4), 4) + 3 * np.eye(4)
    if request.param == "left_to_right":
        transitions = np.triu(transitions)
    oracle.transmat_ = transitions / transitions.sum(axis=1, keepdims=True)
    oracle.startprob_, oracle.means_ = rng.dirichlet(np.ones(4)), rng.normal(size=(4, 3))
    oracle.covars_ = variances = rng.uniform(0.5, 2, (4, 3))
    feats = rng.normal(size=(300, 3)) * 1.5
    gmms = GmmSet.from_moments([1] * 4, np.ones(4), oracle.means_, variances)
    return oracle, feats, dense_graph(oracle.startprob_, oracle.transmat_), gmms.loglikes(feats)


def test_viterbi_matches_hmmlearn(case):
    oracle, feats, graph, loglikes = case
    cost, arcs = viterbi(graph, loglikes)
    loglike, states = oracle.decode(feats)
    assert -cost == pytest.approx(loglike, rel=1e-6)
    np.testing.assert_array_equal(graph.source[arcs], states)


def test_forward_backward_matches_hmmlearn(case):
    oracle, feats, graph, loglikes = case
    total, posteriors, arc_counts = forward_backward(graph, loglikes)
    loglike, wanted = oracle.score_samples(feats)
    assert total == pytest.approx(loglike, rel=1e-6)
    np.testing.assert_allclose(posteriors, wanted, atol=1e-4)
    assert arc_counts.sum() == pytest.approx(len(feats))
