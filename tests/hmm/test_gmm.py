import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

import kaldi_peer
import kaldi_samples as kaldi
from ictus import IctusError
from ictus.hmm import model_file
from ictus.hmm.gmm import GmmSet
from ictus.hmm.gmm_update import GmmStats, mix_up, reestimate, share_gaussians
from ictus.hmm.transitions import TransitionModel, make_topology


def test_likelihoods_match_kaldi():
    found = kaldi.model().gmms.loglikes(kaldi.archive("short_feats.txt")["short"])
    np.testing.assert_allclose(found, kaldi.archive("short_likes.txt")["short"], atol=2e-5)


def test_likelihoods_match_scipy_over_several_blocks_and_for_outliers():
    rng = np.random.default_rng(0)
    means, variances = rng.normal(size=(60, 5)), rng.uniform(0.2, 2, (60, 5))
    weights = np.concatenate([rng.dirichlet(np.ones(size)) for size in (1, 39, 20)])
    gmms = GmmSet.from_moments([1, 39, 20], weights, means, variances)
    feats = rng.normal(size=(2500, 5)) * rng.choice([1, 30], (2500, 1))
    each = norm.logpdf(feats[:, None], means, np.sqrt(variances)).sum(axis=2) + np.log(weights)
    wanted = np.column_stack([logsumexp(part, axis=1) for part in np.split(each, [1, 40], axis=1)])
    np.testing.assert_allclose(gmms.loglikes(feats), wanted, rtol=2e-5)
    np.testing.assert_allclose(gmms.loglikes(feats, range(1, 3)), wanted[:, 1:], rtol=2e-5)


def test_one_update_from_summed_jobs_matches_kaldi():
    before, wanted = kaldi.model(), kaldi.model("next.mdl")
    stats = kaldi.statistics("spkA")
    stats += kaldi.statistics("spkB")
    gmms = reestimate(before.gmms, stats)
    for field in ("weights", "means", "variances", "gconsts"):
        np.testing.assert_allclose(getattr(gmms, field), getattr(wanted.gmms, field), atol=1e-4)
    transitions = before.transitions.reestimated(np.bincount(kaldi.aligned_frames()[1]), 0.01)
    np.testing.assert_allclose(transitions.log_probs, wanted.transitions.log_probs, atol=1e-5)


@pytest.mark.parametrize(("floor", "exit_probability"), [(0.01, 0.01), (0.001, 0.004)])
def test_the_transition_floor_is_a_setting(floor, exit_probability):
    model = TransitionModel.monophone(make_topology(1, 1, backward_arcs=False))
    updated = model.reestimated(np.array([0, 996, 4]), floor)
    assert np.exp(updated.log_probs[2]) == pytest.approx(exit_probability, rel=1e-3)


def test_mixing_up_finds_planted_clusters():
    rng = np.random.default_rng(1)
    feats = rng.normal(size=(3000, 2)) + rng.choice([-4, 4], (3000, 1))
    gmms = mix_up(GmmSet.flat(1, feats.mean(0), feats.var(0)), [2], rng, 0.2)
    loglikes = []
    for _ in range(30):
        stats = GmmStats(gmms)
        stats.add(gmms, 0, feats)
        loglikes.append(stats.loglike / 3000)
        gmms = reestimate(gmms, stats)
    assert np.diff(loglikes).min() > -1e-5
    np.testing.assert_allclose(np.sort(gmms.means, axis=0), [[-4, -4], [4, 4]], atol=0.1)


def test_gaussians_are_shared_by_occupancy_as_far_as_frames_allow():
    assert share_gaussians(np.array([160000.0, 10000, 50, 0]), 33, 0.25) == [20, 10, 2, 1]


@pytest.mark.parametrize("source", ["final.mdl", "final.bin.mdl"])
def test_kaldis_models_make_the_round_trip(tmp_path, source):
    ours, wanted = kaldi.model(source), kaldi.model("final.bin.mdl")
    for binary, theirs in ((True, "final.bin.mdl"), (False, "final.mdl")):
        model_file.write_model(tmp_path / "mdl", ours.transitions, ours.gmms, binary)
        back = model_file.read_gmm_hmm(tmp_path / "mdl")
        assert back.transitions.topology == wanted.transitions.topology
        np.testing.assert_allclose(back.gmms.means, wanted.gmms.means, rtol=1e-5)
        written, original = (tmp_path / "mdl").read_bytes(), (kaldi.KALDI / theirs).read_bytes()
        if binary:
            assert len(written) == len(original)
            assert written.split(b"<LogProbs>")[0] == original.split(b"<LogProbs>")[0]
        else:
            shape = [[w if w[:1] in b"<[]" else 0 for w in t.split()] for t in (written, original)]
            assert shape[0] == shape[1]


def test_topo_and_tree_are_kaldis_byte_for_byte(tmp_path):
    model_file.write_topology(tmp_path / "topo", model_file.read_topology(kaldi.KALDI / "topo"))
    model_file.write_tree(tmp_path / "tree", kaldi.model().transitions)
    for name in ("topo", "tree"):
        assert (tmp_path / name).read_text() == (kaldi.KALDI / name).read_text()


def test_kaldi_reads_the_published_topology_and_numbers_its_transitions_alike(tmp_path):
    ours = TransitionModel.monophone(make_topology(2, 4, backward_arcs=True))
    assert [sorted(t for t, _ in state.arcs) for state in ours.topology[1]] == [
        [0, 1], [0, 1, 2], [0, 1, 2, 3], [0, 1, 2, 3, 4], [],
    ]  # fmt: skip
    model_file.write_topology(tmp_path / "topo", ours.topology)
    theirs, _ = kaldi_peer.transition_model(tmp_path / "topo")
    assert theirs.transition_id_to_pdf_array()[1:] == ours.id_to_pdf[1:].tolist()


@pytest.mark.parametrize("source", ["final.mdl", "final.bin.mdl"])
def test_damaged_models_give_clean_errors(tmp_path, source):
    rng, whole, refused = np.random.default_rng(2), (kaldi.KALDI / source).read_bytes(), 0
    for trial in range(150):
        damaged = bytearray(whole[: rng.integers(len(whole))] if trial % 3 == 0 else whole)
        damaged[rng.integers(len(damaged))] = rng.integers(256)
        (tmp_path / "bad.mdl").write_bytes(damaged)
        try:
            model_file.read_gmm_hmm(tmp_path / "bad.mdl")
        except IctusError as error:
            refused += "bad.mdl" in str(error)
    assert refused > 50
