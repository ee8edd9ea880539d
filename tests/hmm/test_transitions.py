import numpy as np
import pytest

from ictus.hmm.transitions import TransitionModel, make_topology


@pytest.mark.parametrize("backward_arcs", [False, True])
def test_time_shares_are_those_of_random_walks(backward_arcs):
    rng = np.random.default_rng(0)
    model = TransitionModel.monophone(make_topology(2, 4, backward_arcs))
    model = model.reestimated(rng.integers(5, 50, len(model.log_probs)), 0.01)
    for phone in model.phones:
        frames, state = np.zeros(model.num_pdfs), 0
        for _ in range(10_000):
            arcs = {k: one for k, one in model.transitions.items() if one[:2] == (phone, state)}
            chances = np.exp(model.log_probs[list(arcs)].astype(float))
            taken = arcs[rng.choice(list(arcs), p=chances / chances.sum())]
            frames[taken.pdf] += 1
            state = 0 if taken.is_exit else taken.target
        own = model.pdfs_of(phone)
        assert model.time_shares()[own] == pytest.approx(frames[own] / 10_000, abs=0.025)
