import numpy as np
import pytest
import scipy.signal

from edf_bytes import Trace, write
from ictus.corpora.simulate.background import resting
from ictus.corpora.simulate.head import ELECTRODES, Patient
from ictus.corpora.simulate.seizures import focal_seizure, generalised_seizure
from ictus.features.compute import stretches_of
from ictus.features.front_end import FrontEnd
from ictus.io.source import GrowingSource
from ictus.signal.inspection import inspect
from ictus.signal.montage import load_montage
from ictus.signal.quality import Fault, describe_faults, find_faults, joined_faults
from ictus.signal.quality.judge import frame_reasons
from ictus.signal.recording import Recording, array_recording, open_recording

MONTAGE = load_montage()
T3, F7 = ELECTRODES.index("T3"), ELECTRODES.index("F7")
AT_T3 = {"F7-T3", "T3-T5", "A1-T3", "T3-C3"}
SECONDS = 20


def times(rate=256):
    return np.arange(round(SECONDS * rate)) / rate


def eeg(rate=256, seed=0):
    rng = np.random.default_rng(seed)
    return (
        next(resting(Patient.draw("p", seed), int(np.ceil(rate)), rng))[:, : len(times(rate))] + 0.0
    )


def noise(size, rate=256):
    return np.random.default_rng(1).normal(0, size, (len(ELECTRODES), len(times(rate))))


def everywhere(shape, hz, size, rate=256):
    """At each electrode with a size and phase of its own."""
    rng = np.random.default_rng(2)
    sizes, phases = rng.uniform([0.5, 0], [1.5, 6], (len(ELECTRODES), 2)).T[..., None]
    return size * sizes * shape(2 * np.pi * hz * times(rate) + phases)


def faults(samples, rate=256):
    return find_faults(array_recording(samples, ELECTRODES, rate, MONTAGE))


def in_pairs(samples):
    pairs = [[ELECTRODES.index(name) for name in one.split("-")] for one in MONTAGE.channels]
    signals = [samples[first] - samples[second] for first, second in pairs]
    return find_faults(array_recording(signals, MONTAGE.channels, 256, MONTAGE))


def share(found, reason=None):
    lost = sum(fault.stop - fault.start for fault in found if reason in (None, fault.reason))
    return lost / SECONDS / len(MONTAGE.channels)


def throughout(reason, channels=MONTAGE.channels):
    return sorted(Fault(0, SECONDS, channel, reason) for channel in channels)


@pytest.mark.parametrize("rate", [64, 100, 128, 200, 250, 256, 173.61, 500, 1024])
@pytest.mark.parametrize("hz", [50, 49.9, 60.05])
@pytest.mark.parametrize(("size", "hiss"), [(20, 0), (300, 1), (3000, 2)])
def test_mains_alone_is_left_out_at_any_rate(rate, hz, size, hiss):
    hum = everywhere(np.sin, hz, size, rate) + everywhere(np.sin, 3 * hz, size / 10, rate)
    hiss *= min(1, rate / 128) ** 0.5  # an amplifier that samples slowly passes less noise
    found = faults(hum + noise(hiss, rate) + 700, rate)
    assert share(found) > 0.97
    assert share(found, "mains only") > 0.9  # at 100 Hz, the samples can miss the hum's peaks


def filtered_square(phases):
    """As an amplifier gives it: with a time constant of 0.3 s, and nothing above 70 Hz."""
    hz = (phases[0, 1] - phases[0, 0]) * 256 / (2 * np.pi)
    wave = np.zeros(phases.shape)
    for order in range(1, max(2, int(70 / hz)), 2):
        gain = 1 / (1 + 0.53 / (1j * order * hz)) / (1 + 1j * order * hz / 35)
        wave += 4 / np.pi / order * abs(gain) * np.sin(order * phases + np.angle(gain))
    return wave


def square(phases):
    return scipy.signal.square(phases)


def triangle(phases):
    return scipy.signal.sawtooth(phases, 0.5)


@pytest.mark.parametrize("shape", [np.sin, square, filtered_square, triangle])
@pytest.mark.parametrize("hz", [0.25, 0.5, 1, 2, 3.3, 5, 7.7, 10, 20, 35, 100])
@pytest.mark.parametrize(("size", "hiss"), [(50, 0), (50, 1), (500, 1.5)])
def test_a_test_signal_is_left_out(shape, hz, size, hiss):
    found = faults(everywhere(shape, hz, size) + noise(hiss))
    assert share(found, "test signal") >= (0.97 if hz >= 1 else 0.85)  # slow ones take 2 s more


