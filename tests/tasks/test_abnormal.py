"""TUAB's layout, and a small GMM-HMM from training to a verdict on an EDF."""

import json
import shutil

import numpy as np
import pytest

import ictus
from ictus.base.options import Conf
from ictus.corpora.layouts import tuab
from ictus.corpora.prepare import PrepareOptions
from ictus.corpora.simulate import task_corpora
from ictus.experiment.decode import decode
from ictus.experiment.results import results
from ictus.features.extract import make_feats
from ictus.features.front_end import FeatureOptions
from ictus.io.table import read_table
from ictus.jobs.runner import Runner
from ictus.signal.montage import load_montage
from ictus.tasks.abnormal.options import HmmOptions
from ictus.tasks.abnormal.train import train_hmm

RUNNER = Runner(nj=1)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("tu ab")
    sizes = {"train_patients": 7, "dev_patients": 1, "eval_patients": 4, "seconds": 30}
    task_corpora.main(work / "corpus", options=task_corpora.TaskCorpusOptions.load(**sizes))
    tuab.main(work / "corpus", work / "data", options=PrepareOptions.load(), conf=Conf())
    make_feats(work / "data/train", options=FeatureOptions.load(), runner=RUNNER)
    exp, options = work / "exp/hmm", HmmOptions.load(passes=2, seconds=20)
    train_hmm(work / "data/train", exp, options=options, runner=RUNNER)
    decode(exp, work / "data/eval", exp / "decode_eval", runner=RUNNER)
    results(work)
    return work


def test_the_error_is_the_share_of_verdicts_that_differ_from_the_folder(work):
    verdicts = read_table(work / "exp/hmm/decode_eval/reco2verdict")
    folders = {path.stem: path.parts[-3] for path in work.glob("corpus/edf/eval/*/*/*.edf")}
    assert verdicts.keys() == folders.keys()
    wrong = [verdicts[key].split()[0] != folder for key, folder in folders.items()]
    figures = json.loads((work / "exp/hmm/decode_eval/task_score.json").read_text())
    assert (figures["error"], figures["chance_error"]) == (100 * np.mean(wrong), 50)


def test_an_exported_model_gives_the_recipes_verdict_from_the_first_seconds(work, tmp_path):
    model = ictus.export(work / "exp/hmm", tmp_path / "hmm.ictus")
    verdicts = read_table(work / "exp/hmm/decode_eval/reco2verdict")
    for edf in work.glob("corpus/edf/eval/*/*/*.edf"):
        result = ictus.detect(edf, model)
        assert "{verdict} {log_odds:.4f}".format(**result.summary) == verdicts[edf.stem]
        assert (result.channels, result.summary["seconds_judged"]) == (("T5-O1",), 20)


def test_no_verdict_is_given_without_signal_on_the_chosen_channel(work):
    noise = np.random.default_rng(0).normal(0, 20, (2, 2500))
    with pytest.raises(ictus.IctusError, match="no usable signal"):
        ictus.detect(0 * noise, work / "exp/hmm", labels=["T5", "O1"], rate=250)
    with pytest.raises(ictus.IctusError):
        ictus.detect(noise, work / "exp/hmm", labels=["T6", "O2"], rate=250)


def test_training_patients_are_not_decoded(work, tmp_path):
    with pytest.raises(ictus.IctusError, match="was trained on the patient"):
        decode(work / "exp/hmm", work / "data/train", tmp_path, runner=RUNNER)


def test_a_decode_of_a_replaced_corpus_is_not_reported(work, tmp_path, capsys):
    shutil.copytree(work / "data/eval", data := tmp_path / "data/eval")
    decode(work / "exp/hmm", data, tmp_path / "exp/hmm/decode_eval", runner=RUNNER)
    shutil.copyfile(work / "data/dev/reco2dur", data / "reco2dur")
    with pytest.raises(ictus.IctusError, match="no current"):
        results(tmp_path)
    assert "have been replaced" in capsys.readouterr().err


def test_v2s_deeper_tree_is_read_and_a_file_without_a_label_is_named(work, tmp_path):
    edf = next(work.glob("corpus/**/*.edf"))
    for folder in ("train/abnormal/01_tcp_ar/123/00012345/s001_2012_03_04", "eval/01_tcp_ar"):
        (tmp_path / folder).mkdir(parents=True)
        shutil.copyfile(edf, tmp_path / folder / "00012345_s001_t000.edf")
    corpus = tuab.find(tmp_path)
    (source,), (fault,) = corpus.sources, corpus.faults
    assert (source.patient, source.split) == ("00012345", "train")
    assert source.labels(source.path)[0].events == [ictus.Event(0, 30, "abnormal")]
    assert "eval" in fault and "either normal or abnormal" in fault


def test_channels_are_chosen_by_any_spelling_or_by_region():
    def chosen(*names):
        return HmmOptions.load(channels=names).montage(load_montage("tcp22")).channels

    assert chosen("p7-o1", "Occipital") == ("T5-O1", "P3-O1", "P4-O2", "T6-O2")
    assert len(chosen("all")) == 22
    with pytest.raises(ictus.IctusError, match="names FZ-CZ"):
        chosen("FZ-CZ")
