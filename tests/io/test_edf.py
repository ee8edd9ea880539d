import warnings

import edfio
import numpy as np
import pyedflib
import pytest

from edf_bytes import Trace, edf_bytes, noise, patched, stamps, trace, write
from ictus.base.errors import IctusError
from ictus.io import edf
from ictus.io.edf import EdfFile
from ictus.io.edf_notes import Note
from ictus.io.edf_writer import write_edf
from ictus.signal.montage import load_montage
from ictus.signal.recording import open_recording


def samples(file, index):
    return file.read([index], 0, 0, round(file.end * file.signals[index].rate))[0]


def test_vendor_files_equal_an_independent_reader(shared):
    paths = sorted((shared / "edf").glob("*.[eb]df"))
    assert len(paths) >= 13
    for path in paths:
        file = EdfFile(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            other = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        assert [signal.label for signal in file.signals] == [s.label for s in other.signals]
        assert [note.text for note in file.notes()] == [a.text for a in other.annotations]
        for index, signal in enumerate(other.signals):
            assert float(file.signals[index].rate) == pytest.approx(signal.sampling_frequency)
            np.testing.assert_allclose(samples(file, index), signal.data, rtol=3e-7, atol=1e-4)


def test_vendor_files_open_or_are_refused_for_a_true_reason(shared):
    outcomes = {}
    for path in (shared / "edf").glob("*.[eb]df"):
        try:
            outcomes[path.stem] = len(open_recording(path, load_montage()).channels)
        except IctusError as error:
            outcomes[path.stem] = "no signals" if "has no signals" in str(error) else None
            assert outcomes[path.stem] or "no EEG pairs" in str(error)
    assert {name: outcome for name, outcome in outcomes.items() if outcome} == {
        "1020_one_long_record": 20,
        "annotations_only": "no signals",
        "biosemi64": 22,
        "chb12_27_referential": 20,
        "chb12_28_bare_names": 20,
        "chb16_18_dummy_channels": 16,
        "chbmit_header_noise": 16,
        "siena_pn16_header_noise": 20,
    }


@pytest.mark.parametrize("bdf", [False, True])
def test_any_slice_across_mapped_windows(tmp_path, monkeypatch, bdf):
    monkeypatch.setattr(edf, "_MAPPED_BYTES", 3000)
    rng, top = np.random.default_rng(0), 2**23 if bdf else 2**15
    digital = rng.integers(-top, top, (2, 5000))
    header = {"physical": (-top, top - 1), "limits": (-top, top - 1)}
    traces = [Trace(str(number), row, **header) for number, row in enumerate(digital)]
    file = EdfFile(write(tmp_path / "a.edf", traces, bdf=bdf, notes=stamps(range(20))))
    for first, last in np.sort(rng.integers(0, 5001, (30, 2))).tolist():
        np.testing.assert_array_equal(file.read([1, 0], 0, first, last), digital[::-1, first:last])


@pytest.mark.parametrize(
    ("offset", "text", "width", "limit"),
    [
        (252, "9999", 4, "limit is 1 to 2048"),
        (252, "-3", 4, "limit is 1 to 2048"),
        (236, "99999999", 8, "limit of 60 days"),
        (244, "99999999", 8, "limit is 1 us to 60 days"),
        (244, "0", 8, "limit is 1 us to 60 days"),
        (244, "0.00001", 8, "limit is 20 to 32768 Hz"),
        (244, "1000", 8, "limit is 20 to 32768 Hz"),
        (256 + 216, "9e12", 8, "limit is 1 byte to 2 GiB"),
        (256 + 216, "99999999", 8, "no signal after its header"),
    ],
)
def test_absurd_headers_are_refused_against_a_limit(tmp_path, offset, text, width, limit):
    path = tmp_path / "absurd.edf"
    path.write_bytes(patched(edf_bytes([trace("FP1-F7", noise(2))]), offset, text, width))
    with pytest.raises(IctusError, match=f"absurd.edf.*{limit}"):
        open_recording(path, load_montage())


def test_an_absurd_gap_is_refused(tmp_path):
    with pytest.raises(IctusError, match="limit of 60"):
        EdfFile(write(tmp_path / "a.edf", [trace("FP1-F7", noise(2))], notes=stamps([0, 10**9])))


def test_what_is_no_recording_is_named(tmp_path):
    (tmp_path / "empty.edf").touch()
    (tmp_path / "text.edf").write_text("Jane Doe, " * 99)
    causes = {"empty.edf": "is empty", "text.edf": "EDF or BDF header", "no.edf": "No such file"}
    for name, cause in {**causes, "": "not a regular file"}.items():
        with pytest.raises(IctusError, match=cause) as caught:
            EdfFile(tmp_path / name)
        assert "Jane" not in str(caught.value)


def test_a_file_that_shrinks_while_open_is_an_error(tmp_path):
    file = EdfFile(write(tmp_path / "a.edf", [trace("FP1-F7", noise(9))]))
    write(file.path, [trace("FP1-F7", noise(2))])
    with pytest.raises(IctusError, match="changed or vanished"):
        samples(file, 0)


@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), ("mV", 1e3), ("V", 1e6)])
def test_the_writer_agrees_with_pyedflib_s_reader(tmp_path, unit, scale):
    signals = np.array([noise(3), noise(3, 1) * 100])
    notes = [Note(0.25 * number, 1.0, f"né {number}") for number in range(7)]
    write_edf(tmp_path / "a.edf", ["Fp1", "F7"], signals, 250, unit=unit, notes=notes)
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as reader:
        read = np.array([reader.readSignal(0), reader.readSignal(1)]) * scale
    np.testing.assert_allclose(read, signals.clip(-3200, 3200), atol=0.051)
    assert EdfFile(tmp_path / "a.edf").notes() == notes


def test_the_writer_takes_blocks_of_any_size(tmp_path):
    signals = np.array([noise(3)])
    write_edf(tmp_path / "whole.edf", ["Cz"], signals, 250)
    write_edf(tmp_path / "blocks.edf", ["Cz"], np.split(signals, [7, 500, 501], axis=1), 250)
    assert (tmp_path / "whole.edf").read_bytes() == (tmp_path / "blocks.edf").read_bytes()
