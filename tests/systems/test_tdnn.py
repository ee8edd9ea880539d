"""The TDNN hybrid on a small simulated corpus, and the parts that it is made of."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import ictus
from ictus import IctusError
from ictus.corpora.data_dir import DataDir
from ictus.decode import lattice_tools
from ictus.decode.driver import score_stretches
from ictus.decode.store import read_detections
from ictus.experiment.decode import decode
from ictus.features.descriptor_stream import DIM
from ictus.features.extract import make_feats
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions
from ictus.hmm.lang import LangOptions, prepare_lang
from ictus.io.lattice import read_lattices
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import read_model
from ictus.nnet.tdnn import Tdnn
from ictus.scoring.roc import auroc, labelled_seconds
from ictus.systems import tdnn
from ictus.systems.chain.embedding import Embedding, Excerpt
from ictus.systems.chain.sequences import Sequences
from simulated import make_data

OPTIONS = tdnn.TdnnOptions.load(networks=1, epochs=1, least_sequences=400, batch_size=8)
ONE_JOB = Runner(nj=1)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("a tdnn")
    data = make_data(work)
    for name in ("train", "dev"):
        make_feats(data / name, options=FeatureOptions.load(kind="raw", rate=100), runner=ONE_JOB)
    prepare_lang(data / "train", data / "lang", options=LangOptions.load())
    tdnn.train(data / "train", data / "lang", work / "tdnn", options=OPTIONS, runner=ONE_JOB)
    decode(work / "tdnn", data / "dev", work / "tdnn/decode", runner=ONE_JOB)
    return work


def test_it_learns_from_a_flat_start_and_detect_agrees(work):
    recordings, seconds = DataDir.load(work / "data/dev").recordings, []
    for found in read_detections(work / "tdnn/decode"):
        entry = recordings[found.recording]
        seconds.append(labelled_seconds(found.scores, entry.seizures(), entry.end))
    assert auroc(*map(np.concatenate, zip(*seconds, strict=True))) > 0.85
    ictus.export(work / "tdnn", work / "tdnn.ictus")
    direct = ictus.detect(entry.path, work / "tdnn.ictus")
    np.testing.assert_allclose(direct.scores, found.scores, atol=1e-5)


def test_its_lattices_have_a_frame_a_second(work):
    exp = work / "tdnn"
    lattice_tools.to_ctm(exp / "final.mdl", str(exp / "decode/lat.1.gz"), str(work / "ctm"))
    rows = [line.split() for line in (work / "ctm").read_text().splitlines()]
    assert max(float(row[2]) + float(row[3]) for row in rows) == 60
    assert len(dict(read_lattices(exp / "decode/lat.1.gz"))) == 2 * 22


def test_a_cut_between_stretches_leaves_no_trace(work):
    features, detector = FeatureSet(work / "data/dev"), tdnn.load(read_model(work / "tdnn"))
    info = features.stretches[0]
    halves = [features.read(info, 0, 300), features.read(info, 300)]
    joined = np.hstack([found.scores for _, found in score_stretches(detector, halves)])
    np.testing.assert_allclose(joined, detector.score(features.read(info)).scores, atol=1e-5)


def test_it_adapts_to_a_patient_but_not_to_one_short_clip(work):
    features, detector = FeatureSet(work / "data/dev"), tdnn.load(read_model(work / "tdnn"))
    stretch = features.read(features.stretches[0])
    unadapted = detector.score(stretch).scores
    alone, among_more = (detector.adapted(lambda n=n: [stretch] * n).score(stretch) for n in (1, 4))
    np.testing.assert_array_equal(alone.scores, unadapted)
    assert abs(among_more.scores - unadapted).max() > 0.01
    entry = features.data.recordings[stretch.recording]
    assert auroc(*labelled_seconds(among_more.scores, entry.seizures(), entry.end)) > 0.85


def test_sequences_do_not_depend_on_the_number_of_jobs(work):
    drawn = []
    for nj in (1, 3):
        with Stage(work / f"egs{nj}", "egs") as stage:
            sequences = Sequences.prepare(
                FeatureSet(work / "data/train"), OPTIONS, stage, Runner(nj=nj)
            )
            drawn.append([sequences.draw(seed, adapted=True) for seed in range(200)])
    np.testing.assert_equal(*drawn)
    # Nor does the place in a sequence say what the label is.
    shares = np.mean([labels.any(axis=0) for *_, labels in drawn[0]], axis=0)
    assert 0.3 < shares.min() <= shares.max() < 0.65


def test_the_network_ignores_the_order_of_channels_and_the_unusable_ones():
    torch.manual_seed(0)
    network = Tdnn(7, 8, (1, 3), 2, embedding_scale=1).eval()
    frames, baseline = torch.randn(1, 5, 12, 7), torch.randn(1, 5, 1, 7)
    usable = torch.ones(1, 5, 12, dtype=torch.bool)
    usable[:, 4] = False
    inputs, order = (frames, usable, baseline, baseline), [2, 0, 3, 1]
    fewer = network(*(values[:, order] for values in inputs))
    torch.testing.assert_close(fewer, network(*inputs)[:, order])


def test_an_embedding_is_of_the_quiet_seconds_even_if_half_is_seizure():
    levels = np.random.default_rng(0).normal(0, 0.01, (2, 4000, DIM)).astype(np.float32)
    levels[1] += 1
    levels[:, 2000:] += 5
    usable = np.ones((2, 4000), bool)
    levels[0, :500], usable[0, :500] = -50, False
    prior = np.full(DIM, 3, np.float32)
    embedding = Embedding.estimate([Excerpt(("a", "b"), levels, usable)], 0.4, prior)
    np.testing.assert_allclose(embedding.of(["b", "a"]).mean(axis=(1, 2)), [1, 0], atol=0.03)
    dead = Embedding.estimate([Excerpt(("a", "b"), levels, usable & False)], 0.4, prior)
    np.testing.assert_array_equal(dead.of(["a"]).ravel(), prior)


def test_adaptation_samples_days_of_eeg_evenly_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(tdnn, "_described", lambda stretch, frames: stretch.start)
    week = (SimpleNamespace(start=number, num_frames=18000) for number in range(7 * 48))
    days = np.bincount(np.array(tdnn._sample_of(week)) // 48)
    assert len(days) == 7 and np.ptp(days) <= 1 and 100 < days.sum() <= 256


def test_a_share_beyond_one_is_refused():
    with pytest.raises(IctusError, match="--quiet-share"):
        replace(OPTIONS, quiet_share=40)
