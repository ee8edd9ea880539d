"""Folds by patient and by site, nested choices, and the guard against EEG that a model has seen."""

import shutil
from dataclasses import replace

import pytest

from ictus import IctusError
from ictus.base.files import read_json
from ictus.corpora.data_dir import DataDir
from ictus.corpora.verbs import combine, copy
from ictus.decode.directory import DecodeDir
from ictus.experiment.cross_validation import cross_validate
from ictus.experiment.decode import decode
from ictus.experiment.folds import site_folds
from ictus.experiment.results import results
from ictus.features.extract import make_feats
from ictus.features.front_end import FeatureOptions
from ictus.jobs.runner import Runner
from ictus.models.manifest import read_model
from ictus.models.seen import Seen
from ictus.tasks import load_task
from ictus.tasks.protocol import Setup
from simulated import make_data
from task_recipes import write_conf

SYSTEMS = ["hmm", "ipca_hmm"]
SETTINGS = {
    "hmm": "passes=2 gaussians=1",
    "ipca_hmm": "passes=2 gaussians=1 pca-seconds=100",
    "cnn_mlp": "window=2 filters=4 dense=8 epochs=1 curriculum=hmm curriculum-score=0",
    "tune": "min-durations=2 merge-gaps=0 thresholds=0.3,0.5,0.7",
}
TASK = load_task("seizure")


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("nested folds")
    shutil.copytree(make_data(work / "simulated", train_patients=6, dev_patients=3), work / "data")
    data = DataDir.load(work / "data/dev")
    calm = {
        k: replace(e, annotation=replace(e.annotation, events=()))
        for k, e in data.recordings.items()
    }
    replace(data, recordings=calm).write(work / "data/dev")  # these stand for seizure-free people
    for name in ("train", "dev"):
        make_feats(work / "data" / name, options=FeatureOptions.load(), runner=Runner(nj=1))
    combine(work / "data/cv", [work / "data/train", work / "data/dev"])
    return work


@pytest.fixture(scope="module")
def setup(work):
    return Setup(write_conf(work / "conf", SETTINGS), Runner(nj=1))


@pytest.fixture(scope="module")
def pooled(work, setup):
    options = {"nested": True, "runner": setup.runner, "conf": setup.conf}
    cross_validate(work / "data/cv", work / "exp", SYSTEMS, **options)
    decodes = {name: DecodeDir(work / "exp" / name / "decode_cv") for name in [*SYSTEMS, "chosen"]}
    for decoded in decodes.values():
        TASK.postprocess(work / "data/cv", decoded.path, setup)
    return decodes


@pytest.mark.slow
def test_no_patient_bears_on_the_model_the_threshold_or_the_choice_that_scores_them(work, pooled):
    held_out = []
    for source in pooled["chosen"].sources:
        tested = set(DataDir.load(source.data).patients)
        inner = DecodeDir(source.model / "decode_inner").sources
        for model in (source.model, *(one.model for one in inner)):
            assert tested.isdisjoint(read_model(model).train_patients)
        assert tested.isdisjoint(Seen.read(source.model / "tuned_on.json").patients)
        assert all(tested.isdisjoint(DataDir.load(one.data).patients) for one in inner)
        held_out += tested
    assert sorted(held_out) == DataDir.load(work / "data/cv").patients


@pytest.mark.slow
def test_each_fold_is_scored_by_the_system_that_won_its_inner_folds(pooled):
    for source in pooled["chosen"].sources:
        inner = {name: source.model.with_name(name) / "decode_inner" for name in SYSTEMS}
        best = max(SYSTEMS, key=lambda name: TASK.score(DecodeDir(inner[name])).merit)
        assert source.model.name == best
        for key in DataDir.load(source.data).recordings:
            ours, its = (pooled[name].path / f"hyp/tuned/{key}.csv_bi" for name in ("chosen", best))
            assert ours.read_text() == its.read_text()


@pytest.mark.slow
def test_the_results_count_false_alarms_on_the_seizure_free_people_alone(work, pooled):
    results(work)
    text = " ".join((work / "RESULTS.md").read_text().split())
    patients = read_json(pooled["hmm"].path / "score.json")["hypotheses"]["tuned"]["patients"]
    free = [figures for name, figures in patients.items() if name.startswith("sim_dev")]
    rate = 86400 * sum(f["ovlp"]["false_alarms"] for f in free) / sum(f["duration"] for f in free)
    row = text.partition("On seizure-free people")[2].partition("| hmm |")[2].split("|")
    assert row[2].split()[0] == f"{rate:.1f}"
    assert "3 patients with no seizure" in text and "tuned on inner folds" in text


def test_a_site_is_held_out_whole_and_seizure_free_people_are_shared(work):
    data = DataDir.load(work / "data/cv")
    first, second = site_folds(data, ["*train0[12]", "*train0[3-6]"], 0)
    assert [name for name in first if "train" in name] == ["sim_train01", "sim_train02"]
    assert (sorted(first + second), len(first)) == (data.patients, 4)
    with pytest.raises(IctusError, match="must match one pattern"):
        site_folds(data, ["sim_train01", "sim_train02"], 0)


def test_a_model_knows_its_training_signals_under_any_name(work, setup, tmp_path):
    TASK.train("hmm", work / "data/train", exp := tmp_path / "hmm", setup)
    copy(work / "data/train", tmp_path / "new", spk_prefix="x", reco_prefix="x")
    with pytest.raises(IctusError, match="was trained on the signal of x"):
        decode(exp, tmp_path / "new", tmp_path / "decode", runner=setup.runner)
    decode(
        exp, tmp_path / "new", tmp_path / "decode", allow_train_patients=True, runner=setup.runner
    )
    assert "figures flatter" in DecodeDir(tmp_path / "decode").warnings[0]


def test_a_teachers_patients_count_as_trained_on(work, setup, tmp_path):
    TASK.train("hmm", work / "data/cv", tmp_path / "hmm", setup)
    TASK.train("cnn_mlp", work / "data/train", tmp_path / "cnn_mlp", setup)
    with pytest.raises(IctusError, match="was trained on the patient sim_dev01"):
        decode(tmp_path / "cnn_mlp", work / "data/dev", tmp_path / "decode", runner=setup.runner)


def test_eval_is_not_tuned_on_under_another_name(work, setup):
    copy(work / "data/eval", work / "data/more_dev", spk_prefix="x", reco_prefix="x")
    with pytest.raises(IctusError, match="of eval, whose figures would then flatter"):
        TASK.tune(work / "data/more_dev", work / "other/hmm/decode_more_dev", setup)
