"""The event classifier's parts. test_events_recipe.py runs the whole."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ictus import Annotation, Event, IctusError
from ictus.corpora.entries import RecordingEntry
from ictus.features.feature_set import StretchInfo
from ictus.features.stretch import Stretch
from ictus.hmm.epoch_hmm import EpochHmms
from ictus.hmm.gmm import GmmSet
from ictus.io.ark import read_entry
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.tasks.events.classes import ClassOptions
from ictus.tasks.events.classifier import Passes
from ictus.tasks.events.findings import findings_of
from ictus.tasks.events.options import EventHmmOptions, EventOptions
from ictus.tasks.events.second_pass import enhance
from ictus.tasks.events.self_training import confident_pools

SPSW, PLED, GPED, EYEM, ARTF, BCKG = range(6)
CHANNELS = ("FP1-F7", "F7-T3")


def labelled(events, start=0.0, **settings):
    entry = RecordingEntry("r", Path(), "p", Annotation("r", 100, tuple(events)))
    features = SimpleNamespace(data=SimpleNamespace(recordings={"r": entry}))
    info, classes = (
        StretchInfo("r", "p", start, 50, CHANNELS, CHANNELS),
        ClassOptions.load(**settings),
    )
    channels, head = classes.channel_labels(features, info), classes.head_labels(features, info)
    return channels.tolist(), head.tolist(), classes.unused_labels(features)


def test_each_label_takes_one_second_and_the_earlier_class_wins():
    events = [
        Event(10.5, 11.5, "artf", "FP1-F7"),
        Event(9.7, 10.7, "spsw", "F7-T3"),
        Event(12.6, 12.9, "eyem", "F7-T3"),  # covers no second's middle
        Event(14, 20, "bckg"),
        Event(2, 3, "gped"),  # in another stretch
    ]
    channels, head, remarks = labelled(events, start=10)
    assert channels == [[ARTF, -1, -1, -1, BCKG], [SPSW, -1, EYEM, -1, BCKG]]
    assert head == [SPSW, -1, EYEM, -1, BCKG]
    assert not remarks


def test_pairs_aliases_and_labels_of_no_class():
    events = [
        Event(0, 1, "musc_eyem", "FP1-F7"),
        Event(1, 2, "elpp", "F7-T3"),
        Event(2, 3, "fnsz", "F7-T3"),
        Event(0, 5, "bckg", "F7-T3"),  # hides nothing
    ]
    channels, head, remarks = labelled(events, aliases=("elpp:artf",), rest_is_background=True)
    assert channels == [[EYEM, BCKG, BCKG, BCKG, BCKG], [BCKG, ARTF, -1, BCKG, BCKG]]
    assert head == [EYEM, ARTF, -1, BCKG, BCKG]
    assert remarks == ["1 fnsz labels are not in --classes, so their time is left out"]


@pytest.mark.parametrize(
    "settings",
    [
        {"classes": ("spsw", "spsw")},
        {"targets": ("slow",)},
        {"targets": ("bckg",)},
        {"background": "none"},
        {"aliases": ("elpp",)},
    ],
)
def test_a_setting_that_does_not_fit_the_classes_is_named(settings):
    with pytest.raises(IctusError, match=f"--{next(iter(settings))}"):
        ClassOptions.load(**settings)


def test_the_published_bigram_is_refused_for_other_classes():
    with pytest.raises(IctusError, match="needs 9 numbers"):
        EventOptions.load().bigram_table(3)


def test_a_specialist_overrules_only_when_it_detects_and_disagrees():
    all_classes = np.array([[0.2, 0.2, 0.6]] * 3 + [[0.5, 0.2, 0.3]] * 2)
    first, second = np.array([0.4, 0.8, 0.8, 0.1, 0.9]), np.array([0.1, 0.1, 0.9, 0.1, 0.6])
    specialists = {k: np.log([1 - p, p]).T for k, p in enumerate((first, second))}
    wanted = [[0.2, 0.2, 0.6], [0.8, 0.05, 0.15], [0.025, 0.9, 0.075], *all_classes[3:]]
    np.testing.assert_allclose(np.exp(enhance(np.log(all_classes), specialists)), wanted)


def classified(start, labels, frames):
    """A stretch whose first channel agrees with the head, and whose second sees background."""
    head, quiet = (np.log(0.04 + 0.76 * np.eye(6)[k]) for k in (labels, [BCKG] * len(labels)))
    usable = np.ones((2, frames), bool)
    stretch = Stretch("r", "p", start, CHANNELS, CHANNELS, np.zeros((2, frames, 1)), usable)
    return stretch, Passes(np.stack([head, quiet]), [head], np.ones(len(labels), bool))


def test_events_are_in_true_time_and_join_across_a_cut_but_not_across_a_gap():
    parts = [
        classified(0, [SPSW, BCKG, PLED], 30),
        classified(3, [PLED, PLED], 20),
        classified(10.5, [PLED, EYEM], 15),
    ]
    found = findings_of("r", 12, parts, ClassOptions.load())
    wanted = [(0, 1, "spsw"), (2, 5, "pled"), (10.5, 11.5, "pled"), (11.5, 12, "eyem")]
    assert [e[:4] for e in found.events] == [(*w, c) for w in wanted for c in ("FP1-F7", "TERM")]
    assert [event.confidence for event in found.events] == pytest.approx([0.8] * 8)
    assert found.summary["pled_seconds"] == 4
    assert found.scores[0] > 0.5 > found.scores[1] > found.scores[7] == 0


class Levels:
    """One stretch of 200 steady epochs, at levels from -1 to 1."""

    data = SimpleNamespace(recordings=["r"])
    levels = np.linspace(-1, 1, 200, dtype=np.float32)

    def shards(self, nj):
        return [["r"]]

    def read(self, info):
        feats = self.levels.repeat(10)[None, :, None]
        return Stretch("r", "p", 0, ("a",), ("a",), feats, np.ones((1, 2000), bool))


@pytest.mark.parametrize(
    ("number", "settings", "low", "high"),
    [
        (1, {}, 5, 5),
        (3, {"grown": ("high",)}, 0, 15),
        (1, {"top_share": 1, "min_posterior": 1 / (1 + np.exp(-2 * 0.8))}, 20, 20),
    ],
)
def test_self_training_takes_the_surest_epochs(tmp_path, number, settings, low, high):
    gmms = GmmSet.from_moments([1, 1], np.ones(2), np.array([[-1.0], [1.0]]), np.ones((2, 1)))
    hmms, options = EpochHmms(gmms, np.ones((2, 1))), replace(EventHmmOptions.load(), **settings)
    with Stage(tmp_path, "train") as stage:
        (pool,) = confident_pools(hmms, Levels(), ("low", "high"), options, number, stage, Runner())
        taken = {label: read_entry(entry)[::10, 0].tolist() for label, entry in pool}
    assert taken.get(0, []) == Levels.levels[:low].tolist()
    assert taken[1] == Levels.levels[-high:].tolist()
