from dataclasses import replace

import numpy as np
import pytest

from ictus.decode.detector import Detection, StretchScores
from ictus.decode.driver import assemble
from ictus.decode.postprocess import PostprocessOptions, postprocess
from ictus.features.stretch import Stretch
from ictus.io.events import Event
from ictus.signal.montage import load_montage

TCP = load_montage("tcp22").channels
SCALP = [channel for channel in TCP if "A" not in channel]
PUBLISHED = PostprocessOptions.load(at_once=False)


def detection(events, channels=TCP, gaps=()):
    scores = np.full((len(channels), 100), 0.5, np.float32)
    return Detection("r", 100.0, gaps, tuple(channels), scores[0], scores, tuple(events))


def on(channels, start=10, stop=30, posterior=1.0):
    return [Event(start, stop, "seiz", channel, posterior) for channel in channels]


def spans(found, options=PUBLISHED):
    return [event[:2] for event in postprocess(found, options) if event.channel == "TERM"]


@pytest.mark.parametrize(
    ("eighth", "kept"),
    [
        (on([SCALP[7]]), True),
        (on([SCALP[7]], posterior=0.98), False),
        (on(["A1-T3", "T4-A2"]), False),
        (on([SCALP[7]], 10, 13.9), False),
        (on([SCALP[7]], 10.1, 14.1), True),
        (on([SCALP[7]], 10, 12) + on([SCALP[7]], 12, 14), True),  # cut between two stretches
        (on([SCALP[7]], 31, 40), False),
        ([], False),
    ],
)
def test_each_rule_can_take_away_the_eighth_channel(eighth, kept):
    found = detection(on(SCALP[:7]) + eighth)
    assert spans(found) == [(10, 30)] * kept
    assert spans(found, PUBLISHED.unprocessed())[0] == (10, 30)


def test_the_count_scales_with_the_channels_that_carry_a_signal():
    assert spans(detection(on(SCALP[:5]), SCALP[:14])) == [(10, 30)]
    assert spans(detection(on(SCALP[:4]), SCALP[:14])) == []
    half_flat = detection(on(SCALP[:4]))
    half_flat.channel_scores[11:] = 0
    assert spans(half_flat) == [(10, 30)]


def test_agreement_at_once_trims_to_the_shared_time():
    found = detection(on(SCALP[:7], 10, 40) + on([SCALP[7]], 25, 60))
    assert spans(found) == [(10, 60)]
    assert spans(found, replace(PUBLISHED, at_once=True)) == [(25, 40)]


def test_a_threshold_joins_neighbours_but_never_across_a_gap():
    scores = np.full(100, 0.1, np.float32)
    scores[[*range(5, 10), *range(12, 20), *range(24, 30), 60, 61, *range(95, 100)]] = 0.9
    found = Detection("r", 99.5, ((20.0, 24.0),), TCP, scores, None, ())
    assert spans(found) == [(5, 10), (12, 20), (24, 30), (95, 99.5)]
    assert spans(found, replace(PUBLISHED, merge_gap=5)) == [(5, 20), (24, 30), (95, 99.5)]


def test_stretches_keep_true_time_and_unusable_seconds_score_nothing():
    def scored(start, values):
        usable = np.ones((1, 10 * len(values)), bool)
        usable[:, 10:20] = start > 0
        stretch = Stretch("r", "p", start, ("C3-CZ",), ("u",), np.zeros((*usable.shape, 1)), usable)
        return stretch, StretchScores(np.array(values, "f4"), events=on(["C3-CZ"], 0, 1))

    parts = [scored(0, [0.1, 0.2, 0.3]), scored(5.7, [0.6, 0.7])]
    found = assemble("r", 7.7, [(3, 5.7)], ["C3-CZ"], parts)
    np.testing.assert_allclose(found.scores, [0.1, 0, 0.3, 0, 0, 0, 0.6, 0.7])
    assert [event[:2] for event in found.events] == [(0, 1), (5.7, 6.7)]


def test_hysteresis_holds_an_event_through_a_dip_but_starts_none():
    scores = np.array([0.6, 0.9, 0.6, 0.55, 0.85, 0.6, 0.4, 0.7, 0.7, 0.1, 0.9, 0, 0.7], "f4")
    found = Detection("", len(scores), (), (), scores, None, ())
    plain = PostprocessOptions.load(threshold=0.8, min_duration=0)
    held = PostprocessOptions.load(threshold=0.8, min_duration=0, hysteresis=np.log(4))
    assert held.release == pytest.approx(0.5)
    assert [event[:2] for event in postprocess(found, plain)] == [(1, 2), (4, 5), (10, 11)]
    assert [event[:2] for event in postprocess(found, held)] == [(1, 6), (10, 11)]
