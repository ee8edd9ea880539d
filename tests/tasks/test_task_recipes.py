"""egs/tuab, egs/tusz_type and egs/tusz_prediction from end to end, on simulated EEG."""

import json

import numpy as np
import pytest

import ictus
from ictus.base.options import Conf
from ictus.decode.directory import DecodeDir
from ictus.experiment.decode import decode
from ictus.experiment.results import results
from ictus.io.table import read_table
from ictus.jobs.runner import Runner
from ictus.tasks.excerpts.decoded import Decoded
from ictus.tasks.prediction.alarm import risks
from ictus.tasks.prediction.options import BlendOptions, MlpOptions
from ictus.tasks.prediction.train import blend, train_mlp
from job_tasks import call
from task_recipes import run_recipe
from tiny_recipe import tiny_options

PREDICTORS = ("prediction_forest", "prediction_mlp", "prediction_blend")


def figures_of(decode_dir):
    return json.loads((decode_dir / "task_score.json").read_text())


@pytest.mark.slow
def test_abnormal_beats_chance_on_unseen_patients(root, tmp_path):
    run_recipe(root / "egs/tuab/run.sh", tmp_path, {}, "--channels", "occipital")
    for name in ("abnormal_hmm_occipital", "abnormal_cnn_occipital"):
        figures = figures_of(tmp_path / "exp" / name / "decode_eval")
        assert (figures["recordings"], figures["chance_error"]) == (24, 50)
        assert figures["error"] <= 25
    assert "simulated EEG" in (tmp_path / "RESULTS.md").read_text()

    edf = min(tmp_path.glob("corpus/edf/eval/abnormal/*/*.edf"))
    model = ictus.export(tmp_path / "exp" / name, tmp_path / "cnn.ictus")
    done = call(root / "utils/ictus", "detect", "--model", model, "--out", tmp_path / "out", edf)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "out" / f"{edf.stem}_summary.json").read_text())
    verdict, odds = read_table(tmp_path / "exp" / name / "decode_eval/reco2verdict")[
        edf.stem
    ].split()
    assert (summary["verdict"], summary["log_odds"]) == (
        verdict,
        pytest.approx(float(odds), abs=1e-3),
    )


@pytest.mark.slow
def test_seizure_type_beats_chance_and_names_what_a_detector_finds(root, tmp_path):
    work = tmp_path / "types"
    run_recipe(root / "egs/tusz_type/run.sh", work, {}, "--networks", "waveform")
    figures = figures_of(work / "exp/type_waveform/decode_cv")
    assert (figures["seizures"], len(figures["folds"])) == (84, 3)
    assert figures["weighted_f1"] > 3 * figures["chance_f1"]
    assert np.mean(list(figures["aupr"].values())) > 3 / 7

    options = [*tiny_options(tmp_path / "conf", "mono"), "--nj", 1, "--work-dir", tmp_path / "demo"]
    assert call(root / "run.sh", *options).returncode == 0
    edf = min(tmp_path.glob("demo/corpus/eval/*/*r01.edf"))
    plain = ictus.detect(edf, tmp_path / "demo/exp/mono")
    typed = ictus.detect(edf, tmp_path / "demo/exp/mono", type_model=work / "exp/type_waveform")
    assert [one[:2] for one in typed.events] == [one[:2] for one in plain.events] != []
    assert {one.label for one in typed.events} <= figures["aupr"].keys()


@pytest.mark.slow
def test_prediction_beats_chance_where_something_heralds_a_seizure(root, tmp_path):
    run_recipe(root / "egs/tusz_prediction/run.sh", tmp_path, {})
    for name in PREDICTORS:
        on_dev = figures_of(tmp_path / "exp" / name / "decode_dev")
        assert on_dev["chance"] == pytest.approx(20, abs=0.5)
        lead = figures_of(tmp_path / "exp" / name / "decode_eval")["leads"]["15"]
        assert lead["over_chance"][0] > 0 and lead["auroc"] > 0.8

    decoded = Decoded.read(DecodeDir(tmp_path / "exp/prediction_blend/decode_eval"))
    excerpt = next(one for one in decoded.excerpts if one.label)
    model = ictus.export(tmp_path / "exp/prediction_blend", tmp_path / "blend.ictus")
    found = ictus.detect(next(tmp_path.glob(f"corpus/**/{excerpt.recording}.edf")), model)
    wanted = risks(decoded.scored(excerpt), excerpt.stop, 10)
    np.testing.assert_allclose(found.scores, np.nan_to_num(wanted), atol=1e-4)
    in_alarm = sum(event.stop - event.start for event in found.events)
    assert in_alarm == np.sum(wanted > decoded.settings[0]["threshold"]) > 0


@pytest.mark.slow
def test_prediction_stays_at_chance_where_nothing_does(root, tmp_path):
    recipe, data = root / "egs/tusz_prediction", tmp_path / "data"
    run_recipe(recipe / "run.sh", tmp_path, {"simulate_task": "preictal=false"}, "--stop-stage", 2)
    # The rest in this process, which spares starting torch six times.
    forest, mlp, both = (tmp_path / "exp" / name for name in PREDICTORS)
    conf, runner = Conf((recipe / "conf/simulated",)), Runner(nj=1)
    common = {"conf": conf, "runner": runner}
    train_mlp(data / "train", data / "dev", mlp, options=conf.load(MlpOptions), **common)
    blend(forest, mlp, data / "dev", both, options=BlendOptions.load(), **common)
    for exp in (forest, mlp, both):
        decode(exp, data / "eval", exp / "decode_eval", runner=runner)
    results(tmp_path)
    for name in PREDICTORS:
        figures = figures_of(tmp_path / "exp" / name / "decode_eval")
        before = [one for lead, one in figures["leads"].items() if int(lead) > 0]
        assert np.mean([one["auroc"] for one in before]) == pytest.approx(0.5, abs=0.12)
        sensitivity = np.mean([one["sensitivity"] for one in before])
        assert sensitivity == pytest.approx(figures["chance"], abs=15)
    # The models did learn what there is to learn: the seizure itself.
    assert figures["leads"]["-10"]["auroc"] > 0.75


def test_a_real_corpus_is_not_replaced_by_a_simulated_one(root, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/summary.json").write_text('{"release": "v3.0.1"}')
    done = call(root / "egs/tuab/run.sh", "--work-dir", tmp_path)
    assert done.returncode == 1 and "is of a real corpus" in done.stderr
    done = call(root / "egs/tuab/run.sh", "--work-dir", tmp_path, "--stage", 1, "--verbose", "true")
    assert "make_feats.sh" in done.stderr and "conf/simulated" not in done.stderr
