"""What the starter model's card promises."""

import sys

import numpy as np
import pytest

import ictus
from ictus.corpora.simulate.head import ELECTRODES
from ictus.corpora.simulate.scene import Patient, Scene
from ictus.detection.trained_model import STARTER
from ictus.scoring.roc import aurocs, labelled_seconds
from job_tasks import call

RATE = 256


@pytest.fixture(scope="module")
def model():
    return ictus.load_model()


def interference(shape, hertz):
    times, sizes = np.arange(shape[1]) / RATE, np.random.default_rng(0).uniform(-45, 45, shape[0])
    return np.outer(sizes, sum(np.sin(2 * np.pi * k * hertz * times + k) / k for k in (1, 2, 3)))


def real_seizure(shared):
    """The labels and samples of a clip that is seizure from its first second to its last."""
    from pyedflib import highlevel

    signals, headers, _ = highlevel.read_edf(str(min((shared / "clips/eval/chb07").glob("*.edf"))))
    return [header["label"] for header in headers], signals[:, : 50 * RATE]


@pytest.mark.parametrize("hertz", [2.2, 3, 5.6, 8])
def test_steady_interference_raises_no_alarm(model, hertz):
    signals = Scene(Patient.draw("live"), "calm", 60, RATE).signals()
    noisy = signals + interference(signals.shape, hertz)
    assert not ictus.detect(noisy, model, labels=ELECTRODES, rate=RATE).events


def test_ten_minutes_of_seizure_under_interference_are_one_event(model, shared):
    labels, signals = real_seizure(shared)
    signals = np.tile(signals, 12)
    found = ictus.detect(
        signals + interference(signals.shape, 4.3), model, labels=labels, rate=RATE
    )
    (event,) = found.events
    assert event.start < 15 and event.stop > 590


def test_scoring_imports_no_torch():
    program = (
        "import sys, numpy, ictus; samples = numpy.random.default_rng(0).normal(0, 20, (2, 2560));"
        "ictus.detect(samples, labels=['F7-T3', 'F8-T4'], rate=256); print('torch' in sys.modules)"
    )
    assert call(sys.executable, "-c", program).stdout.strip() == "False"


def test_the_starter_model_is_small_and_silent_on_healthy_adults(model, shared):
    assert STARTER.stat().st_size < 3e6
    controls = sorted((shared / "controls").rglob("*.edf"))
    assert len(controls) >= 8
    assert [event for path in controls for event in ictus.detect(path, model).events] == []


def test_the_starter_model_gives_its_cards_figure(root, model, shared):
    seconds = []
    for path in sorted((shared / "clips/eval").rglob("*.edf")):
        found = ictus.detect(path, model)
        events = ictus.read_annotation(path.with_suffix(".csv_bi")).events
        seizures = [event[:2] for event in events if event.label == "seiz"]
        seconds.append((path.parent.name, *labelled_seconds(found.scores, seizures, found.end)))
    assert f"{aurocs(seconds).pooled:.3f}" in (root / "docs/starter-model.md").read_text()
