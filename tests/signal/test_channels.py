import numpy as np
import pytest

from edf_bytes import ELECTRODES, noise
from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.signal.montage import canonical_channel, load_montage
from ictus.signal.recording import ReadOptions, array_recording, cut_runs

POTENTIALS = {name: noise(2, seed) for seed, name in enumerate(ELECTRODES)}


def stored_as(pairs, montage):
    rows = [POTENTIALS[a] - POTENTIALS.get(b, 7.0) for a, b in (p.split("-") for p in pairs)]
    return array_recording(rows, pairs, 250, load_montage(montage))


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("T7-P7", "T3-T5"),
        ("EEG Fp1 - F7", "FP1-F7"),
        ("Fp1F7", "FP1-F7"),
        ("p8\u2013o2", "T6-O2"),
        ("EEG Cz-Ref", "CZ"),
        ("EEG T3/T7", "T3"),
        ("EEG C3P-REF", "C3P"),
        ("EEG FP1-REF - EEG F7-REF", "FP1-F7"),
        ("TERM", "TERM"),
    ],
)
def test_canonical_spellings(spelling, name):
    assert canonical_channel(spelling) == name


@pytest.mark.parametrize(
    "pairs",
    [
        [f"{name}-LE" for name in ELECTRODES],
        [f"{name}-CZ" for name in ELECTRODES if name != "CZ"],
        [f"{n}-{'A2' if n[-1] in '2468' else 'A1'}" for n in ELECTRODES[:-2]] + ["A1-A2"],
    ],
    ids=["linked ears", "vertex", "each side's ear"],
)
def test_any_reference_gives_the_same_channels(pairs):
    recording = stored_as(pairs, "tcp22")
    expected = [
        POTENTIALS[a] - POTENTIALS[b] for a, b in (c.split("-") for c in recording.channels)
    ]
    assert len(expected) == 22
    np.testing.assert_allclose(recording.read(0, 2, 250), expected, atol=1e-4)
    scalp = np.array([POTENTIALS[name] for name in load_montage("referential").channels])
    average = stored_as(pairs, "referential").read(0, 2, 250)
    np.testing.assert_allclose(average, scalp - scalp.mean(axis=0), atol=1e-4)


def test_unrelated_references_are_not_subtracted():
    assert stored_as(["FP1-LE", "F7-AVG", "T3-AVG"], "tcp22").channels == ("F7-T3",)


def test_bipolar_signals_give_no_electrodes():
    with pytest.raises(IctusError, match="montage referential"):
        stored_as(load_montage("banana").channels, "referential")


def test_stand_ins_yield_to_the_real_electrode_and_to_numbered_signals():
    def derived(*labels):
        recording = array_recording(np.eye(len(labels), 50), labels, 250, load_montage())
        return recording.derivation.terms

    assert derived("P3", "01") == {"P3-O1": {0: 1, 1: -1}}
    assert derived("M1", "A1", "T3") == {"A1-T3": {1: 1, 2: -1}}
    assert list(derived("C3", "P3", "01", "02", "03")) == ["C3-P3"]


def test_shipped_montages():
    tcp = load_montage("tcp22").channels
    assert (len(tcp), tcp[8], tcp[13], tcp[21]) == (22, "A1-T3", "T4-A2", "P4-O2")
    assert load_montage("tcp20").channels == tcp[:8] + tcp[9:13] + tcp[14:]
    assert [len(load_montage(name).channels) for name in ("banana", "referential")] == [18, 19]
    with pytest.raises(IctusError, match="banana, referential, tcp20, tcp22"):
        load_montage("tpc")


def test_a_user_s_montage_in_either_format(tmp_path):
    path = tmp_path / "montage_mine.conf"
    path.write_text("# mine\nFp1 - F7, T7-P7\n")
    assert load_montage("mine", Conf((tmp_path,))).channels == ("FP1-F7", "T3-T5")
    path.write_text("[Montage]\nmontage = 5, F8-T4 : EEG F8-REF -- EEG T4-REF\n", "utf-16")
    assert load_montage(path).channels == ("F8-T4",)
    path.write_text("T3-T5\nT7-P7\n")
    with pytest.raises(IctusError, match=":2: T3-T5 is listed twice"):
        load_montage(path)


@pytest.mark.parametrize(
    "text", ["# map\nCh 1 = Fp1\n\nCh 2=F7\n", 'label;name\r\n"Ch 1";Fp1;\r\n;;\r\nch  2\tf7']
)
def test_a_channel_map_file_is_stored_as_its_content(tmp_path, text):
    (tmp_path / "map.txt").write_text(text, "utf-8-sig")
    options = ReadOptions(channel_map=str(tmp_path / "map.txt"))
    (tmp_path / "map.txt").unlink()
    assert ReadOptions.from_dict(options.to_dict()).renames == {"CH 1": "FP1", "CH 2": "F7"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channel_map": "Fp1=Ch 1"}, "label first"),
        ({"channel_map": "a=Cz,A=Pz"}, "two names"),
        ({"channel_map": "absent.txt"}, "cannot be read"),
        ({"unit": "ohm"}, "uV, mV, V or nV"),
    ],
)
def test_bad_read_options(options, cause):
    with pytest.raises(IctusError, match=cause):
        ReadOptions(**options)


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (np.zeros((500, 2)), 250, r"\(signal, sample\)"),
        ([[1, 2], [3]], 250, "differ in length"),
        (np.zeros((2, 500)), 0, "positive"),
        (np.zeros((2, 0)), 250, "no signal"),
    ],
)
def test_bad_arrays(samples, rate, cause):
    with pytest.raises(IctusError, match=cause):
        array_recording(samples, ["Fp1", "F7"], rate, load_montage())


def test_stretches_tile_each_run_in_near_equal_whole_seconds():
    assert cut_runs([(0, 1800), (1900.25, 3701)]) == [
        (0, 1800),
        (1900.25, 2801.25),
        (2801.25, 3701),
    ]
    for length in np.random.default_rng(0).uniform(0.01, 90_000, 200):
        starts, stops = np.array(cut_runs([(0, length)])).T
        assert (starts[0], stops[-1]) == (0, length) and (starts[1:] == stops[:-1]).all()
        assert (stops - starts).max() <= 1800 and np.ptp(stops - starts) <= len(starts)


def test_a_bipolar_file_is_told_that_single_electrodes_need_a_reference():
    with pytest.raises(IctusError, match="needs a referential recording"):
        stored_as(["FP1-F7", "F7-T3", "T3-T5"], "referential")
