"""The page that `detect` writes, and its trends and traces."""

import base64
from datetime import datetime

import numpy as np
import pytest
from scipy.signal import welch
from selenium.webdriver import Keys

from ictus.io.events import Event
from ictus.report import review
from ictus.report.traces import trace_of
from ictus.report.trends import MOST_COLUMNS, Trends
from ictus.signal.montage import Montage
from ictus.signal.quality import Fault
from ictus.signal.recording import array_recording

CHANNELS = ("C3-P3", "C4-P4")
RATE = 250


def sine(hertz, microvolts, seconds):
    return microvolts * np.sin(2 * np.pi * hertz * np.arange(seconds * RATE) / RATE)


@pytest.fixture(scope="module")
def recording():
    """Five minutes of noise on an offset, with 80 uV at 5 Hz on the left from 100 to 130 s."""
    signal = np.random.default_rng(0).normal(500, 10, (2, 300 * RATE))
    signal[0, 100 * RATE : 130 * RATE] += sine(5, 80, 30)
    return array_recording(signal, CHANNELS, RATE, Montage("two", CHANNELS))


def test_spectrogram_matches_welch_and_aeeg_the_amplitude():
    signal = np.stack([sine(10, 20, 60) + 3000, np.random.default_rng(0).normal(0, 30, 60 * RATE)])
    trends = Trends(CHANNELS, 100)
    trends.add(0, signal, RATE)
    density = welch(signal[1], RATE, nperseg=2 * RATE, noverlap=0)[1][1:49]
    assert (10 ** (trends.decibels()[1, :30] / 10)).mean(axis=0) == pytest.approx(density, rel=1e-3)
    assert trends.margins()[0, :30] == pytest.approx(40, rel=0.05)
    assert np.isnan(trends.decibels()[:, 30:]).all()
    assert np.isnan(trends.margins()[:, 30:]).all()


def test_trends_do_not_depend_on_the_stretches_or_grow_with_the_recording():
    signal = np.random.default_rng(0).normal(0, 30, (2, 120 * RATE)).astype(np.float32)
    whole, pieces, before = Trends(CHANNELS, 86400), Trends(CHANNELS, 86400), signal.copy()
    whole.add(600, signal, RATE)
    pieces.add(600, signal[:, : 50 * RATE], RATE)
    pieces.add(650, signal[:, 50 * RATE :], RATE)
    assert whole.for_page() == pieces.for_page()
    assert whole.decibels().shape[1] == MOST_COLUMNS
    assert np.array_equal(signal, before)


def test_the_sides_are_mirror_images():
    left, right = Trends(["FP1-F7", "C3-CZ", "FZ-CZ", "CZ-C4", "T4-T6"], 10).for_page()["sides"]
    assert (left["channels"], right["channels"]) == (["C3-CZ"], ["CZ-C4"])
    assert [side["name"] for side in Trends(["FZ-CZ"], 10).for_page()["sides"]] == ["all"]


def test_traces_hold_the_signal_and_mark_the_channel_that_rises(recording):
    trace = trace_of(recording, (100, 130), [], "the detector", 60)
    knee, levels = trace["companding"]
    codes = np.frombuffer(base64.b64decode(trace["samples"]), np.uint8).reshape(2, -1)
    left = knee * np.sinh((codes[0] - 128.0) / levels)
    assert (trace["start"], len(left)) == (90, 5000)
    assert np.abs(left[1100:3900] - 80 * np.sin(np.arange(2800) * np.pi / 10)).mean() < 7
    assert trace["marks"] == [(0, 100, 130)]
    given = trace_of(recording, (100, 130), [Event(105, 120, channel="C4-P4")], "the detector", 20)
    assert given["marks"] == [(1, 105, 120)]
    assert "Only the first 15 s" in given["caption"]


def write_page(path, recording, events, name="night", faults=()):
    scores = np.linspace(0, 1, 300, dtype=np.float32)
    page = review.review_page(
        recording, name, scores, events, faults=faults, facts={"Model": name}, notes=[name]
    )
    path.write_text(page, encoding="utf-8")
    return path


def test_review_in_a_browser(recording, tmp_path, browser, monkeypatch):
    monkeypatch.setattr(review, "MOST_TRACES", 2)
    name = "</title></script><img src=x onerror=alert(1)>"
    events = [
        Event(0, 10),
        Event(100, 130, name),
        Event(100, 130, channel="C3-P3"),
        Event(290, 300),
    ]
    browser.open(write_page(tmp_path / "x.html", recording, events, name))
    assert browser.driver.title == browser.one("h1").text == name
    assert "All 3 events are listed" in browser.one("body").text
    assert "no traces" in browser.one("#viewer").text
    browser.one("#timeline").click()  # its middle is nearest to the second event
    assert browser.one("#chosen").text == "Event 2 of 3, 0:01:40 to 0:02:10"
    assert browser.one("tr.chosen").text.endswith(f"{name} C3-P3")
    assert browser.pixels(".traces", "fdeae4") > 1000  # the marked channel
    assert browser.pixels("#timeline", "33475b") > 1000  # the aEEG
    first_page = browser.picture(".traces")
    browser.one("input[type=range]").send_keys(Keys.END)
    assert browser.picture(".traces") != first_page
    browser.one("#next").click()
    assert browser.one("#chosen").text.startswith("Event 3")
    assert not browser.one("#next").is_enabled()
    assert browser.errors() == []


def test_review_gives_the_time_of_day_and_what_was_left_out(
    recording, tmp_path, browser, monkeypatch
):
    monkeypatch.setattr(recording, "start", datetime(2020, 3, 1, 23, 59))
    faults = [Fault(10, 50, "C3-P3", "flat"), *(Fault(60, 90, c, "mains only") for c in CHANNELS)]
    browser.open(write_page(tmp_path / "x.html", recording, [Event(100, 130)], faults=faults))
    assert "2020-03-02 00:00:40 0:01:40" in browser.one("#events").text
    assert browser.one("#faults tbody").text.splitlines() == [
        "flat 2020-03-01 23:59:10 0:00:10 0:00:50 C3-P3",
        "mains only 2020-03-02 00:00:00 0:01:00 0:01:30 all",
    ]
    assert browser.pixels("#timeline", "f7e3b5") > 1000
    assert browser.errors() == []


def test_review_without_events(recording, tmp_path, browser):
    browser.open(write_page(tmp_path / "x.html", recording, []))
    assert "found no events" in browser.one("body").text
    assert browser.pixels("#timeline", "4f8fc7") > 1000  # the score
    assert browser.errors() == []
