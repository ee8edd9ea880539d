"""The viewer between the other tools: from a recipe or a model, and back into a recipe."""

import time

import pytest

import ictus
from fake_experiment import fake_system
from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.corpora.layouts import custom
from ictus.corpora.prepare import PrepareOptions
from ictus.decode.store import read_detections
from ictus.detection.trained_model import STARTER
from simulated import make_data


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("work")
    make_data(work, train_patients=1, dev_patients=1)
    fake_system(work, "mono", 0.1, sets=["eval"])
    return work


def test_a_decode_directory_is_reviewed_and_prepared_again(work, api_for):
    api = api_for(decode_dir := work / "exp/mono/decode_eval")
    before = DataDir.load(work / "data/eval").recordings
    assert [one["name"] for one in api.get("/library")["recordings"]] == list(before)
    assert [one["counts"]["hit"] for one in api.get("/tallies", count=9)] == [1, 1]
    stored = next(read_detections(decode_dir))
    assert api.get("found")["scores"]["values"] == pytest.approx(stored.scores, abs=1e-3)

    assert api.save([(12, 24, "seiz", "TERM")], [[10, 40]]).status_code == 200
    montage = api.send("PUT", "/montages", {"name": "two", "text": "C3-P3 C4-P4"}).json["path"]
    options = PrepareOptions.load(montage=montage)
    custom.main(work / "corpus", work / "again", options=options, conf=Conf())
    again = DataDir.load(work / "again/eval")
    assert again.montage.channels == ("C3-P3", "C4-P4")
    assert again.recordings[stored.recording].seizures() == [(12, 24)]
    used = {(u.start, u.stop) for u in again.utterances.values() if u.recording == stored.recording}
    assert used == {(10, 40)}


def test_a_named_model_is_applied_as_detect_applies_it(work, api_for):
    path = next((work / "corpus/dev").rglob("*.edf"))
    api = api_for(path, model=STARTER)
    expected = ictus.detect(path)
    while (found := api.get("found"))["running"]:
        time.sleep(0.1)
    assert found["scores"]["values"] == pytest.approx(expected.scores, abs=1e-3)
    assert [(d["start"], d["stop"]) for d in found["detections"]] == [
        e[:2] for e in expected.events
    ]
