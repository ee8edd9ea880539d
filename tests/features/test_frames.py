import numpy as np
import pytest
import python_speech_features as speech
import scipy.fft
import scipy.ndimage
import scipy.signal

from edf_bytes import noise, sine, trace, write
from ictus.base.errors import IctusError
from ictus.features.compute import compute_frames, stretches_of
from ictus.features.front_end import FeatureOptions, FrontEnd
from ictus.features.lfcc import NOISE_FLOOR_UV, Lfcc
from ictus.signal.montage import Montage
from ictus.signal.recording import array_recording, open_recording

PAIR = Montage("pair", ("FP1-F7",))
CHAIN = Montage("chain", ("FP1-F7", "F7-T3", "T3-T5"))
LFCC, RAW = FeatureOptions.load(), FeatureOptions.load(kind="raw", rate=50)
CEPSTRA, EF, ET, ED = list(range(7)), [7], [8], [9]
ENERGIES = [[], EF, ET, ED, EF + ED]


def frames(samples, rate=250, options=LFCC):
    recording = array_recording([samples], ["FP1-F7"], rate, PAIR)
    feats, usable = compute_frames(recording, options, 0, recording.end)
    return feats[0], usable[0]


def textbook(samples):
    """Cepstra, Ef, Et and Ed, and their two derivatives, the slow way from other libraries."""
    windows = speech.sigproc.framesig(samples, 50, 25)
    hamming = scipy.signal.get_window("hamming", 50, fftbins=False)
    power = np.abs(scipy.fft.rfft(windows * hamming, 256)) ** 2
    power += NOISE_FLOOR_UV**2 * (hamming**2).sum()
    corners, hz = np.linspace(0, 40, 22), scipy.fft.rfftfreq(256, 1 / 250)
    energies = power @ np.array([np.interp(hz, corners[k : k + 3], [0, 1, 0]) for k in range(20)]).T
    ef = np.log(energies.sum(axis=1))
    et = np.log((windows**2).mean(axis=1) + NOISE_FLOOR_UV**2)
    ed = scipy.ndimage.morphological_gradient(ef, 9, mode="nearest")
    static = np.column_stack([scipy.fft.dct(np.log(energies), norm="ortho")[:, 1:8], ef, et, ed])
    return static, speech.delta(static, 4), speech.delta(speech.delta(static, 4), 1)


@pytest.mark.parametrize(
    ("number", "dim"),
    list(enumerate([7, 8, 8, 8, 9, 14, 16, 16, 16, 18, 21, 24, 24, 24, 27, 26], 1)),
)
def test_each_combination_of_the_feature_study(number, dim):
    samples = np.cumsum(noise(60.1)) / 20 + sine(3, 60.1)
    order, energies = divmod(min(number, 15) - 1, 5)
    parts = [part[:, CEPSTRA + ENERGIES[energies]] for part in textbook(samples)[: order + 1]]
    options = FeatureOptions.load(combination=number)
    assert options.dim == dim
    np.testing.assert_allclose(
        Lfcc(options)(samples.astype("f")), np.hstack(parts)[:, :dim], atol=2e-3
    )


def test_a_frame_is_centred_on_its_tenth_of_a_second():
    samples = noise(6) / 20
    samples[762:764] = 500
    energy = frames(samples)[0][:, 7]
    assert energy.argmax() == 30 and energy[29] == pytest.approx(energy[31], abs=0.7)


@pytest.mark.parametrize(
    ("rate", "mains", "offset"), [(128, 50, 0), (500, 60, -9e4), (1024, 50, 300)]
)
def test_rate_mains_and_offset_do_not_matter(rate, mains, offset):
    def eeg(rate):
        tones = np.random.default_rng(0).uniform((1, 0), (38, 1), (200, 2))
        return sum(sine(hz, 20, rate, 20 / hz**0.5, start) for hz, start in tones)

    expected = frames(eeg(250))[0][20:-20]
    found = frames(eeg(rate) + sine(mains, 20, rate, 200) + offset, rate)[0][20:-20]
    assert (np.abs(found - expected).mean(axis=0) < 0.03 * expected.std(axis=0)).all()


