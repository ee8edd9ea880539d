"""run.sh, as a user runs it."""

import json
import subprocess

import pytest

from ictus.io.table import read_table
from tiny_recipe import tiny_options


def run(script, *arguments):
    return subprocess.run([script, *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "--corpus"),
        (["--corpus", "/no/such corpus"], "/no/such corpus"),
        (["--system", "mono"], "--system"),
        (["--systems", "mono gmm"], "no system 'gmm'"),
        (["--folds", "1"], "--folds"),
        (["--stage", "11"], "train the model first"),
    ],
)
def test_a_mistake_stops_the_run_and_is_named(root, tmp_path, arguments, cause):
    done = run(root / "egs/custom/run.sh", "--work-dir", tmp_path, *arguments)
    assert done.returncode
    assert cause in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_cross_validation_holds_each_patient_out_once_and_leaves_eval_alone(root, tmp_path):
    work, options = tmp_path / "a work", tiny_options(tmp_path / "a conf", "mono")
    done = run(root / "run.sh", "--work-dir", work, "--nj", 1, "--folds", 2, *options)
    assert done.returncode == 0, done.stderr

    def patients(directory):
        return set(read_table(directory / "spk2utt"))

    everyone, held_out = patients(work / "data/train") | patients(work / "data/dev"), []
    for fold in (work / "cv" / "1", work / "cv" / "2"):
        trained = json.loads((fold / "exp/mono/model.json").read_text())["train_patients"]
        assert set(trained) == everyone - patients(fold / "data/dev")
        held_out += patients(fold / "data/dev")
    assert sorted(held_out) == sorted(everyone)
    figures = json.loads((work / "exp/mono/decode_cv/score.json").read_text())
    assert figures["recordings"] == 2 * len(everyone)
    assert f"{figures['auroc']['pooled']:.3f}" in (work / "RESULTS.md").read_text()


@pytest.mark.slow
def test_a_short_run_on_the_real_clips(root, shared, tmp_path):
    (tmp_path / "mono.conf").write_text("--num-iters=6\n--num-gaussians=64\n")
    arguments = "--corpus", shared / "clips", "--conf-dir", tmp_path, "--systems", "mono"
    done = run(root / "egs/custom/run.sh", *arguments, "--nj", 2, "--work-dir", tmp_path / "work")
    assert done.returncode == 0, done.stderr
    figures = json.loads((tmp_path / "work/exp/mono/decode_eval/score.json").read_text())
    assert figures["recordings"] == 28
    # Six passes and 64 Gaussians: well under the full model of egs/custom/RESULTS.md.
    assert figures["auroc"]["pooled"] > 0.75
    assert figures["auroc"]["patient_mean"] > 0.85
    assert f"{figures['auroc']['pooled']:.3f}" in done.stdout
