"""The two networks, the seizures that they are given, and their figures."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import torch
from sklearn.metrics import f1_score

import ictus
from ictus import Annotation, Event
from ictus.corpora.build import build_data_dir
from ictus.corpora.data_dir import DataDir, RecordingEntry
from ictus.corpora.simulate import pathology
from ictus.corpora.simulate.corpus import write_recording
from ictus.corpora.simulate.head import Patient
from ictus.corpora.simulate.scene import Scene
from ictus.corpora.sources import Source
from ictus.decode.directory import DecodeDir
from ictus.experiment.results import results
from ictus.experiment.task_steps import cross_validate_type
from ictus.features.front_end import FrontEnd
from ictus.io.table import read_table
from ictus.jobs.runner import Runner
from ictus.models.manifest import read_model
from ictus.signal.montage import load_montage
from ictus.signal.recording import array_recording, open_recording
from ictus.tasks.excerpts.decoded import Decoded
from ictus.tasks.seizure_type.classifier import elected, load, name_seizures, score_span
from ictus.tasks.seizure_type.networks import Spectrogram, TypeNet, count_parameters
from ictus.tasks.seizure_type.options import SpectrogramOptions, Types, WaveformOptions
from ictus.tasks.seizure_type.seizures import keep_seizures, select
from task_recipes import write_conf

TYPES, MONTAGE = Types.load(), load_montage("tcp20")
WINDOWING = TYPES.windowing(FrontEnd.raw(MONTAGE, 250))


@pytest.mark.parametrize(
    ("kind", "parameters", "shapes"),
    [
        (WaveformOptions, 6887, [(20, 1, 250), (64, 1, 180), (64, 1, 173), (64, 1, 86)]),
        (SpectrogramOptions, 6971, [(20, 13, 14), (64, 11, 12), (64, 9, 10), (64, 4, 5)]),
    ],
)
def test_the_networks_have_the_published_sizes(kind, parameters, shapes):
    network, frames = TypeNet(WINDOWING, 7, kind.load()), torch.randn(2, *WINDOWING.shape)
    assert count_parameters(network) == parameters
    assert sum(one.numel() for one in network.parameters()) == parameters - 2 * 64
    images = network.images(frames)
    assert [network.body[:depth](images).shape[1:] for depth in (0, 3, 7, 9)] == shapes
    assert network(frames).shape == (2, 7)
    with pytest.raises(ictus.IctusError, match="--dilation"):
        TypeNet(WINDOWING, 7, kind.load(dilation=40))


def test_the_spectrogram_is_scipys():
    signal = np.random.default_rng(0).normal(0, 30, (3, 250))
    ours = Spectrogram(25, 8)(torch.from_numpy(signal.T[None, :, :, None]))[0].permute(1, 2, 0)
    settings = {"nperseg": 25, "noverlap": 8, "detrend": False, "scaling": "spectrum"}
    sizes = scipy.signal.spectrogram(signal, window="hann", mode="magnitude", **settings)[2]
    np.testing.assert_allclose(ours, 20 * np.log10(12.5 * sizes), atol=0.01)


def test_frames_vote_and_probability_only_breaks_ties():
    mild, sure = np.log([0.6, 0.4]), np.log([0.001, 0.999])
    assert elected(np.array([mild, mild, sure])) == 0
    assert elected(np.array([mild, sure])) == 1
    assert elected(np.empty((0, 2))) is None


def test_a_seizure_takes_its_channels_longest_type_and_other_types_are_counted():
    events = (
        *(Event(start, start + 10) for start in (0, 20, 40)),
        Event(0, 4, "gnsz", "FP1-F7"),
        Event(0, 3, "fnsz", "F7-T3"),
        Event(7, 10, "fnsz", "T3-T5"),
        Event(20, 30, "mysz", "F7-T3"),
        Event(60, 62, "absz"),
    )
    entry = RecordingEntry("r", Path(), "p", Annotation("r", 100, events))
    excerpts, (remark,) = select(TYPES.classes, DataDir({"r": entry}, {}, MONTAGE, None))
    typed = {one.span: TYPES.classes[one.label] for one in excerpts}
    assert typed == {(0, 10): "fnsz", (60, 62): "absz"}
    assert remark.endswith("1 mysz, 1 seiz")


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """Two folds of barely trained networks, on twenty patients of two types."""
    work, sources = tmp_path_factory.mktemp("seizure types"), []
    for number in range(20):
        scene = Scene(Patient.draw(f"p{number}"), f"p{number}", 20)
        for start in (2.37, 12):
            scene.place((pathology.absence, pathology.tonic)[number % 2], start, 4.5)
        write_recording(work / f"{scene.name}.edf", scene)
        sources.append(Source(work / f"{scene.name}.edf", scene.name))
    build_data_dir(sources, MONTAGE).write(work / "data/all")
    keep_seizures(work / "data/all", work / "data/seizures")
    settings = {
        "seizure_types": "classes=absz,tnsz",
        "type_spectrogram": "filters=16 batch-size=8 steps=40 epochs=3 learning-rate=0.01",
    }
    options = {"folds": 2, "runner": Runner(nj=1), "conf": write_conf(work / "conf", settings)}
    cross_validate_type("type_spectrogram", work / "data/seizures", work / "exp/net", **options)
    results(work)
    return work


def test_no_fold_trains_or_stops_on_its_test_patients(work):
    folds = Decoded.read(DecodeDir(work / "exp/net/decode_cv")).folds
    assert [len(fold) for fold in folds] == [20, 20]
    for number, fold in enumerate(folds, 1):
        model = read_model(work / f"exp/net/folds/{number}/model")
        others = {f"p{k}" for k in range(20)} - {one.patient for one in fold}
        assert set(model.train_patients) == others
        assert "held_out_loss" in (model.directory / "history.train.json").read_text()


def test_the_weighted_f1_is_scikit_learns(work):
    pairs = map(str.split, read_table(work / "exp/net/decode_cv/seizure2type").values())
    figures = json.loads((work / "exp/net/decode_cv/task_score.json").read_text())
    wanted = f1_score(*zip(*pairs, strict=True), average="weighted")
    assert figures["weighted_f1"] == figures["f1_by_seconds"]["60"] == pytest.approx(wanted)
    assert wanted > 0.7


def test_an_edf_gets_the_recipes_scores_and_types(work):
    decoded = Decoded.read(DecodeDir(work / "exp/net/decode_cv"))
    model = ictus.load_model(ictus.export(work / "exp/net/folds/1/model", work / "type.ictus"))
    types = read_table(work / "exp/net/decode_cv/seizure2type")
    for excerpt in decoded.folds[0]:
        recording = open_recording(work / f"{excerpt.recording}.edf", MONTAGE)
        scores = score_span(load(model.stored), recording, excerpt.span).scores
        np.testing.assert_allclose(scores, decoded.scored(excerpt).scores, atol=1e-4)
        found = Event(*excerpt.span, confidence=0.7)
        wanted = found._replace(label=types[excerpt.key].split()[1])
        assert name_seizures(model.stored, recording, [found]) == [wanted]
    assert sum(ictus.detect(recording.name, model).summary["votes"].values()) == pytest.approx(1)


def test_a_seizure_without_signal_is_kept_untyped(work, capsys):
    flat = array_recording(np.zeros((2, 2500)), ["T3", "T5"], 250, MONTAGE)
    model = read_model(work / "exp/net/folds/1/model")
    assert name_seizures(model, flat, [Event(2, 8)]) == [Event(2, 8)]
    assert "no signal to type it by" in capsys.readouterr().err
