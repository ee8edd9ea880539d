"""The search for an operating point."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ictus.corpora.entries import RecordingEntry
from ictus.decode.detector import Detection
from ictus.decode.postprocess import PostprocessOptions, postprocess
from ictus.decode.rescoring import rescored
from ictus.io.events import WHOLE_HEAD, Annotation, Event
from ictus.io.spans import total
from ictus.scoring.ovlp import ovlp
from ictus.signal.montage import load_montage
from ictus.tasks.seizure.tuning import best_setting
from ictus.tasks.seizure.tuning_grid import Tally, TuneOptions, make_grid, tally

DAY = 86400
QUIET = Tally(0, 0, 0, 0, 0, 0, 0, 0)
EAGER, CAREFUL = Tally(10, 10, 4, DAY, 600, 640, 560, 80), Tally(10, 5, 1, DAY, 600, 260, 250, 10)


def choice(everyone, seizure_free=None, **budgets):
    free = [(seizure_free or {}).get(name, QUIET) for name in everyone]
    options = TuneOptions.load(**{"max_fa_24h": np.inf, "max_in_alarm": 100, **budgets})
    return best_setting(list(everyone), np.array([list(everyone.values()), free], float), options)


def test_one_endless_alarm_does_not_win_and_both_budgets_hold():
    endless = Tally(10, 10, 0, DAY, 600, DAY, 600, 0)
    settings = {"endless": endless, "eager": EAGER, "careful": CAREFUL}
    assert choice(settings) == "eager"
    assert choice(settings, max_fa_24h=2) == "careful"
    assert choice(settings, max_in_alarm=0.05) == "careful"


def test_the_patients_hours_do_not_dilute_the_alarms_of_seizure_free_people():
    settings = {"eager": EAGER, "careful": CAREFUL}
    free = {"eager": Tally(0, 0, 1, 3600, 0, 60, 0, 60), "careful": QUIET._replace(seconds=3600)}
    assert choice(settings, free, max_fa_24h=25, max_in_alarm=2) == "eager"
    assert choice(settings, free, max_fa_24h=20) == "careful"
    assert choice(settings, free, max_in_alarm=1) == "careful"


def test_silence_does_not_count_as_keeping_a_budget(capsys):
    settings = {"mute": Tally(10, 0, 0, DAY, 600, 0, 0, 0), "eager": EAGER, "careful": CAREFUL}
    assert choice(settings, max_fa_24h=0.5) == "careful"
    assert "taking the nearest" in capsys.readouterr().err


def detection(odds):
    scores = (1 / (1 + np.exp(-odds))).astype(np.float32)
    channels = load_montage("tcp22").channels[: len(odds)]
    return Detection("r", odds.shape[1], (), channels, scores.mean(axis=0), scores, ())


def test_each_settings_tally_is_that_of_its_postprocessed_events():
    rng = np.random.default_rng(0)
    course = np.repeat([-2, 2, -2, 0.5, -2, 1.5, -1], 20)
    found = rescored(detection(course + rng.normal(0, 1.5, (8, 28)).repeat(5, axis=1)), 0.2, 0)
    seizures = [(18.0, 40.0), (100.0, 125.0)]
    entry = RecordingEntry(
        "r", Path(), "p", Annotation("r", 140, tuple(Event(*s) for s in seizures))
    )
    grid = make_grid(PostprocessOptions.load(), TuneOptions.load(min_durations=(2, 12)), found)
    rows = Tally(*tally(grid, found, entry).T)
    for index in rng.permutation(len(grid))[:150]:
        alarms = [e[:2] for e in postprocess(found, grid[index]) if e.channel == WHOLE_HEAD]
        counts = ovlp(seizures, alarms)
        assert (rows.hits[index], rows.false_alarms[index]) == (counts.hits, counts.false_alarms)
        assert rows.marked[index] == pytest.approx(total(alarms))
    for name in ("acoustic_scale", "class_bias", "hysteresis", "at_once", "use_channels"):
        assert len({getattr(point, name) for point in grid}) > 1
    assert len(set(rows.marked)) > 20


def test_rescoring_gives_the_posteriors_of_all_paths_summed():
    odds, scale, bias = np.array([[-3, -1, 4, 4.5, 2, 3, -4, -4, 1.0]]), 0.15, -0.25
    paths = np.array(list(itertools.product((0, 1), repeat=9)))
    changes = np.abs(np.diff(paths, prepend=0, append=0)).sum(axis=1)
    weights = np.exp(paths @ (10 * scale * (odds[0] + bias))) * (0.01 / 0.99) ** changes
    posteriors = weights @ paths / weights.sum()
    (event,) = rescored(detection(odds), scale, bias).events
    assert np.flatnonzero(posteriors > 0.5).tolist() == list(range(2, 6))
    assert (event.start, event.stop) == (2, 6)
    assert event.confidence == pytest.approx(posteriors[2:6].mean(), abs=1e-4)


def test_rescoring_finds_nothing_where_there_is_no_signal():
    found = detection(np.full((1, 30), 5.0))
    found = replace(found, channel_scores=found.channel_scores * (np.arange(30) // 10 != 1))
    assert [event[:2] for event in rescored(found, 0.1, 0).events] == [(0, 10), (20, 30)]


def test_with_too_little_background_the_cautious_choice_alarms_least():
    def on(seconds, **options):
        settings = {
            "best": Tally(10, 10, 0, seconds, 600, 580, 580, 0),
            "brief": Tally(10, 8, 0, seconds, 600, 300, 300, 0),
            "deaf": Tally(10, 7, 0, seconds, 600, 200, 200, 0),
        }
        return choice(settings, max_fa_24h=25, **options)

    assert on(3600, cautious_share=0.8) == "brief"
    assert on(3600) == on(DAY, cautious_share=0.8) == "best"
