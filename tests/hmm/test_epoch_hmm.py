import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM, GaussianHMM
from sklearn.decomposition import PCA

from ictus import IctusError
from ictus.hmm.epoch_hmm import EpochHmms, EpochStats
from ictus.hmm.epoch_training import EpochHmmOptions, baum_welch
from ictus.hmm.gmm import GmmSet
from ictus.hmm.pca import incremental_pca
from ictus.io.ark import ArkWriter
from ictus.io.npz import read_npz, write_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage

DIM = 4


def random_hmms(rng, classes, states, gaussians):
    pdfs = classes * states
    weights = rng.dirichlet(np.full(gaussians, 5.0), pdfs).ravel()
    means = rng.normal(0, 1, (pdfs * gaussians, DIM))
    gmms = GmmSet.from_moments([gaussians] * pdfs, weights, means, rng.uniform(0.5, 2, means.shape))
    stay = rng.uniform(0.5, 0.9, (classes, states))
    stay[:, -1] = 1
    return EpochHmms(gmms, stay)


def oracle(model, label, **settings):
    stay, pdfs = model.stay[label], model.pdfs_of(label)
    states, gaussians = len(stay), model.gmms.sizes[0]
    own = slice(pdfs.start * gaussians, pdfs.stop * gaussians)
    if gaussians == 1:
        other = GaussianHMM(states, "diag", covars_prior=0, init_params="", **settings)
        other.means_, other.covars_ = model.gmms.means[own], model.gmms.variances[own]
    else:
        other = GMMHMM(states, gaussians, covariance_type="diag", init_params="", **settings)
        other.weights_ = model.gmms.weights[own].astype(float).reshape(states, -1)
        other.means_ = model.gmms.means[own].reshape(states, gaussians, DIM)
        other.covars_ = model.gmms.variances[own].reshape(states, gaussians, DIM)
    other.startprob_ = np.eye(states)[0]
    other.transmat_ = np.diag(stay) + np.diag(1 - stay[:-1], 1)
    return other


@pytest.mark.parametrize(
    ("classes", "states", "size"), [(2, 3, 1), (6, 3, 1), (3, 1, 1), (2, 5, 30)]
)
def test_scores_match_hmmlearn_even_for_outliers_and_a_partial_epoch(classes, states, size):
    rng = np.random.default_rng(classes)
    model = random_hmms(rng, classes, states, 3)
    feats = rng.normal(0, size, (2, 32, DIM)).astype(np.float32)
    epochs = [np.split(channel.astype(float), [10, 20, 30]) for channel in feats]
    others = [oracle(model, label) for label in range(classes)]
    wanted = [[[o.score(one) / len(one) for o in others] for one in own] for own in epochs]
    np.testing.assert_allclose(model.score(feats), wanted, rtol=1e-4)


@pytest.mark.parametrize("gaussians", [1, 2])
def test_a_pass_of_summed_accumulators_matches_hmmlearn(gaussians):
    rng = np.random.default_rng(0)
    model = random_hmms(rng, 2, 3, gaussians)
    frames = rng.normal(0, 1.3, (1200, DIM)).astype(np.float32)
    total, part = EpochStats(model), EpochStats(model)
    total.add(model, 1, frames[:500])
    part.add(model, 1, frames[500:])
    total += part
    other = oracle(model, 1, n_iter=1)
    assert total.loglike == pytest.approx(other.score(frames, [10] * 120), rel=1e-5)

    other.fit(frames.astype(float), [10] * 120)
    new, own = total.updated(model), slice(-3 * gaussians, None)
    np.testing.assert_allclose(new.stay[1], np.diag(other.transmat_), atol=1e-4)
    np.testing.assert_allclose(new.gmms.means[own], other.means_.reshape(-1, DIM), atol=1e-3)
    if gaussians == 1:  # GMMHMM takes its variances about the old means
        variances = np.diagonal(other.covars_, axis1=1, axis2=2)
        np.testing.assert_allclose(new.gmms.variances[own], variances, atol=1e-3)
    else:
        np.testing.assert_allclose(new.gmms.weights[own], other.weights_.ravel(), atol=1e-4)


def ramps(rng, label, count):
    """Classes that differ only in the order of their frames: rising, falling, and up and down."""
    levels = [(-2, 0, 2), (2, 0, -2), (0, 2, -2)][label]
    shape = np.tile(np.repeat(levels, [3, 4, 3]), count)[:, None]
    return (shape + rng.normal(0, 1, (10 * count, DIM))).astype(np.float32)


def trained(folder, jobs, classes="abc"):
    rng = np.random.default_rng(0)
    with ArkWriter(folder / "epochs.ark") as ark:
        entries = [(n % 3, ark.write(str(n), ramps(rng, n % 3, 40))) for n in range(6)]
    options = EpochHmmOptions(states=3, gaussians=2, passes=4, max_epochs=0)
    with Stage(folder / str(jobs), "train") as stage:
        pools = [entries[job::jobs] for job in range(jobs)]
        return baum_welch(pools, classes, DIM, options, stage, Runner(nj=jobs))


def test_training_learns_the_order_of_frames_with_any_number_of_jobs(tmp_path):
    one, two = trained(tmp_path, 1), trained(tmp_path, 2)
    assert one.gmms.sizes == [2] * 9
    np.testing.assert_allclose(one.gmms.means, two.gmms.means, atol=1e-4)
    write_npz(tmp_path / "hmms.npz", one.to_arrays())
    rng = np.random.default_rng(1)
    unseen = np.stack([ramps(rng, label, 20) for label in range(3)])
    decided = read_npz(tmp_path / "hmms.npz", EpochHmms.from_arrays).score(unseen).argmax(axis=2)
    assert (decided == np.arange(3)[:, None]).all()


def test_a_class_without_examples_is_named(tmp_path):
    with pytest.raises(IctusError, match="no usable second of gped"):
        trained(tmp_path, 1, ["spsw", "pled", "eyem", "gped"])


def test_incremental_pca_finds_the_components_of_pca_with_batches_smaller_than_it():
    rng = np.random.default_rng(0)
    rows = (
        3 + rng.normal(size=(203, 4)) * [9, 5, 3, 2] @ np.linalg.qr(rng.normal(size=(30, 4)))[0].T
    )
    found, whole = incremental_pca(rows, 4, batch_size=3), PCA(4).fit(rows)
    np.testing.assert_allclose(np.abs(found.components @ whole.components_.T), np.eye(4), atol=1e-3)
    np.testing.assert_allclose(found.deviations**2, whole.explained_variance_, rtol=1e-3)
    for few in (rows[:3], rows[:, :3]):
        with pytest.raises(IctusError, match="lower --pca-dim"):
            incremental_pca(few, 4, 50)
