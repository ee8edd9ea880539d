"""Ways in which ordinary exports go wrong in other readers."""

import json
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import ictus
from edf_bytes import ELECTRODES, Trace, edf_bytes, head, noise, patched, sine, stamps, trace, write
from ictus.base.errors import IctusError
from ictus.io.edf import EdfFile
from ictus.io.edf_notes import Note
from ictus.signal.montage import Montage, load_montage
from ictus.signal.recording import ReadOptions, open_recording

PAIR = Montage("pair", ("FP1-F7",))
TCP = load_montage("tcp22")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a recording.edf"


def whole(path, montage=PAIR, **options):
    recording = open_recording(path, montage, ReadOptions(**options))
    return recording.read(0, recording.end, 250)


def warned(path, montage=PAIR):
    return " | ".join(open_recording(path, montage).warnings)


def test_row_01_gaps_keep_true_time_and_are_never_filtered_across(path):
    levels = np.repeat([100.0, -200.0], [3 * 256, 2 * 256])
    write(path, [trace("FP1-F7", levels, 256)], notes=stamps([0, 1, 2, 60.5, 61.5]), marker="EDF+D")
    recording = open_recording(path, PAIR)
    assert recording.runs == [(0, 3), (60.5, 62.5)]
    assert (recording.gaps, recording.duration, recording.end) == ([(3, 60.5)], 5, 62.5)
    np.testing.assert_allclose(recording.read(0, 3, 250), 100, atol=1e-3)
    np.testing.assert_allclose(recording.read(60.5, 62.5, 250), -200, atol=1e-3)
    with pytest.raises(IctusError, match="no unbroken signal from 2 to 61"):
        recording.read(2, 61, 250)
    padded = recording.read_padded(2, 64, 10)[0]
    assert np.flatnonzero(np.isfinite(padded)).tolist() == [*range(10), *range(585, 605)]


@pytest.mark.parametrize("marker", ["EDF+C", "EDF+D"])
def test_row_02_the_onsets_decide_and_not_the_marker(path, marker):
    traces = [trace("FP1-F7", noise(3))]
    assert EdfFile(write(path, traces, notes=stamps([0, 1.001, 2]), marker=marker)).runs == [(0, 3)]
    write(path, traces, notes=stamps([0, 1, 5]), marker=marker)
    assert EdfFile(path).runs == [(0, 2), (5, 6)]


def test_stamps_that_run_backwards_are_refused_only_if_they_matter(path):
    traces = [trace("FP1-F7", noise(3))]
    assert "stamps are ignored" in warned(write(path, traces, notes=stamps([0, 0, 0])))
    with pytest.raises(IctusError, match="record 3 is stamped 2 s"):
        EdfFile(write(path, traces, notes=stamps([0, 9, 2]), marker="EDF+D"))


@pytest.mark.parametrize("declared", [-1, 0, ""])
def test_row_03_an_unknown_record_count_comes_from_the_size(path, declared):
    write(path, [trace("FP1-F7", noise(7))], declared=declared)
    assert ictus.inspect(path)["duration"] == 7
    assert "record count is unknown" in warned(path)


def test_row_04_a_truncated_file_keeps_whole_records_and_says_so(path):
    path.write_bytes(edf_bytes([trace("FP1-F7", noise(10))])[:-1234])
    np.testing.assert_allclose(whole(path)[0], noise(10)[: 7 * 250], atol=1e-4)
    facts = ictus.inspect(path)
    assert (facts["declared_duration"], facts["duration"]) == (10, 7)
    assert "declares 10 s and the file holds 7 s" in warned(path)


def test_row_05_surplus_bytes_are_reported(path):
    path.write_bytes(edf_bytes([trace("FP1-F7", noise(3))]) + bytes(256))
    np.testing.assert_allclose(whole(path)[0], noise(3), atol=1e-4)
    assert "256 surplus bytes" in warned(path)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_row_06_accents_decode_and_the_patient_stays_private(path, encoding):
    traces = [trace("Température".encode(encoding), noise(2)), trace("FP1-F7", noise(2, 1))]
    facts = ictus.inspect(write(path, traces, patient="77 F X Müller_Zoë".encode(encoding)))
    assert [signal["label"] for signal in facts["signals"]] == ["Température", "FP1-F7"]
    assert "ller" not in json.dumps(facts) + repr(vars(EdfFile(path)))


