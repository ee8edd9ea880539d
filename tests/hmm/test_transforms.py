import numpy as np
import pytest

import kaldi_samples as kaldi
from ictus.hmm import adaptation
from ictus.hmm.gmm import GmmSet
from ictus.hmm.gmm_update import GmmStats
from ictus.hmm.lda import LdaStats, estimate_lda
from ictus.io.kaldi_stream import read_matrix


@pytest.mark.parametrize(("dim", "answer"), [(2, "lda.mat"), (3, "full.mat")])
def test_lda_matches_kaldi(dim, answer):
    feats, ids = kaldi.aligned_frames()
    stats = LdaStats(8, 3)
    stats.add(feats, kaldi.model().transitions.id_to_pdf[ids])
    found, wanted = estimate_lda(stats, dim)[0], read_matrix(kaldi.KALDI / answer)
    signs = np.sign(np.sum(found * wanted, axis=1, keepdims=True))
    np.testing.assert_allclose(found * signs, wanted, atol=1e-5)


def test_lda_beyond_its_rank_keeps_the_strongest_shared_signal_and_no_redundant_one():
    rng = np.random.default_rng(0)
    classes, shared, noise = rng.integers(2, size=5000), rng.normal(size=5000), rng.normal
    feats = np.column_stack(
        [4 * classes + noise(size=5000), *(shared + noise(0, 0.2, (3, 5000))), noise(size=5000)]
    )
    feats = np.column_stack([feats, feats[:, 1] - feats[:, 2]])
    stats = LdaStats(2, 6)
    stats.add(feats, classes)
    assert len(estimate_lda(stats, None)[0]) == 5
    first, second = estimate_lda(stats, 2)[0] @ feats.T
    assert abs(np.corrcoef(first, classes)[0, 1]) > 0.85
    assert abs(np.corrcoef(second, shared)[0, 1]) > 0.95


def test_mllt_matches_kaldi():
    found = adaptation.estimate_mllt(kaldi.model().gmms, kaldi.statistics())
    np.testing.assert_allclose(found, read_matrix(kaldi.KALDI / "mllt.mat"), atol=2e-4)


@pytest.mark.parametrize("speaker", ["spkA", "spkB"])
def test_fmllr_matches_kaldi(speaker):
    found = adaptation.estimate_fmllr(kaldi.model().gmms, kaldi.statistics(speaker))
    np.testing.assert_allclose(found, kaldi.archive("trans")[speaker], atol=1e-4)


@pytest.mark.parametrize("make", [adaptation.mllt_auxiliary, adaptation.fmllr_auxiliary])
def test_auxiliary_functions_never_fall(make):
    mixing = np.random.default_rng(4).normal(size=(3, 3))
    auxiliary = make(kaldi.model().gmms, kaldi.statistics(change=lambda feats: feats @ mixing))
    values = [auxiliary.per_frame(auxiliary.maximise(count)) for count in range(15)]
    assert np.diff(values).min() > -1e-9
    assert values[-1] > values[0] + 0.1


def test_fmllr_recovers_a_planted_transform():
    rng = np.random.default_rng(5)
    means, variances = 3 * rng.normal(size=(12, 4)), rng.uniform(0.5, 2, (12, 4))
    gmms = GmmSet.from_moments([1] * 12, np.ones(12), means, variances)
    pdfs = rng.integers(12, size=20000)
    clean = rng.normal(means[pdfs], np.sqrt(variances[pdfs]))
    planted = np.eye(4, 5) + 0.3 * rng.normal(size=(4, 5))
    stats = GmmStats(gmms, scatter=True)
    stats.add_aligned(gmms, np.linalg.solve(planted[:, :4], (clean - planted[:, 4]).T).T, pdfs)
    np.testing.assert_allclose(adaptation.estimate_fmllr(gmms, stats), planted, atol=0.03)


def test_a_patient_with_under_500_frames_is_not_adapted():
    found = adaptation.estimate_fmllr(kaldi.model().gmms, kaldi.statistics("spkA-1"))
    np.testing.assert_array_equal(found, np.eye(3, 4))
