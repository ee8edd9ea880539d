import inspect
import shutil
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
import torch
from sklearn.metrics import roc_auc_score

import ictus
from ictus.base.options import Conf
from ictus.features.extract import make_feats
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions
from ictus.hmm.epoch_training import EpochHmmOptions, labelled_pools
from ictus.io.ark import read_entry
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import read_model
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.sequence_net import SequenceLstm
from ictus.systems import load_detector
from ictus.systems.epochwise.frame_pca import FramePca
from ictus.systems.epochwise.seconds import channel_labels, head_labels
from ictus.systems.hmm import HmmOptions
from ictus.systems.hmm_lstm import HmmLstmOptions
from ictus.systems.ipca_lstm import IpcaLstmOptions
from simulated import make_data

# Short training; layers, PCA sizes and the 7 s of ipca_lstm's input are the published ones.
BRIEF = {
    "hmm": "passes=6 window=5",
    "hmm_sda": "epochs=6 pretrain-epochs=2",
    "hmm_lstm": "epochs=12 learning-rate=0.01 window=9",
    "ipca_hmm": "passes=4 gaussians=2 pca-seconds=100 pca-batch-size=500 window=5",
    "ipca_lstm": "epochs=8 pca-seconds=100 pca-rate=2 learning-rate=0.003",
}


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("epoch systems")
    data = make_data(work, train_patients=8, eval_patients=4, dev_patients=1, artifacts=0.3)
    for split in ("train", "eval"):
        make_feats(data / split, options=FeatureOptions.load(), runner=Runner(nj=1))
    (work / "conf").mkdir()
    for system, settings in BRIEF.items():
        (work / "conf" / f"{system}.conf").write_text(settings.replace(" ", "\n"))
    return work


def train(work, system, name=None, nj=1, **settings):
    function, conf = import_module(f"ictus.systems.{system}").train, Conf((work / "conf",))
    parameters, exp = inspect.signature(function).parameters, work / "exp" / (name or system)
    options = conf.load(parameters["options"].annotation, **settings)
    more = {"conf": conf} if "conf" in parameters else {}
    function(work / "data" / "train", work, exp, options=options, runner=Runner(nj=nj), **more)
    return exp


def detector_of(work, system):
    return load_detector(read_model(train(work, system)))


@pytest.fixture(scope="module")
def unseen(work):
    return FeatureSet(work / "data" / "eval")


@pytest.mark.parametrize("system", BRIEF)
def test_learns_graded_scores_for_unseen_patients(work, unseen, system):
    detector = detector_of(work, system)
    scores = np.concatenate([detector.score(unseen.read(i)).scores for i in unseen.stretches])
    labels = np.concatenate([head_labels(unseen, info) for info in unseen.stretches])
    assert roc_auc_score(labels, scores) > 0.75
    assert 1e-3 < scores.min() < scores.max() < 1 - 1e-3
    assert len(np.unique(scores)) > 0.9 * len(scores)


@pytest.mark.parametrize("system", BRIEF)
def test_unchanging_eeg_scores_alike_at_any_place_length_and_number_of_channels(
    work, unseen, system
):
    detector, whole = detector_of(work, system), unseen.read(unseen.stretches[0])
    if smoother := getattr(detector, "smoother", None):
        detector.smoother = replace(smoother, options=replace(smoother.options, prior_weight=0))
    frame = whole.feats[0, 100] * (np.arange(26) < 9)  # no derivatives
    scores = []
    for channels, seconds in ((22, 50), (22, 1), (3, 4)):
        feats = np.tile(frame, (channels, 10 * seconds, 1))
        usable = np.ones(feats.shape[:2], bool)
        stretch = replace(whole, channels=whole.channels[:channels], feats=feats, usable=usable)
        scores += detector.score(stretch).scores.tolist()
    assert scores == pytest.approx([scores[0]] * 55, abs=1e-4)


@pytest.mark.parametrize("system", BRIEF)
def test_unusable_channels_count_as_absent_and_any_length_is_scored(work, unseen, system):
    detector, whole = detector_of(work, system), unseen.read(unseen.stretches[0], 0, 123)
    absent = replace(
        whole, channels=whole.channels[4:], feats=whole.feats[4:], usable=whole.usable[4:]
    )
    whole.feats[:4], whole.usable[:4] = 1e3, False
    np.testing.assert_allclose(detector.score(whole).scores, detector.score(absent).scores, 1e-5)
    whole.usable[:] = False
    for stretch in (whole, unseen.read(unseen.stretches[0], 0, 2)):
        scores = detector.score(stretch).scores
        assert scores.shape == (stretch.num_seconds,) and np.isfinite(scores).all()


