"""egs/tuev and egs/iiic from end to end, on simulated EEG."""

import json
import shutil

import numpy as np
import pytest

import ictus
from ictus.base.options import Conf
from ictus.experiment.decode import decode
from ictus.io.annotations import read_annotation
from ictus.jobs.runner import Runner
from ictus.tasks.events.options import EventOptions
from ictus.tasks.events.train import train_later_passes
from job_tasks import call
from task_recipes import run_recipe

pytestmark = pytest.mark.slow


def passes_of(decode_dir):
    return json.loads((decode_dir / "event_score.json").read_text())["passes"]


def mean_recall(one_pass):
    counts = np.array(one_pass["confusions"][0]["counts"])
    return np.mean(counts.diagonal() / counts.sum(axis=1))


@pytest.fixture(scope="module")
def work(root, tmp_path_factory):
    work = tmp_path_factory.mktemp("six events")
    settings = {"simulate_events": "seconds=90 unlabelled-patients=2", "events_hmm": "passes=4"}
    run_recipe(root / "egs/tuev/run.sh", work, settings)
    return work


def test_every_pass_beats_chance_on_unseen_patients(work):
    decode_dir = work / "exp/events/decode_eval"
    passes = passes_of(decode_dir)
    assert list(passes) == ["1, each channel", "1, channels averaged", "2", "3"]
    for one in passes.values():
        assert [len(matrix["classes"]) for matrix in one["confusions"]] == [6, 4, 2]
        assert mean_recall(one) > 2 / 6
        assert one["auroc"] > 0.7
    assert (decode_dir / "det.png").read_bytes().startswith(b"\x89PNG")
    results = (work / "RESULTS.md").read_text()
    assert "simulated" in results and "Pass 3: 4-way" in results


def test_every_labelled_second_is_scored_once(work):
    rows = sum(len(path.read_text().split()) for path in work.glob("corpus/*/edf/eval/*/*.rec"))
    first = passes_of(work / "exp/events/decode_eval")["1, each channel"]
    assert np.sum(first["confusions"][0]["counts"]) == rows


def test_the_model_is_built_on_the_self_trained_first_pass(work):
    plain, grown, whole = (
        (work / "exp" / name / "hmms.npz").read_bytes()
        for name in ("events_hmm", "events_hmm_self", "events")
    )
    assert plain != grown == whole


def test_an_exported_model_gives_the_recipes_events_for_an_edf(root, work, tmp_path):
    edf = next(work.glob("corpus/labelled/edf/eval/*/*.edf"))
    model = ictus.export(work / "exp/events", tmp_path / "events.zip")
    done = call(root / "utils/ictus", "detect", "--model", model, "--out", tmp_path, edf)
    assert done.returncode == 0, done.stderr
    found = read_annotation(tmp_path / f"{edf.stem}.csv").events
    wanted = read_annotation(work / "exp/events/decode_eval/hyp" / f"{edf.stem}.csv").events
    assert sorted(event[:4] for event in found) == sorted(event[:4] for event in wanted)
    assert len({event.label for event in found}) > 2


def test_training_patients_are_not_scored_and_a_first_pass_is_not_overwritten(work, tmp_path):
    first, runner = work / "exp/events_hmm", Runner(nj=1)
    with pytest.raises(ictus.IctusError, match="was trained on"):
        decode(first, work / "data/train", tmp_path, runner=runner)
    with pytest.raises(ictus.IctusError, match="holds the first pass"):
        options = EventOptions.load()
        train_later_passes(work, first, first, options=options, runner=runner, conf=Conf())


@pytest.mark.parametrize(("labels", "classes"), [("tusl", 3), ("tuar", 6)])
def test_other_labels_beat_chance_too(root, tmp_path, labels, classes):
    settings = {
        "simulate_events": "patients=10 seconds=70 unlabelled-patients=1",
        "events_hmm": "passes=4 gaussians=2",
        "events_sda": "pretrain-epochs=0",
        "events_specialist": "pretrain-epochs=0",
    }
    run_recipe(root / "egs/tuev/run.sh", tmp_path, settings, "--labels", labels)
    passes = passes_of(tmp_path / "exp/events/decode_eval")
    assert len(passes["2"]["confusions"][0]["classes"]) == classes
    assert mean_recall(passes["2"]) > 1.5 / classes


def test_leaving_one_clip_out_scores_each_clip_with_a_model_that_never_saw_it(root, work, tmp_path):
    (clips := tmp_path / "clips").mkdir()
    names = ["LPD_1", "LPD_2", "Other_1", "Other_2"]
    for name, edf in zip(names, sorted(work.glob("corpus/labelled/**/*.edf")), strict=False):
        shutil.copyfile(edf, clips / f"{name}.edf")
    settings = {
        "event_classes": "classes=lpd,other targets=lpd",
        "events_hmm": "passes=2",
        "events_sda": "layers=8 epochs=1 pretrain-epochs=0",
    }
    run_recipe(root / "egs/iiic/run.sh", tmp_path, settings, "--corpus", clips, "--stop-stage", 3)
    counts = passes_of(tmp_path / "exp/events/decode_held_out")["3"]["confusions"][0]["counts"]
    assert np.sum(counts, axis=1).tolist() == [20, 20]
    for name in names:
        manifest = json.loads((tmp_path / f"exp/events/folds/{name}/events/model.json").read_text())
        assert manifest["train_patients"] == [other for other in names if other != name]
