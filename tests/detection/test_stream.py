"""The starter model, offline and live."""

import threading
import tracemalloc

import numpy as np
import pytest

import ictus
from edf_bytes import edf_bytes, stamps, trace
from ictus import IctusError
from ictus.corpora.simulate.head import ELECTRODES
from ictus.corpora.simulate.scene import Patient, Scene
from ictus.decode.detector import Detection
from ictus.decode.live_events import LiveEvents
from ictus.decode.postprocess import PostprocessOptions, postprocess
from ictus.io.edf_writer import write_edf
from job_tasks import call

RATE = 256
ROUNDING = 2e-3  # a descriptor on the edge of a tree's threshold may fall either way


@pytest.fixture(scope="module")
def model():
    return ictus.load_model()


@pytest.fixture(scope="module")
def samples():
    """150.3 s with two seizures, a spell with no signal, and a channel that fails."""
    scene = Scene(Patient.draw("live"), "live", 151, RATE)
    scene.add_seizures(2)
    signals = scene.signals()[:, : round(150.3 * RATE)].copy()
    signals[:, 70 * RATE : 76 * RATE] = 0
    signals[2, 100 * RATE :] = np.nan
    return signals


@pytest.fixture(scope="module")
def offline(model, samples):
    scores = ictus.detect(samples, model, labels=ELECTRODES, rate=RATE).scores
    # Between two scores, so that rounding cannot move an event.
    upper = np.sort(scores)[-60:-20]
    threshold = float(upper[np.diff(upper).argmax() :][:2].mean())
    return threshold, ictus.detect(
        samples, model, labels=ELECTRODES, rate=RATE, threshold=threshold
    )


def gathered(updates, name):
    return [item for update in updates for item in getattr(update, name)]


@pytest.mark.parametrize("size", [37, RATE, 1000, 10**6])
def test_any_chunk_size_gives_the_offline_scores_and_events(model, samples, offline, size):
    (threshold, wanted), updates = offline, []
    stream = ictus.Stream(ELECTRODES, RATE, model, threshold=threshold)
    for first in range(0, samples.shape[1], size):
        updates.append(stream.feed(samples[:, first : first + size]))
        for onset in updates[-1].alarms + updates[-1].onsets:
            assert first / RATE < onset + stream.delay <= onset + 10
    updates.append(stream.close())
    assert gathered(updates, "onsets") == list(range(151))
    np.testing.assert_allclose(gathered(updates, "scores"), wanted.scores, atol=ROUNDING)
    assert [e[:2] for e in gathered(updates, "events")] == [e[:2] for e in wanted.events] != []
    assert gathered(updates, "alarms") == [event.start for event in wanted.events]
    losses = [one for one in gathered(updates, "warnings") if "flat or saturated" in one]
    assert sum(one.startswith("every channel") for one in losses) == 1
    assert ELECTRODES[2].upper() in losses[-1]


def test_the_cuts_of_a_long_recording_leave_no_trace(model, samples, offline, monkeypatch):
    monkeypatch.setattr("ictus.signal.recording.MAX_STRETCH_SECONDS", 40)
    cut = ictus.detect(samples, model, labels=ELECTRODES, rate=RATE, threshold=offline[0])
    np.testing.assert_allclose(cut.scores, offline[1].scores, atol=ROUNDING)
    assert {e.channel for e in cut.channel_events} == {e.channel for e in offline[1].channel_events}


@pytest.mark.parametrize("seed", range(20))
def test_live_events_are_the_postprocessors(seed):
    rng = np.random.default_rng(seed)
    scores = rng.random(200).astype(np.float32)
    settings = {"merge_gap": rng.integers(4), "min_duration": rng.integers(6), "threshold": 0.7}
    settings["hysteresis"] = seed % 3
    options, alarms, events = PostprocessOptions.load(**settings), [], []
    live = LiveEvents(options)
    for second, score in enumerate(scores.tolist()):
        live.add(second, second + 1, score, alarms, events)
    live.end(events)
    wanted = postprocess(Detection("", 200, (), (), scores, None, ()), options)
    assert [(*e[:2], pytest.approx(e.confidence, abs=2e-4)) for e in events] == [
        (*e[:2], e.confidence) for e in wanted
    ]
    assert alarms == [event.start for event in wanted]


def test_memory_is_constant(model, samples):
    stream, held = ictus.Stream(ELECTRODES[:6], RATE, model), []
    tracemalloc.start()
    for _ in range(30):
        stream.feed(samples[:6, : 60 * RATE])
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[5] < samples[:6, : 60 * RATE].nbytes


def test_mistakes_are_named(model):
    with pytest.raises(IctusError, match="no EEG pairs"):
        ictus.Stream(["ECG", "Resp"], RATE, model)
    stream = ictus.Stream(ELECTRODES, RATE, model)
    with pytest.raises(IctusError, match="one row for each"):
        stream.feed(np.zeros((RATE, len(ELECTRODES))))
    assert not stream.close().scores
    with pytest.raises(IctusError, match="closed"):
        stream.feed(np.zeros((len(ELECTRODES), 1)))


def test_a_file_is_followed_while_it_is_written(model, samples, tmp_path):
    whole, growing = tmp_path / "whole.edf", tmp_path / "growing.edf"
    write_edf(whole, ELECTRODES, [samples[:, : 60 * RATE]], RATE)
    content = bytearray(whole.read_bytes())
    content[236:244] = b"-1      "
    updates, half = [], len(content) // 2 + 1
    growing.write_bytes(content[:100])
    with growing.open("ab", buffering=0) as file:
        threading.Timer(0.1, file.write, [content[100:half]]).start()
        for update in ictus.follow(growing, model, idle=3):
            if not updates:
                assert 0 < len(update.scores) < 30
                file.write(content[half:])
            updates.append(update)
    wanted = ictus.detect(whole, model).scores
    np.testing.assert_allclose(gathered(updates, "scores"), wanted, atol=ROUNDING)


def test_following_keeps_true_time_across_a_gap(root, model, samples, tmp_path):
    path, onsets = tmp_path / "gap.edf", [*range(30), *range(100, 130)]
    traces = [
        trace(name, row[: 60 * RATE], RATE) for name, row in zip(ELECTRODES, samples, strict=True)
    ]
    path.write_bytes(edf_bytes(traces, notes=stamps(onsets), marker="EDF+D"))
    done = call(root / "utils/ictus", "follow", "--idle", 0, "--scores", "--threshold", 0, path)
    lines = [line.split() for line in done.stdout.splitlines()]
    scores = {int(line[1]): float(line[2]) for line in lines if line[0] == "score"}
    assert list(scores) == onsets
    wanted = ictus.detect(path, model).scores[onsets]
    np.testing.assert_allclose(list(scores.values()), wanted, atol=ROUNDING)
    assert [" ".join(line) for line in lines if line[0] != "score"] == [
        *("alarm 0", "seizure 0 30", "alarm 100", "seizure 100 130")
    ]
    absent = call(root / "utils/ictus", "follow", "--idle", 0, tmp_path / "absent.edf")
    assert absent.returncode == 1 and "absent.edf" in absent.stderr
