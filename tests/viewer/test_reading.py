"""What the server gives a reader: signals, filters, spectra, trends, settings and print."""

import re
import subprocess
import time

import numpy as np
import pytest
from scipy import signal as oracle

from ictus.cli.main import main
from ictus.report.trends import Trends
from ictus.signal.montage import load_montage
from ictus.viewer.filters import filtered, taps_for
from ictus.viewer.plugins import load_plugin
from ictus.viewer.settings import Preferences, ViewOptions
from viewer_files import RATE, write_found, write_known

UNFILTERED = {"low_cut": 0, "high_cut": 0}
GAPPED = [*range(30), *range(50, 80)]


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return write_known(tmp_path_factory.mktemp("known") / "night.edf", GAPPED)


def surveyed(api):
    while not (survey := api.get("survey"))["done"]:
        time.sleep(0.02)
    return survey


def test_montages_and_other_signals_are_in_true_units_and_time(known, api_for):
    api = api_for(known)
    facts = api.get("/recordings/0")
    assert (facts["began"], facts["gaps"], facts["end"]) == (86370, [[30, 50]], 80)
    page = api.signal(25, 55, **UNFILTERED)
    assert list(page)[:2] + list(page)[-2:] == ["FP1-F7", "F7-T3", "ECG", "SpO2"]
    (before, first), (after, second) = page["FP1-F7"]
    assert (before[0], before[-1], after[0]) == pytest.approx((25, 30 - 1 / RATE, 50))
    assert first == pytest.approx(50 * np.sin(4 * np.pi * before), abs=0.06)
    assert second == pytest.approx(50 * np.sin(4 * np.pi * after), abs=0.06)
    times, ecg = page["ECG"][0]
    assert ecg == pytest.approx(1000 * np.sin(10 * np.pi * times), abs=0.6)
    assert api.signal(0, 4)["SpO2"][0][1] == pytest.approx([90, 91, 92, 93, 94])  # never filtered

    raw = api.signal(0, 5, montage="raw", **UNFILTERED)
    average = api.signal(0, 5, montage="referential", **UNFILTERED)
    scalp = [raw[f"EEG {name}-REF"][0][1] for name in load_montage("referential").channels]
    assert average["FP1"][0][1] == pytest.approx(scalp[0] - np.mean(scalp, axis=0), abs=1e-3)
    assert "F3-FZ" in api.signal(0, 1, montage="transverse")


def test_a_long_page_keeps_a_spikes_height(known, api_for):
    ((times, values),) = api_for(known).signal(0, 30, columns=100, **UNFILTERED)["T5-O1"]
    assert len(values) < 210
    assert values.max() > 100
    assert times[values.argmax()] == pytest.approx(3, abs=0.3)


def test_pages_join_whatever_the_filters(known, api_for):
    api, settings = api_for(known), {"low_cut": 0.3, "notch": 50, "detrend": 2, "rhythm": "theta"}
    whole = api.signal(0, 20, **settings)["T5-O1"][0][1]
    assert api.signal(3, 4, **settings)["T5-O1"][0][1] == pytest.approx(whole[750:1001], abs=1e-3)


@pytest.mark.parametrize("rate", [128, 250, 1024])
@pytest.mark.parametrize(
    ("settings", "gains"),
    [
        ({"low_cut": 0.5}, {0: 0, 0.5: 0.707, 10: 1}),
        ({"high_cut": 15}, {0: 1, 5: 1, 15: 0.707, 60: 0}),
        ({"notch": 50}, {10: 1, 40: 1, 50: 0}),
        ({"detrend": 2}, {0: 0, 10: 1}),
        ({"rhythm": "delta"}, {0: 0, 2: 1, 6: 0}),
        ({"rhythm": "theta"}, {2: 0, 6: 1, 10: 0}),
        ({"rhythm": "alpha"}, {6: 0, 10: 1, 15: 0}),
        ({"rhythm": "beta"}, {10: 0, 20: 1, 35: 0}),
        ({"fir": "stop", "fir_low": 8, "fir_high": 30, "fir_taps": 1025}, {2: 1, 20: 0, 40: 1}),
    ],
)
def test_filters_have_their_gains_and_shift_no_phase(settings, gains, rate):
    taps = taps_for(ViewOptions(**UNFILTERED | settings), rate)
    reach = len(taps) // 2
    times = np.arange(-reach, 2 * rate + reach) / rate
    for hertz, gain in gains.items():
        wave = np.cos(2 * np.pi * hertz * times)
        assert filtered(wave[None], taps)[0] == pytest.approx(gain * wave[reach:-reach], abs=0.02)