@pytest.mark.parametrize("options", [LFCC, RAW], ids=["lfcc", "raw"])
def test_a_cut_leaves_no_trace(options):
    samples = noise(30, rate=256)
    samples[11 * 256 : 12 * 256 - 70] = 0
    recording = array_recording([samples], ["FP1-F7"], 256, PAIR)
    feats, usable = compute_frames(recording, options, 0, 30)
    pieces = [compute_frames(recording, options, *span) for span in [(0, 1), (1, 12), (12, 30)]]
    np.testing.assert_allclose(np.hstack([piece[0] for piece in pieces]), feats, atol=2e-3)
    np.testing.assert_array_equal(np.hstack([piece[1] for piece in pieces]), usable)
    assert not usable[0, 120]


def test_a_watcher_sees_just_the_span():
    seen, recording = [], array_recording([sine(6, 30)], ["FP1-F7"], 250, PAIR)
    compute_frames(recording, LFCC, 10.1, 20, lambda *shown: seen.append(shown))
    ((start, signal, rate),) = seen
    np.testing.assert_allclose(signal[0], sine(6, 9.9, rate, start=start), atol=0.1)


def test_raw_frames_are_the_waveform_without_its_drift():
    feats, _ = frames(sine(6, 10) + 5000 + np.linspace(0, 300, 2500), options=RAW)
    assert feats.shape == (100, 5)
    np.testing.assert_allclose(feats.ravel()[75:-75], sine(6, 10, 50)[75:-75], atol=1)


@pytest.mark.parametrize("options", [LFCC, RAW], ids=["lfcc", "raw"])
@pytest.mark.parametrize(("length", "count"), [(1, 1), (25, 1), (26, 2), (251, 10), (257, 11)])
def test_any_length_gives_finite_frames(options, length, count):
    feats, usable = frames(noise(2)[:length], 256, options)
    assert feats.shape == (count, options.dim) and usable.shape == (count,)
    assert np.isfinite(feats).all()


@pytest.mark.parametrize("level", [0, 123.4, np.nan, np.inf, 1e38])
def test_flat_or_lost_signal_is_finite_and_unusable(level):
    samples = noise(20)
    samples[8 * 250 : 12 * 250] = level
    feats, usable = frames(samples)
    assert np.isfinite(feats).all()
    assert np.flatnonzero(~usable).tolist() == list(range(70, 130))


def usable_share(tmp_path, middle, **header):
    traces = [trace(name, noise(10, seed)) for seed, name in enumerate(["Fp1", "T3", "T5"])]
    path = write(tmp_path / "a.edf", [*traces, trace("F7", middle, **header)])
    (stretch,) = stretches_of(open_recording(path, CHAIN), FrontEnd(CHAIN, LFCC))
    assert np.isfinite(stretch.feats).all()
    return stretch.usable.mean(axis=1).tolist()


@pytest.mark.parametrize(
    "middle",
    [np.full(2500, 3200), np.full(2500, -900), sine(3, 10, amplitude=3e4).clip(-3200, 3200)],
    ids=["at the rail", "stuck", "rail to rail"],
)
def test_a_saturated_electrode_spoils_only_its_own_pairs(tmp_path, middle):
    assert usable_share(tmp_path, middle) == [0, 0, 1]


def test_clipped_peaks_a_reference_at_zero_and_a_wrong_range_stay_usable(tmp_path):
    seizure = noise(10, 7) + sine(3, 10, amplitude=3600)
    assert usable_share(tmp_path, seizure.clip(-3200, 3200)) == [1, 1, 1]
    assert usable_share(tmp_path, np.zeros(2500)) == [1, 1, 1]
    assert usable_share(tmp_path, noise(10, 7), physical=(-5, 5), limits=(-50, 50)) == [1, 1, 1]


@pytest.mark.parametrize(
    "wrong",
    [
        {"rate": 256},
        {"combination": 17},
        {"delta_window": 4},
        {"fft_size": 32},
        {"high_freq": 126},
        {"num_ceps": 20},
        {"num_filters": 100},
    ],
)
def test_impossible_settings_are_named(wrong):
    with pytest.raises(IctusError, match="--" + next(iter(wrong)).replace("_", "-")):
        FeatureOptions.load(**wrong)
