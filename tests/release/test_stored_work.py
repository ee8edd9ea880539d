"""What the release a2bca68 stored still opens, and gives what it gave. See write_release.py."""

import json
import shutil
import sys

import numpy as np
import pytest

import ictus
from ictus.io.ark import read_ark
from job_tasks import call
from release.recipes import HERE, output_names, unpack

FINDINGS = json.loads((HERE / "findings.json").read_text())
TOLERANCE = 3e-4  # single precision differs between processors


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return unpack("work", tmp_path_factory.mktemp("released work"))


@pytest.fixture(scope="module")
def edf(stored):
    return next(stored.glob("work/corpus/dev/*/*.edf"))


def differences(released, today, place=""):
    """Where `today` lacks or changes something of `released`. It may hold more."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            yield from differences(value, today.get(key, "absent"), f"{place}/{key}")
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for index, pair in enumerate(zip(released, today, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif today != (pytest.approx(released, abs=TOLERANCE) if type(released) is float else released):
        yield f"{place}: {released!r} is now {today!r}"


@pytest.mark.parametrize("name", FINDINGS)
def test_a_model_finds_what_it_found(stored, edf, name):
    if name.startswith("tusz_type/"):
        result = ictus.detect(edf, stored / "rhythm.ictus", type_model=stored / name)
    else:
        result = ictus.detect(edf, stored / name)
    scores = None if result.scores is None else result.scores.tolist()
    found = {"scores": scores, "events": result.events, "summary": dict(result.summary)}
    assert list(differences(FINDINGS[name], json.loads(json.dumps(found)))) == []


def test_a_model_can_be_exported_and_detect_writes_the_released_files(stored, edf, tmp_path):
    model = ictus.export(stored / "work/exp/mono", tmp_path / "mono.ictus")
    scores = ictus.detect(edf, model, out=tmp_path / "out").scores
    np.testing.assert_allclose(scores, FINDINGS["work/exp/mono"]["scores"], atol=TOLERANCE)
    released = json.loads((HERE / "surface.json").read_text())["outputs"]["detect"]
    assert set(released) <= set(output_names(tmp_path / "out"))


def test_stored_features_decode_and_score_as_they_did(root, stored, tmp_path, monkeypatch):
    def step(script, *arguments):
        done = call(root / script, *arguments)
        assert done.returncode == 0, done.stderr

    monkeypatch.setenv("ICTUS_PYTHON", sys.executable)
    work = shutil.copytree(stored / "work", tmp_path / "work")
    data, exp, decoded = work / "data/dev", work / "exp/mono", work / "exp/mono/decode_dev"
    step("utils/validate_data_dir.sh", data)
    scores = dict(read_ark(decoded / "scores.scp"))
    figures = json.loads((decoded / "score.json").read_text())
    features = {path: path.read_bytes() for path in data.glob("data/*.ark")}
    shutil.rmtree(decoded)

    step("steps/decode.sh", "--nj", 1, exp, data, decoded)
    step("steps/postprocess.sh", "--nj", 1, data, decoded)
    step("local/score.sh", data, decoded)
    assert features == {path: path.read_bytes() for path in data.glob("data/*.ark")} != {}
    for key, matrix in read_ark(decoded / "scores.scp"):
        np.testing.assert_allclose(matrix, scores.pop(key), atol=TOLERANCE)
    assert not scores
    changed = differences(figures, json.loads((decoded / "score.json").read_text()))
    assert [one for one in changed if not one.startswith(("/format_version", "/rules/ictus"))] == []


def test_a_stored_score_gives_a_table(root, stored, tmp_path, monkeypatch):
    monkeypatch.setenv("ICTUS_PYTHON", sys.executable)
    work = shutil.copytree(stored / "work", tmp_path / "work")
    done = call(root / "local/results.sh", "--systems", "mono", work)
    assert done.returncode == 0, done.stderr
    figures = json.loads((work / "exp/mono/decode_dev/score.json").read_text())
    assert f"{figures['auroc']['pooled']:.3f}" in (work / "RESULTS.md").read_text()