def test_row_07_each_note_is_decoded_alone(path):
    notes = stamps([0, 1])
    notes[0] += "+0.5\x14crise généralisée\x14\0".encode() + b"+0.7\x151.5\x14\xe9veil\x14\0"
    notes[1] += b"\xff\xfe\x14junk\x14\0"
    file = EdfFile(write(path, [trace("FP1-F7", noise(2))], notes=notes))
    assert file.notes() == [Note(0.5, None, "crise généralisée"), Note(0.7, 1.5, "éveil")]
    assert file.warnings == ["1 annotations have no readable time"]
    np.testing.assert_allclose(whole(path)[0], noise(2), atol=1e-4)


def test_row_08_a_decimal_comma_is_read_and_anything_else_is_named(path):
    write(path, [trace("FP1-F7", noise(2), 125, physical=("-3200,0", "3200,0"))], seconds="0,5")
    np.testing.assert_allclose(whole(path)[0], noise(2), atol=1e-4)
    write(path, [trace("FP1-F7", noise(2), physical=("-3200", "3,200,0"))])
    with pytest.raises(IctusError, match="physical maximum of 'FP1-F7' is '3,200,0'"):
        whole(path)


def test_row_09_a_bad_clock_is_unknown(path):
    traces = [trace("FP1-F7", noise(2))]
    assert (
        ictus.inspect(write(path, traces, clock="01.02.0304:05:06"))["start"]
        == "2003-02-01T04:05:06"
    )
    assert ictus.inspect(write(path, traces, clock="42.00.0026.00.99"))["start"] is None
    assert "clock is unknown" in warned(path)


def test_row_10_notes_count_from_the_first_sample(path):
    notes = stamps([0.4, 1.4])
    notes[1] += b"+1.9\x14onset\x14\0"
    file = EdfFile(write(path, [trace("FP1-F7", noise(2))], notes=notes))
    assert (file.runs, file.notes()) == ([(0, 2)], [Note(1.5, None, "onset")])


@pytest.mark.parametrize(("per_record", "seconds"), [(975, "2"), (50, "0.1"), (256, "1.000977")])
def test_row_11_the_rate_is_an_exact_fraction(path, per_record, seconds):
    rate = per_record / Fraction(seconds)
    samples = 100 * np.sin(2 * np.pi * 9 * np.arange(per_record * 200) / float(rate))
    write(path, [trace("FP1-F7", samples, per_record)], seconds=seconds)
    assert EdfFile(path).signals[0].rate == rate
    read = whole(path)[0]
    np.testing.assert_allclose(read[50:-50], sine(9, len(read) / 250)[50:-50], atol=0.3)


def test_row_12_mixed_rates_are_resampled_apart_and_chunks_agree(path):
    traces = [
        trace("Fp1", sine(7, 80, 512), 512),
        trace("SpO2", np.zeros(80), 1),
        trace("F7", sine(13, 80, 200), 200),
    ]
    recording = open_recording(write(path, traces), PAIR)
    read = recording.read(0, 80, 250)[0]
    np.testing.assert_allclose(read[60:-60], (sine(7, 80) - sine(13, 80))[60:-60], atol=0.3)
    edges = [0, 0.004, 1.3, 33.3, 79.9, 80]
    pieces = [recording.read(a, b, 250)[0] for a, b in zip(edges, edges[1:], strict=False)]  # noqa: RUF007
    np.testing.assert_allclose(np.concatenate(pieces), read, atol=1e-3)


@pytest.mark.parametrize(
    ("unit", "limit"),
    [("mV", 3.2), ("V", 0.0032), ("µV", 3200), ("μV", 3200), (b"\xb5V", 3200), ("UV", 3200)],
)
def test_row_13_each_signal_is_converted_from_its_own_unit(path, unit, limit):
    write(
        path,
        [trace("Fp1", noise(2), unit=unit, physical=(-limit, limit)), trace("F7", noise(2, 1))],
    )
    np.testing.assert_allclose(whole(path)[0], noise(2) - noise(2, 1), atol=1e-3)


@pytest.mark.parametrize("unit", ["", "?V", "counts"])
def test_row_14_an_unknown_unit_stops_until_it_is_given(path, unit):
    write(path, [trace("FP1-F7", noise(2), unit=unit)])
    with pytest.raises(IctusError, match=r"'FP1-F7' has the unknown unit.*--unit"):
        whole(path)
    np.testing.assert_allclose(whole(path, unit="uV")[0], noise(2), atol=1e-4)


@pytest.mark.parametrize(("unit", "doubtful"), [("uV", False), ("mV", True), ("nV", True)])
def test_row_14_an_implausible_amplitude_is_reported(path, unit, doubtful):
    write(path, [trace("FP1-F7", noise(9), unit=unit)])
    assert ("implausible" in warned(path)) == doubtful