@pytest.mark.parametrize("system", BRIEF)
def test_an_exported_model_needs_no_other_experiment(work, unseen, system, tmp_path):
    info = unseen.stretches[0]
    wanted = detector_of(work, system).score(unseen.read(info)).scores
    packed = ictus.export(work / "exp" / system, tmp_path / "model.zip")
    found = ictus.detect(unseen.data.recordings[info.recording].path, packed)
    np.testing.assert_allclose(found.scores, wanted, atol=1e-5)


def test_only_an_identical_first_pass_is_reused(work):
    first = train(work, "hmm")
    wider, other = train(work, "hmm", "wider", window=9), train(work, "hmm", "other", passes=2)
    assert (wider / "hmms.npz").read_bytes() == (first / "hmms.npz").read_bytes()
    assert not list(wider.rglob("acc.*.log"))
    assert list(other.rglob("acc.*.log"))


def test_the_number_of_jobs_does_not_change_a_network(work):
    one, three = train(work, "hmm_lstm"), train(work, "hmm_lstm", "three jobs", nj=3)
    assert (one / "final.npz").read_bytes() == (three / "final.npz").read_bytes()


def test_a_damaged_model_is_named(work, tmp_path):
    copy = shutil.copytree(train(work, "hmm"), tmp_path / "hmm")
    (copy / "hmms.npz").write_bytes((copy / "hmms.npz").read_bytes()[:500])
    with pytest.raises(ictus.IctusError, match=r"hmms\.npz: cannot be read"):
        load_detector(read_model(copy))


def test_max_epochs_thins_each_class_alike_for_any_number_of_jobs(unseen, tmp_path):
    options, chosen = EpochHmmOptions(states=3, gaussians=1, passes=1, max_epochs=300), []
    for nj in (1, 3):
        with Stage(tmp_path / str(nj), "train") as stage:
            pools = labelled_pools(unseen, channel_labels, options, stage, Runner(nj=nj))
            parts = [(label, read_entry(entry)) for pool in pools for label, entry in pool]
        frames = [np.concatenate([x for k, x in parts if k == label]) for label in (0, 1)]
        assert all(2500 < len(own) < 3500 for own in frames)
        chosen.append(np.sort(np.concatenate(frames)[:, 0]))
    np.testing.assert_array_equal(*chosen)


def test_published_shapes(work):
    hmm = HmmOptions.load()
    assert (hmm.states, hmm.gaussians, hmm.passes) == (3, 8, 20)
    assert detector_of(work, "hmm").hmms.gmms.sizes == [8] * 6
    sda = detector_of(work, "hmm_sda").network
    assert sda.front.components.shape == (20, 2 * 22)
    layers = [tuple(layer.weight.shape) for layer in (*sda.stack, sda.output)]
    assert layers == [(800, 20 * 41), (500, 800), (300, 500), (2, 300)]
    lstm = SequenceLstm(None, 2, HmmLstmOptions.load())
    assert (lstm.seconds, lstm.lstm.input_size, lstm.lstm.hidden_size) == (41, 20, 32)
    assert detector_of(work, "ipca_hmm").pca.components.shape == (1, 572, 80)
    with np.load(train(work, "ipca_lstm") / "pca.npz") as pca:
        assert pca["components"].reshape(-1, 25).shape == (40_040, 25)
    lstm = SequenceLstm(None, 2, IpcaLstmOptions.load())
    assert (lstm.lstm.input_size, lstm.lstm.hidden_size, lstm.lstm.num_layers) == (25, 128, 1)
    assert lstm(torch.zeros(3, 70, 25)).shape == (3, 2)


@pytest.mark.parametrize("rate", [1, 10])
def test_projecting_frame_by_frame_equals_projecting_whole_windows(unseen, rate):
    rng, stretch = np.random.default_rng(0), unseen.read(unseen.stretches[0], 0, 200)
    centre, scale = stretch.feats.mean(axis=(0, 1)), 3 * stretch.feats.std(axis=(0, 1))
    components = rng.normal(size=(70, 572, 3)).astype(np.float32)
    pca = FramePca(centre, scale, components, np.ones(3, np.float32))
    found = pca.project(MontageInput(unseen.front_end), stretch, rate)
    first = {1: 70, 10: 65}[rate]  # centred on second 10, or on its first frame
    window = (stretch.feats[:, first : first + 70].swapaxes(0, 1) - centre) / scale
    assert found.shape == (20, rate, 3)
    np.testing.assert_allclose(found[10, 0], window.ravel() @ components.reshape(-1, 3) + 1, 1e-3)