def test_the_same_test_signal_at_every_electrode_is_named_though_the_pairs_are_flat():
    samples = np.tile(50 * np.sin(2 * np.pi * 10 * times()), (len(ELECTRODES), 1))
    assert faults(samples) == throughout("test signal")


@pytest.mark.parametrize(("hz", "reason"), [(50, "mains only"), (5, "test signal")])
def test_one_electrode_or_one_stretch_is_left_out_and_no_more(hz, reason):
    wave, samples = everywhere(np.sin, hz, 200), eeg()
    samples[T3] = wave[T3]
    assert faults(samples) == throughout(reason, AT_T3)
    samples = eeg()
    samples[:, 6 * 256 : 13 * 256] = wave[:, 6 * 256 : 13 * 256]
    assert faults(samples) == sorted(Fault(6, 14, one, reason) for one in MONTAGE.channels)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("hz", "size"), [(50, 100), (60, 3000), (2, 90), (5.3, 90), (8, 90)])
def test_eeg_under_hum_or_interference_is_judged(seed, hz, size):
    added = everywhere(np.sin, hz, size) + everywhere(np.sin, 2 * hz, size / 3)
    assert faults(eeg(seed=seed) + added) == in_pairs(eeg(seed=seed) + added) == []


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("seizure", [focal_seizure, generalised_seizure])
@pytest.mark.parametrize("gain", [1, 30])
def test_a_seizure_is_judged_however_large(seed, seizure, gain):
    rng = np.random.default_rng(seed)
    samples = eeg(seed=seed) + gain * seizure(Patient.draw("p", seed), times(), rng).signal
    assert faults(samples) == in_pairs(samples) == []


@pytest.mark.parametrize("shape", [np.sin, square, scipy.signal.sawtooth])
@pytest.mark.parametrize("size", [100, 2000])
def test_a_seizure_is_judged_however_rhythmic(shape, size):
    samples = eeg()
    samples[[T3, F7]] += np.outer([size, size / 2], shape(2 * np.pi * 3 * times()))
    assert faults(samples) == in_pairs(samples) == []


def with_pops(onsets, size):
    samples = eeg()
    for onset in onsets:
        samples[T3] += size * (times() >= onset) * np.exp(-np.abs(times() - onset) / 0.15)
    return samples


@pytest.mark.parametrize("judge", [faults, in_pairs])
def test_repeated_or_huge_pops_spoil_the_pairs_of_their_electrode(judge):
    def spans(*pairs):
        return sorted(Fault(*pair, one, "electrode pops") for pair in pairs for one in AT_T3)

    assert judge(with_pops(np.arange(5.2, 12, 0.37), -200)) == spans((5, 13))
    assert judge(with_pops([5.5, 8.5], 200)) == spans((8, 10))
    assert judge(with_pops([5.5], 900)) == spans((5, 7))
    assert judge(with_pops([5.5], 200)) == []


@pytest.mark.parametrize("judge", [faults, in_pairs])
def test_bridged_electrodes_spoil_only_their_own_pair(judge):
    samples = eeg()
    samples[T3] = samples[F7] + noise(0.7)[0]
    assert judge(samples) == throughout("bridged", ["F7-T3"])


@pytest.mark.parametrize("judge", [faults, in_pairs])
def test_a_detached_electrode_spoils_its_pairs(judge):
    samples = eeg()
    samples[T3] = 30 * eeg(seed=5)[0] + 900 * np.sin(2 * np.pi * 50 * times())
    assert judge(samples) == throughout("detached", AT_T3)
    samples[T3] = noise(500)[0]
    assert judge(samples) == throughout("detached", AT_T3)


def test_an_electrode_with_only_an_amplifiers_noise_is_detached():
    samples = eeg()
    samples[T3] = noise(1)[0]
    assert faults(samples) == throughout("detached", AT_T3)