def test_the_custom_fir_is_scipys():
    settings = ViewOptions(fir="pass", fir_low=5, fir_high=30, fir_window="blackman", **UNFILTERED)
    theirs = oracle.firwin(257, [5, 30], window="blackman", pass_zero=False, fs=RATE)
    assert taps_for(settings, RATE) == pytest.approx(theirs, abs=1e-4)


def test_the_spectrum_is_welchs_and_a_band_holds_a_sines_power(known, api_for):
    api = api_for(known)
    found = api.get("spectrum", row=0, start=2, stop=12)
    powers = {band["name"]: band["power"] for band in found["bands"]}
    assert powers == pytest.approx({"delta": 1250, "theta": 0, "alpha": 0, "beta": 0}, abs=2)
    noise = api.signal(2, 12, **UNFILTERED)["F7-T3"][0][1]
    theirs = oracle.welch(noise, RATE, nperseg=2 * RATE)[1][1:141]
    assert api.get("spectrum", row=1, start=2, stop=12)["density"] == pytest.approx(theirs, 1e-3)
    assert "too little signal" in api.send("GET", "spectrum", row=0, start=35, stop=40).text


def test_trends_faults_notes_and_plugins(known, api_for, tmp_path):
    (tmp_path / "mine.py").write_text(
        "def front_peak(signal, rate, channels):\n"
        "    return signal[channels.index('FP1-F7')].max()\n"
        "def broken(signal, rate, channels):\n"
        "    return 1 / 0\n"
    )
    plugins = [load_plugin(f"{tmp_path}/mine.py:{name}") for name in ("broken", "front_peak")]
    survey = surveyed(api_for(known, plugins=plugins))
    peaks = survey["plugins"]["front peak"][""]
    assert peaks[15:25] == [None] * 10
    assert peaks[:15] + peaks[25:] == pytest.approx([50] * 30, abs=1)
    assert any("'broken' failed: ZeroDivisionError" in text for text in survey["warnings"])
    assert "T6-O2" in {fault["channel"] for fault in survey["faults"]}
    assert survey["notes"] == [[1.5, "<b>eyes</b> closed"]]
    # Two of the four channels on the left hold the sine.
    assert survey["energy"][0][5] == pytest.approx(50 / np.sqrt(2) * np.sqrt(2 / 4), rel=0.02)


@pytest.mark.parametrize("microvolts", [3, 30, 600])
def test_the_spectrogram_does_not_saturate(microvolts):
    noise = np.random.default_rng(0).normal(0, microvolts, (1, 600 * RATE))
    noise[0, : 60 * RATE] *= 8
    trends = Trends(["FZ-CZ"], 600)
    trends.add(0, noise, RATE)
    low, high = trends.for_page()["decibels"]
    assert np.mean(trends.decibels() > high) < 0.002
    assert np.mean(trends.decibels() < low) < 0.03
    assert trends.for_page((0, 20))["decibels"] == (0, 20)


def test_settings_and_montages_are_kept_as_conf_files(known, api_for, tmp_path):
    api = api_for(known)
    mine = {"name": "front", "text": "Fp1 - F7\nT7-P7, Cz-REF\nO1"}
    saved = api.send("PUT", "/montages", mine).json
    assert load_montage(saved["path"]).channels == ("FP1-F7", "T3-T5", "CZ", "O1")
    chosen = {"montage": "front", "notch": "60", "gains": "EEG%20O1:0.5", "trends": ""}
    assert api.send("PUT", "/settings", chosen).status_code == 200
    kept = Preferences(tmp_path / "conf").settings()
    assert kept == ViewOptions(montage="front", notch=60, gains=("EEG%20O1:0.5",), trends=())
    assert kept.channel_gains() == {"EEG O1": 0.5}
    for change, cause in [
        ({"text": "FP1-F7\nfp1-f7"}, "line 2: FP1-F7 is listed twice"),
        ({"name": "../front"}, "lower-case letters"),
        ({"name": "banana"}, "toolkit's montages"),
    ]:
        assert cause in api.send("PUT", "/montages", mine | change).text
    assert load_montage(saved["path"]).channels[0] == "FP1-F7"
    for wrong in ({"low_cut": 80}, {"page_seconds": "inf"}, {"fir_taps": 4}, {"gains": "ECG"}):
        assert api.send("GET", "rows", settings=wrong).status_code == 400


