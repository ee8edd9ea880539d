"""Lattice-free MMI against the sum over every path, and against the decoder's forward-backward."""

import itertools

import numpy as np
import pytest
import torch

from ictus.hmm.graph import Bigram, decoding_graph
from ictus.hmm.transitions import TransitionModel, make_topology
from ictus.hmm.trellis import forward_backward
from ictus.nnet.lfmmi import LatticeFreeMmi

BIGRAM = Bigram(np.array([0.7, 0.3]), np.array([[0.9, 0.1], [0.2, 0.8]]))


def graph_of(states, free_edges=True):
    topology = make_topology(2, states, backward_arcs=True)
    return decoding_graph(TransitionModel.monophone(topology), BIGRAM, free_edges)


@pytest.mark.parametrize(("leak", "boost", "spared"), [(0, 0, 0), (0.1, 0, 0), (0.1, 1.5, 0.2)])
def test_the_loss_is_that_of_summing_every_path(leak, boost, spared):
    scores = np.random.default_rng(0).normal(0, 2, (6, 2))
    allowed = np.array([[spared, 1] if seizure else [1, 0] for seizure in (0, 0, 1, 1, 1, 0)])
    # A class of one state stays with probability 1/2, or leaves and draws the next class.
    steps = np.eye(2) / 2 + BIGRAM.following / 2 + leak * BIGRAM.first
    every = right = 0
    for path in itertools.product((0, 1), repeat=len(scores)):
        chosen = np.arange(len(path)), path
        weight = BIGRAM.first[path[0]] * steps[path[:-1], path[1:]].prod()
        weight *= np.exp(scores[chosen].sum())
        every += weight * np.exp(boost * (1 - allowed[chosen]).sum())
        right += weight * allowed[chosen].prod()
    inputs = (torch.tensor(values[None], dtype=torch.float32) for values in (scores, allowed))
    found = LatticeFreeMmi(graph_of(1), leak)(*inputs, boost)
    assert found.item() == pytest.approx(np.log(every / right), rel=1e-5)


@pytest.mark.parametrize("free_edges", [True, False])
def test_the_gradient_is_the_difference_of_two_posteriors(free_edges):
    graph, rng = graph_of(3, free_edges), np.random.default_rng(1)
    scores = rng.normal(0, 3, (2, 200, 6)).astype(np.float32)
    allowed = np.eye(2, dtype=np.float32)[rng.integers(2, size=(2, 20))].repeat(10, 1).repeat(3, 2)
    inputs = torch.tensor(scores, requires_grad=True)
    losses = LatticeFreeMmi(graph)(inputs, torch.tensor(allowed))
    losses.sum().backward()
    for own, mask, loss, gradient in zip(scores, allowed, losses, inputs.grad, strict=True):
        every, right = (forward_backward(graph, one) for one in (own, own - 1e4 * (1 - mask)))
        assert loss.item() == pytest.approx(every[0] - right[0], rel=1e-4)
        np.testing.assert_allclose(gradient, every[1] - right[1], atol=1e-4)