@pytest.mark.parametrize("hz", [5, 50])
def test_louder_noise_is_no_eeg_if_it_is_white_all_over_the_head(hz):
    assert share(faults(everywhere(np.sin, hz, 100) + noise(5))) > 0.97
    assert faults(everywhere(np.sin, hz, 100) + noise(12)) == []


def coarse_file(path, samples, step):
    limits = {"physical": (-32768 * step, 32767 * step), "limits": (-32768, 32767)}
    rows = zip(ELECTRODES, samples, strict=True)
    return write(path, [Trace(name, np.rint(row / step), **limits) for name, row in rows])


@pytest.mark.parametrize("declared", [125, 0.125], ids=["declared", "saved again"])
def test_coarse_steps_are_named_and_left_out(tmp_path, declared):
    path = coarse_file(tmp_path / "a.edf", (3 * eeg(250) / 125).round() * 125, declared)
    assert any("steps of 125 uV" in warning for warning in inspect(path)["warnings"])
    assert find_faults(open_recording(path, MONTAGE)) == throughout("coarse steps")


def test_fine_steps_draw_no_warning_and_a_seizure_above_coarse_ones_is_judged(tmp_path):
    assert inspect(coarse_file(tmp_path / "a.edf", eeg(250), 1))["warnings"] == []
    path = coarse_file(tmp_path / "b.edf", eeg(250) + everywhere(np.sin, 3, 300, 250), 25)
    assert any("steps of 25 uV" in warning for warning in inspect(path)["warnings"])
    assert find_faults(open_recording(path, MONTAGE)) == []


@pytest.mark.parametrize("rate", [256, 173.61])
def test_a_stream_agrees_with_the_whole_and_waits_only_a_second_and_a_half(rate):
    samples, t = eeg(rate), times(rate)
    samples[T3] += 300 * (t % 2.99 < 0.3) * np.exp(-(t % 2.99) / 0.1)
    samples[0, t > 4.6] = everywhere(triangle, 0.7, 99, rate)[0, t > 4.6]
    samples[5:9, (t > 8.3) & (t < 14.5)] = everywhere(np.sin, 60, 99, rate)[
        5:9, (t > 8.3) & (t < 14.5)
    ]
    samples[F7, t > 15.2] = 40
    whole = frame_reasons(array_recording(samples, ELECTRODES, rate, MONTAGE), 0, SECONDS)
    assert len(np.unique(whole)) == 5
    source, fed, pieces = GrowingSource(ELECTRODES, rate), 0, []
    for second in range(SECONDS):
        source.append(samples[:, fed : (fed := int(np.ceil((second + 2.5) * rate)))])
        source.forget_before(max(0, second - 6))
        pieces.append(frame_reasons(Recording(source, MONTAGE), second, second + 1))
    np.testing.assert_array_equal(np.hstack(pieces), whole)


def test_stretches_carry_the_faults_and_the_warning_tells_them():
    samples = eeg()
    samples[T3, 5 * 256 : 9 * 256] = everywhere(np.sin, 50, 99)[0, : 4 * 256]
    recording = array_recording(samples, ELECTRODES, 256, MONTAGE)
    (stretch,) = stretches_of(recording, FrontEnd.raw(MONTAGE, 50))
    assert np.count_nonzero(~stretch.usable) == 4 * 50
    assert joined_faults(stretch.faults) == find_faults(recording)
    halves = [*find_faults(recording, 7), *find_faults(recording, 0, 7)]
    assert describe_faults(joined_faults(halves), recording.channels) == [
        "mains hum only, with no EEG: 5 s could not be judged on F7-T3 T3-T5 A1-T3 T3-C3 (5-10 s)"
    ]


def test_little_of_real_eeg_is_left_out(shared):
    lost = whole = 0
    for path in sorted([*shared.glob("clips/dev/*/*.edf"), *shared.glob("background/h0*/*.edf")]):
        recording = open_recording(path, MONTAGE)
        found = (fault for fault in find_faults(recording) if fault.reason != "flat")
        lost += sum(fault.stop - fault.start for fault in found)
        whole += recording.duration * len(recording.channels)
    assert lost < 0.002 * whole


def test_padding_at_the_end_of_a_file_is_only_flat():
    samples = eeg()
    samples[:, -508:] = samples[:, [-508]] * (np.arange(508) < 270)
    assert {fault.reason for fault in faults(samples)} == {"flat"}