def test_row_15_a_negative_gain_is_applied_as_written(path):
    write(path, [trace("FP1-F7", noise(2), physical=(3300, -3100))])
    np.testing.assert_allclose(whole(path)[0], 100 - noise(2), atol=1e-3)


def test_row_16_only_signals_in_use_are_checked(path):
    dummy = Trace("-", np.zeros(500), unit="", physical=("", "n/a"), limits=(0, 0))
    write(path, [dummy, trace("FP1-F7", noise(2)), dummy])
    np.testing.assert_allclose(whole(path)[0], noise(2), atol=1e-4)
    write(path, [trace("FP1-F7", noise(2), limits=(0, 0))])
    with pytest.raises(IctusError, match="digital minimum of 'FP1-F7' equals its maximum"):
        whole(path)


@pytest.mark.parametrize("seed", [0, 1])
def test_row_17_the_first_of_a_repeated_label_is_used(path, seed):
    write(path, [trace("FP1-F7", noise(4)), trace("FP1-F7", noise(4, seed))])
    np.testing.assert_allclose(whole(path)[0], noise(4), atol=1e-4)
    assert ("copies differ" in warned(path)) == bool(seed)


@pytest.mark.parametrize(
    "form", ["EEG {}-REF", "EEG {}-LE", "{}..", "eeg {}-Avg", "{}:CS2", "POL {}", "EEG{}_Ref"]
)
def test_row_18_spellings_and_order_do_not_matter(path, form):
    expected = whole(write(path, head()), TCP)
    decoys = [trace(form.format(name), noise(4, 99)) for name in ("C3P", "EKG1", "26")]
    spelt = head(labels=[form.format(name.capitalize()) for name in ELECTRODES])
    np.testing.assert_array_equal(whole(write(path, decoys + spelt[::-1]), TCP), expected)


def test_row_18_a_user_can_map_labels_and_see_the_mapping(path):
    write(path, head(labels=["Ch 1", "Ch 2", "F7"]))
    assert ictus.inspect(path)["channels"] == []
    facts = ictus.inspect(path, channel_map={"ch 1": "Fp1", "Ch 2": "F7", "F7": "-"})
    assert facts["derivations"] == {"FP1-F7": "[Ch 1] - [Ch 2]"}
    assert [signal["used_as"] for signal in facts["signals"]] == ["FP1", "F7", None]


def test_row_19_both_names_of_a_site_and_reversed_pairs(path):
    write(path, head(labels=["F7-T7", "P7-T7", "T8-P8-0"]))
    assert open_recording(path, TCP).channels == ("F7-T3", "T3-T5", "T4-T6")
    np.testing.assert_allclose(whole(path, TCP), [noise(4), -noise(4, 1), noise(4, 2)], atol=1e-4)


def test_row_20_absent_electrodes_cost_only_their_pairs(path):
    write(path, head(labels=[name for name in ELECTRODES if name not in ("FZ", "PZ")]))
    assert open_recording(path, load_montage()).missing == ()
    banana = load_montage("banana")
    assert whole(path, banana).shape[0] == 16
    assert "cannot be derived: FZ-CZ CZ-PZ" in warned(path, banana)


def test_row_21_a_file_beyond_4_gb_is_read_in_little_memory(path):
    record = edf_bytes([trace("FP1-F7", noise(1)), Trace("video", np.zeros(10**5), 10**5)])
    size, count = len(record) - 768, 25_000
    with path.open("wb") as file:  # sparse, so it takes no disk
        file.write(patched(record[:768], 236, count))
        file.seek(768 + (count - 1) * size)
        file.write(record[768:])
    assert path.stat().st_size > 2**32
    tracemalloc.start()
    last = open_recording(path, PAIR).read(count - 1, count, 250)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    np.testing.assert_allclose(last[0], noise(1), atol=1e-4)
    assert peak < 5e6


def test_row_22_a_file_of_notes_is_a_label_source_and_no_recording(path):
    write(path, [], notes=[b"+0\x14\x14\0+30\x1512\x14seizure\x14\0"], seconds=0)
    assert (EdfFile(path).notes(), EdfFile(path).end) == ([Note(30, 12, "seizure")], None)
    with pytest.raises(IctusError, match="has no signals"):
        open_recording(path, PAIR)


def test_row_23_lists_with_no_nul_between_them(path):
    notes = [
        b"+0.000000\x14\x14\0",
        b"+1.000000\x14\x14+1.140000\x14A1+A2 OFF\x14+1.5\x152\x14sz\x14\0",
    ]
    file = EdfFile(write(path, [trace("FP1-F7", noise(2))], notes=notes, marker="EDF+D"))
    assert file.notes() == [Note(1.14, None, "A1+A2 OFF"), Note(1.5, 2, "sz")]
