import math

import numpy as np
import pytest

from ictus.decode.bigram_smoother import Smoother, SmootherOptions, estimate_bigram
from ictus.tasks.events.options import EventOptions


def smoothed(posteriors, bigram, until_stable=False, **settings):
    smoother = Smoother(np.array(bigram), SmootherOptions.load(**settings))
    return np.exp(smoother.smooth(np.log(posteriors), until_stable=until_stable))


def test_a_case_worked_by_hand():
    """Five epochs, two neighbours a side weighing 2 to 1, and the middle one's first iteration.

    13: mean  = ((2.9, 2.1) + 0.1) / 6                        = (0.5, 0.36667)
    15: left  = ((2 (0.8, 0.2) + (0.5, 0.5)) / 3 + mean / 10) / 1.1 = (0.75, 0.33667) / 1.1
    14: right = ((2 (0.9, 0.1) + (0.3, 0.7)) / 3 + mean / 10) / 1.1 = (0.75, 0.33667) / 1.1
    16: class 0: 0.4 (0.75 * 0.9 + 0.33667 * 0.4) (0.9 * 0.75 + 0.1 * 0.33667) = 0.229514
        class 1: 0.6 (0.75 * 0.1 + 0.33667 * 0.6) (0.4 * 0.75 + 0.6 * 0.33667) = 0.083432
    """
    first = np.array([0.5, 0.8, 0.4, 0.9, 0.3])
    posteriors, bigram = np.stack([first, 1 - first], axis=1), [[0.9, 0.1], [0.4, 0.6]]
    found = smoothed(posteriors, bigram, context=2, decay=math.log(2), iterations=1)
    assert found[2, 0] == pytest.approx(0.229514 / (0.229514 + 0.083432), abs=1e-5)


def by_the_equations(p, bigram, o, iterations):
    length, classes = len(p), range(len(bigram))
    bigram = bigram / bigram.sum(axis=1, keepdims=True)

    def context(epoch, direction, mean):
        total = 0
        for i in range(1, o.context + 1):
            place = abs(epoch + direction * i)
            total += math.exp(-i * o.decay) * p[min(place, 2 * (length - 1) - place)]
        return (total / total.sum() + o.mean_weight * mean) / (1 + o.mean_weight)

    for n in range(1, iterations + 1):
        mean = (p.sum(axis=0) + o.epoch_prior * o.prior_weight) / (length + o.prior_weight)
        new = p.copy()
        for t in range(length):
            left, right = context(t, -1, mean), context(t, 1, mean)
            for k in classes:
                terms = (
                    left[i] * right[j] * bigram[i, k] * bigram[k, j]
                    for i in classes
                    for j in classes
                )
                new[t, k] *= sum(terms) ** (o.grammar_weight / n)
        p = new / new.sum(axis=1, keepdims=True)
    return p


def test_the_published_settings_follow_the_equations_term_by_term():
    bigram = EventOptions.load().bigram_table(6)
    assert bigram.sum(axis=1) == pytest.approx([1, 1, 1, 1, 1.02, 1.02])
    posteriors = np.random.default_rng(0).dirichlet(np.full(6, 0.5), 25)
    wanted = by_the_equations(posteriors, bigram, SmootherOptions.load(), 4)
    np.testing.assert_allclose(smoothed(posteriors, bigram, iterations=4), wanted, atol=1e-12)


def test_it_stops_after_the_first_iteration_that_changes_no_label():
    posteriors, bigram = np.tile([0.8, 0.2], (21, 1)), [[0.9, 0.1], [0.1, 0.9]]
    posteriors[10] = 0.3, 0.7
    found = smoothed(posteriors, bigram, until_stable=True)
    assert not found.argmax(axis=1).any()
    np.testing.assert_array_equal(found, smoothed(posteriors, bigram, iterations=2))


def test_without_the_prior_neither_place_nor_length_counts():
    found = [
        smoothed(np.tile([0.45, 0.55], (length, 1)), [[0.9, 0.1], [0.2, 0.8]], prior_weight=0.0)
        for length in (1, 4, 60)
    ]
    np.testing.assert_allclose(np.concatenate(found), np.tile(found[0], (65, 1)))


def test_the_bigram_counts_neither_across_files_nor_across_unlabelled_time():
    bigram = estimate_bigram([np.array([0, 0, 0, -1, 1, 0]), np.array([1, 1])], 2)
    np.testing.assert_allclose(bigram, [[3 / 4, 1 / 4], [2 / 4, 2 / 4]])
