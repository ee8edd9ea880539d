"""The Kaldi chain on a small simulated corpus, from training to the tools that read its files."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import kaldi_native_io as native
import numpy as np
import pytest
import torch

import ictus
import kaldi_peer
from ictus import IctusError
from ictus.base.options import Conf
from ictus.base.toolkit import toolkit_root
from ictus.decode import lattice_search, lattice_tools
from ictus.decode.store import read_detections
from ictus.experiment import kaldi_exchange
from ictus.experiment.cross_corpus import cross_corpus
from ictus.experiment.decode import decode
from ictus.features.extract import make_feats
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions
from ictus.hmm.chunks import SEIZURE_PHONE, ChunkOptions, choose_chunks, phones_of
from ictus.hmm.lang import LangOptions, estimate_bigram, prepare_lang
from ictus.hmm.model_file import read_gmm_hmm, write_topology
from ictus.hmm.training import ViterbiTraining
from ictus.io.ark import read_ark
from ictus.io.lattice import read_lattices
from ictus.jobs.runner import Runner
from ictus.models.manifest import read_model
from ictus.nnet.preconditioned import precondition
from ictus.scoring.roc import auroc, labelled_seconds
from ictus.systems import dnn, fmllr, lda_mllt, mono, pnorm, sat
from ictus.systems.chain import directory
from ictus.systems.chain.align import align
from ictus.tasks.seizure.tuning import TuneOptions, tune
from simulated import make_data

GMM = {"num_iters": 4, "num_gaussians": 32}
NET = {"epochs": 3, "frames_per_epoch": 12000, "splice": 2}
OPTIONS = {
    "mono": mono.MonoOptions.load(**GMM),
    "lda_mllt": lda_mllt.LdaMlltOptions.load(
        **GMM, num_leaves=12, dim=16, mllt_iters=(2,), first_realign_iter=3
    ),
    "fmllr": fmllr.FmllrOptions.load(),
    "sat": sat.SatOptions.load(num_iters=2, num_gaussians=32, fmllr_iters=(1,)),
    "pnorm": pnorm.PnormOptions.load(
        **NET, pnorm_input_dim=60, pnorm_output_dim=20, final_rate_epoch=2
    ),
    "dnn": dnn.DnnOptions.load(**NET, hidden_dim=32),
}
ONE_JOB = Runner(nj=1)


def train_gmms(work, exp, runner):
    inputs = work / "data" / "train", work / "data" / "lang"
    mono.train(*inputs, exp / "mono", options=OPTIONS["mono"], runner=runner)
    align(*inputs, exp / "mono", exp / "mono_ali", runner=runner)
    options = OPTIONS["lda_mllt"]
    lda_mllt.train(*inputs, exp / "mono_ali", exp / "lda_mllt", options=options, runner=runner)
    align(*inputs, exp / "lda_mllt", exp / "ali", runner=runner)
    sat.train(*inputs, exp / "ali", exp / "sat", options=OPTIONS["sat"], runner=runner)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("a chain")
    data = make_data(work, train_patients=6, dev_patients=3)
    for name in ("train", "dev", "eval"):
        make_feats(data / name, options=FeatureOptions.load(), runner=ONE_JOB)
    prepare_lang(data / "train", data / "lang", options=LangOptions.load())
    train_gmms(work, work / "exp", ONE_JOB)
    return work


def decoded(work, system):
    exp = work / "exp" / system
    if module := {"fmllr": fmllr, "pnorm": pnorm, "dnn": dnn}.get(system):
        inputs = work / "data" / "train", work / "data" / "lang", work / "exp" / "ali"
        module.train(*inputs, exp, options=OPTIONS[system], runner=ONE_JOB)
    decode(exp, work / "data" / "dev", exp / "decode_dev", runner=ONE_JOB)
    return exp / "decode_dev"


@pytest.mark.parametrize("system", OPTIONS)
def test_each_system_learns_and_detect_repeats_its_decode(work, system, tmp_path):
    decode_dir, dev = decoded(work, system), FeatureSet(work / "data" / "dev").data
    detections, seconds = list(read_detections(decode_dir)), []
    for one in detections:
        entry = dev.recordings[one.recording]
        seconds.append(labelled_seconds(one.scores, entry.seizures(), entry.end, entry.gaps))
    assert auroc(*map(np.concatenate, zip(*seconds, strict=True))) > 0.7
    assert len(np.unique(detections[0].scores)) > 50  # graded, not saturated
    assert dict(read_lattices(decode_dir / "lat.1.gz")).keys() == dev.utterances.keys()
    ictus.export(decode_dir.parent, tmp_path / "model.zip")
    found = ictus.detect(dev.recordings[detections[0].recording].path, tmp_path / "model.zip")
    np.testing.assert_allclose(found.scores, detections[0].scores, atol=1e-5)


def test_the_number_of_jobs_does_not_matter(work, tmp_path):
    train_gmms(work, tmp_path, Runner(nj=5))
    for system in ("mono", "lda_mllt", "sat"):
        ours, theirs = (read_gmm_hmm(e / system / "final.mdl") for e in (work / "exp", tmp_path))
        np.testing.assert_allclose(ours.gmms.means, theirs.gmms.means, atol=1e-3)


def test_training_resumes_from_its_last_pass(work, tmp_path, monkeypatch):
    inputs, updated, passes = (work / "data/train", work / "data/lang"), ViterbiTraining.updated, []

    def dying(self, state, aligner):
        passes.append(state.passes_done)
        if len(passes) == 3:
            raise KeyboardInterrupt
        return updated(self, state, aligner)

    monkeypatch.setattr(ViterbiTraining, "updated", dying)
    with pytest.raises(KeyboardInterrupt):
        mono.train(*inputs, tmp_path, options=OPTIONS["mono"], runner=ONE_JOB)
    mono.train(*inputs, tmp_path, options=OPTIONS["mono"], runner=ONE_JOB)
    assert (tmp_path / "final.mdl").read_bytes() == (work / "exp/mono/final.mdl").read_bytes()
    wider = mono.MonoOptions.load(**GMM, lattice_beam=3)
    mono.train(*inputs, tmp_path, options=wider, runner=ONE_JOB)
    assert passes == [0, 1, 2, 2, 3]  # and none for a new beam
    assert read_model(tmp_path).options["lattice_beam"] == 3


def test_alignments_follow_each_channels_labels_and_kaldi_reads_them(work):
    features, model = FeatureSet(work / "data/train"), read_gmm_hmm(work / "exp/mono/final.mdl")
    with native.SequentialInt32VectorReader(f"scp:{work}/exp/mono_ali/ali.scp") as entries:
        alignments = {key: np.array(ids) for key, ids in entries}
    differing = 0
    for info in features.stretches:
        labels = phones_of(features, info)
        differing += (labels != labels[0]).any()
        for utterance, phones in zip(info.utterances, labels, strict=True):
            ids = alignments[utterance]
            np.testing.assert_array_equal(model.transitions.id_to_phone[ids], phones)
            assert all(
                model.transitions.transitions[k].is_exit for k in ids[:-1][np.diff(phones) != 0]
            )
    assert differing


@pytest.mark.parametrize("system", ["mono", "lda_mllt"])
def test_kaldis_decoder_finds_our_best_path_on_our_graph(work, system, tmp_path):
    exp, features = decoded(work, system).parent, FeatureSet(work / "data" / "dev")
    ours, projection = directory.read_acoustic_model(exp, features.dim)
    assert ours.transitions.num_pdfs == {"mono": 8, "lda_mllt": 12}[system]
    stretch, scale = features.read(features.stretches[0]), OPTIONS[system].acoustic_scale
    write_topology(tmp_path / "topo", ours.transitions.topology)
    transitions, _ = kaldi_peer.transition_model(tmp_path / "topo")
    peer = kaldi_peer.read_fst(exp / "HCLG.fst"), kaldi_peer.acoustic_model(ours.gmms), transitions
    lattices, same = dict(read_lattices(exp / "decode_dev/lat.1.gz")), []
    for utterance, feats in zip(stretch.utterances[:8], stretch.feats, strict=False):
        best = lattice_search.best_path(lattices[utterance], scale).alignment
        same.append(best == kaldi_peer.decode(*peer, projection.apply(feats), scale))
    assert np.mean(same) > 0.995  # near-ties may round either way
    assert max(len(lattice.source) for lattice in lattices.values()) > 10


def test_alignment_reports_every_states_frames(work):
    features = FeatureSet(work / "data/train")
    frames = np.loadtxt(work / "exp/ali/occupancy.txt", usecols=3, skiprows=1)
    assert len(frames) == 12
    assert frames.sum() == sum(features.read(info).usable.sum() for info in features.stretches)


def test_the_prior_of_seizure_is_bounded(work):
    features = FeatureSet(work / "data/train")
    priors = [
        estimate_bigram(features, LangOptions.load(max_seizure_prior=most)).first[1]
        for most in (1, 0.02)
    ]
    assert priors[0] > 0.25  # as these minutes are
    assert priors[1] == pytest.approx(0.02)


def test_a_manifest_without_the_newer_settings_decodes_as_it_did(work):
    model = read_model(work / "exp" / "mono")
    older = {k: v for k, v in model.options.items() if k not in ("free_edges", "event_posterior")}
    options = directory.search_options(replace(model, options=older))
    assert (options.free_edges, options.event_posterior) == (False, "peak")


def test_the_published_settings_lie_over_a_recipes():
    conf = Conf((toolkit_root() / "egs/custom/conf", toolkit_root() / "conf/published"))
    first, second = conf.load(mono.MonoOptions), conf.load(lda_mllt.LdaMlltOptions)
    assert (first.num_iters, first.num_gaussians, first.sure_channels) == (40, 1000, 1)
    assert (second.num_iters, second.dim, second.num_leaves) == (35, 40, 0)
    assert len(second.mllt_iters) == 4
    assert conf.load(sat.SatOptions).adapt_every == conf.load(fmllr.FmllrOptions).adapt_every == 1


def test_background_is_subsampled_but_no_seizure_is_lost(tmp_path):
    data = make_data(tmp_path, train_patients=1, seconds=900, seizures_per_hour=4) / "train"
    make_feats(data, options=FeatureOptions.load(), runner=ONE_JOB)
    features = FeatureSet(data)
    seizing = (phones_of(features, features.stretches[0]) == SEIZURE_PHONE).any(axis=0)
    kept = np.zeros(len(seizing), bool)
    for chunk in choose_chunks(features, ChunkOptions(background_ratio=1)):
        kept[chunk.first : chunk.last] = True
    assert kept[seizing].all()
    assert kept.sum() == 2 * 600 * seizing.reshape(-1, 600).any(axis=1).sum() < len(kept)
    capped = choose_chunks(features, ChunkOptions(patient_minutes=1))
    assert sum(chunk.last - chunk.first for chunk in capped) == 2 * 600
    assert sum(seizing[chunk.first : chunk.last].any() for chunk in capped) == 1


def test_a_model_is_not_scored_on_its_own_patients_nor_tuned_on_eval(work, tmp_path):
    with pytest.raises(IctusError, match="was trained on the patient"):
        decode(work / "exp" / "mono", work / "data" / "train", tmp_path, runner=ONE_JOB)
    with pytest.raises(IctusError, match="tune on dev"):
        tune(work / "data/eval", tmp_path, options=TuneOptions.load(), conf=Conf(), runner=ONE_JOB)


def test_a_kaldi_directory_is_imported_whole(work, tmp_path):
    kaldi_dir, exp, ali = tmp_path / "tri2b", tmp_path / "imported", work / "exp" / "ali"
    kaldi_exchange.copy_model(ali / "final.mdl", kaldi_dir / "final.mdl", binary=False)
    kaldi_exchange.copy_model(ali / "final.mat", kaldi_dir / "final.mat", binary=False)
    kaldi_exchange.copy_archive(f"scp:{ali}/ali.scp", f"ark,t:{kaldi_dir}/ali.1.gz")
    assert gzip.decompress((kaldi_dir / "ali.1.gz").read_bytes()).isascii()
    inputs = work / "data" / "train", work / "data" / "lang", kaldi_dir, exp
    kaldi_exchange.import_model(*inputs, options=OPTIONS["fmllr"])
    np.testing.assert_equal(dict(read_ark(exp / "ali.scp")), dict(read_ark(ali / "ali.scp")))
    decode(exp, work / "data" / "dev", exp / "decode_dev", runner=ONE_JOB)
    pairs = map(read_detections, (exp / "decode_dev", decoded(work, "lda_mllt")))
    for found, wanted in zip(*pairs, strict=True):
        np.testing.assert_allclose(found.scores, wanted.scores, atol=1e-5)
    (kaldi_dir / "cmvn_opts").write_text("\n")
    with pytest.raises(IctusError, match="--cmvn true"):
        kaldi_exchange.import_model(*inputs, options=OPTIONS["fmllr"])


def test_ctm_holds_the_decodes_events(work, capsys):
    decode_dir, utterances = decoded(work, "mono"), FeatureSet(work / "data/dev").data.utterances
    model, lattices = decode_dir.parent / "final.mdl", str(decode_dir / "lat.1.gz")
    lattice_tools.to_ctm(model, lattices, "-", acoustic_scale=0.083)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    found = {(utterances[row[0]].channel, float(row[2]), float(row[5])) for row in rows}
    events = [event for one in read_detections(decode_dir) for event in one.events]
    assert found
    assert found == {(event.channel, event.start, event.confidence) for event in events}


def test_the_cross_corpus_table_takes_a_model_to_another_montage(work, tmp_path):
    options = TuneOptions.load(min_durations=(4,), min_channels=(2, 8))
    tune(work / "data/dev", decoded(work, "mono"), options=options, conf=Conf(), runner=ONE_JOB)
    other = tmp_path / "other" / "work"
    make_data(other, "banana", seed=5)
    shutil.copytree(work / "exp" / "mono", other / "exp" / "mono")
    cross_corpus(tmp_path / "cross", [work, other], conf=Conf(), runner=ONE_JOB)
    text = (tmp_path / "cross" / "RESULTS.md").read_text()
    result = tmp_path / "cross" / "mono" / work.name / "on_other"
    figures = json.loads(Path(result, "score.json").read_text())
    assert text.count("% at") == 4
    assert f"({figures['auroc']['pooled']:.3f})" in text
    assert len(next(read_detections(result)).channels) == 22


@pytest.mark.parametrize("shape", [(12, 30), (30, 5)])
def test_preconditioning_equals_its_definition(shape):
    rows = np.random.default_rng(0).normal(size=shape) * np.linspace(0.1, 5, shape[1])
    smoothing = 4 * np.sum(rows**2) / rows.size * np.eye(shape[1])
    others = [np.delete(rows, index, axis=0) for index in range(len(rows))]
    fishers = [smoothing + rest.T @ rest / len(rest) for rest in others]
    wanted = np.linalg.solve(fishers, rows[..., None])[..., 0]
    wanted *= np.linalg.norm(rows) / np.linalg.norm(wanted)
    np.testing.assert_allclose(precondition(torch.from_numpy(rows), 4).numpy(), wanted, rtol=1e-8)


def test_the_published_networks_have_the_published_sizes():
    def shapes(network):
        return [tuple(one.shape) for one in network.parameters() if one.ndim == 2]

    found = shapes(pnorm.PnormNetwork(pnorm.PnormOptions.load(), 360, 8))
    assert found == [(360, 360), (3000, 360), (3000, 300), (3000, 300), (8, 300)]
    found = shapes(dnn.DnnObjective.make_body(dnn.DnnOptions.load(), 440, 8))
    assert found == [(1024, 440), (1024, 1024), (1024, 1024), (8, 1024)]