def test_a_folder_has_tallies_and_a_search_of_its_reports(api_for, tmp_path):
    for name, report in (("a/one", "Left temporal seizures."), ("b/two", "A seizure; temporal.")):
        write_known(tmp_path / "eeg" / f"{name}.edf", range(4))
        (tmp_path / "eeg" / f"{name}.txt").write_text(report, "utf-16")
    (tmp_path / "private.txt").write_text("a seizure elsewhere")
    (tmp_path / "eeg/a/link.txt").symlink_to(tmp_path / "private.txt")
    rows = "channel,start_time,stop_time,label\nTERM,0,1,seiz\nTERM,2,2.5,seiz\n"
    (tmp_path / "eeg/a/one.csv_bi").write_text(rows)
    for name in ("one", "two"):
        write_found(tmp_path / "found", name, [(0, 1), (3, 4)], 4)
    api = api_for(tmp_path / "eeg", found=tmp_path / "found")
    assert [list(one["counts"].values()) for one in api.get("/tallies", count=9)] == [
        [1, 1, 1, 0],
        [0, 0, 0, 2],
    ]
    assert api.get("found")["scores"]["values"] == [0.9, 0.1, 0.1, 0.9]
    assert {match["number"] for match in api.get("/search", query="seizure TEMP")} == {0, 1}
    (match,) = api.get("/search", query='"temporal seizure"')
    assert match == {"number": 0, "excerpt": ["Left ", "temporal seizures", "."]}
    assert api.get("/search", query="elsewhere") == api.get("/search", query='" OR (*') == []


def test_every_real_oddity_can_be_read(shared, api_for):
    for path in sorted((shared / "edf").glob("*df")):
        api = api_for(path)
        if path.name == "annotations_only.edf":
            assert "holds no signal" in api.send("GET", "rows").text
            continue
        for montage in ("banana", "raw"):
            page = api.signal(0, 2, montage=montage)
            assert all(pieces and np.isfinite(pieces[0][1]).all() for pieces in page.values()), path
        assert not [text for text in surveyed(api)["warnings"] if "trends stop" in text], path


def test_print_is_to_scale(known, tmp_path):
    from matplotlib.image import imread

    (tmp_path / "view.conf").write_text("--sensitivity=10\n--low-cut=0\n--high-cut=0\n")
    labels = tmp_path / "labels.csv"
    labels.write_text("channel,start_time,stop_time,label\nTERM,12,14,$\\frac$ cost\n")
    out, options = tmp_path / "out.pdf", ["--conf-dir", tmp_path, "--labels", labels]
    arguments = ["view", known, "--pdf", out, "--start", 0, "--seconds", 35, *options]
    assert main(list(map(str, arguments))) == 0
    text = subprocess.check_output(["pdftotext", out, "-"], text=True)
    assert re.findall(r"(\d) of 4", text) == list("1234")
    for shown in ("10 µV/mm", "23:59:30", "00:00:05", "no signal", "$\\frac$ cost", "ECG"):
        assert shown in text
    assert b"Harry" not in out.read_bytes()
    subprocess.run(["pdftoppm", "-r", "254", "-l", "1", "-png", out, tmp_path / "p"], check=True)
    picture = imread(tmp_path / "p-1.png")  # ten pixels a millimetre
    is_blue = picture[..., 2] - picture[..., 0] > 0.25
    assert np.ptp(np.flatnonzero(is_blue[200:370, 400:2800].any(axis=1))) == pytest.approx(
        100, abs=3
    )
    # T5-O1 is +100 uV at 3.05 s, so it is drawn 10 mm below its line, among the red traces.
    line, pulse = (np.flatnonzero(is_blue[500:800, x]).max() for x in (1500, 1082))
    assert pulse - line == pytest.approx(100, abs=5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--pdf {tmp}/x.pdf --start 80", "lasts 80 s"),
        ("--pdf {tmp}/x.pdf --seconds nan", "print more than 0 s"),
        ("--pdf {edf}", "ends in .pdf"),
        ("--start 5", "add --pdf"),
        ("--montage nonesuch", "there is no montage"),
        ("--found {tmp}/none", "no such directory"),
        ("--labels {tmp}/new.xlsx", "does not exist"),
        ("--model {tmp}/none", "no such model"),
        ("--trend {tmp}/none.py:f", "no such file"),
        ("--port 70000", "cannot use port"),
    ],
)
def test_mistakes_get_one_line(known, tmp_path, capsys, arguments, cause):
    given = arguments.format(tmp=tmp_path, edf=known).split()
    assert main(["view", str(known), "--conf-dir", str(tmp_path), *given]) == 1
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not list(tmp_path.glob("*.pdf"))
