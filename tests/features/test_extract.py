import pickle
import subprocess
import wave
from dataclasses import replace

import kaldi_native_io
import numpy as np
import pytest
import soundfile

from edf_bytes import head, stamps, write
from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.corpora.build import Source, build_data_dir
from ictus.corpora.data_dir import DataDir
from ictus.features.audio_export import export_audio
from ictus.features.compute import stretches_of
from ictus.features.extract import compute_cmvn_stats, features_for, make_feats
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions, FrontEnd
from ictus.io.annotations import write_annotation
from ictus.io.ark import ArkWriter, read_ark
from ictus.io.events import Annotation, Event
from ictus.io.table import read_table, write_table
from ictus.jobs.runner import Runner
from ictus.signal.montage import Montage, load_montage
from ictus.signal.recording import open_recording

CHAIN = Montage("chain", ("T3-T5", "FP1-F7", "F7-T3"))
LABELS = ["Fp1", "F7", "T3", "T5"]


def make(data, nj=1, **options):
    make_feats(data, options=FeatureOptions.load(**options), runner=Runner(nj=nj))
    return FeatureSet(data)


@pytest.fixture
def data(tmp_path):
    """Patient p: a, labelled by channel and with a gap. Patient q: b, whole-head and bipolar."""
    folder = tmp_path / "my corpus"
    write(folder / "a.edf", head(12, LABELS), notes=stamps([*range(8), 20.5, 21.5, 22.5, 23.5]))
    write(folder / "b.edf", head(6, ["FP1-F7", "F7-T3"]))
    write_annotation(folder / "a.csv", Annotation("a", 24.5, (Event(21, 22.26, "fnsz", "F7-T3"),)))
    write_annotation(folder / "b.csv_bi", Annotation("b", 6, (Event(0, 2),)))
    sources = [Source(folder / "a.edf", "p"), Source(folder / "b.edf", "q")]
    build_data_dir(sources, CHAIN).write(tmp_path / "my data")
    return tmp_path / "my data"


def test_the_step_stores_what_detect_computes_and_kaldi_reads_it(data, root):
    subprocess.run([root / "steps/make_feats.sh", "--nj", "2", data], check=True)
    features = pickle.loads(pickle.dumps(FeatureSet(data)))
    assert [info[:4] for info in features.stretches] == [
        ("a", "p", 0, 80),
        ("a", "p", 20.5, 40),
        ("b", "q", 0, 60),
    ]
    recording = open_recording(features.data.recordings["a"].path, CHAIN)
    for info, direct in zip(
        features.stretches, stretches_of(recording, features.front_end), strict=False
    ):
        assert info.channels == direct.channels == CHAIN.channels
        np.testing.assert_array_equal(features.read(info).feats, direct.feats)
    part = features.read(features.stretches[1], 5, 9)
    assert part.start == 21 and part.usable.all()
    np.testing.assert_array_equal(part.feats, direct.feats[:, 5:9])
    key = part.utterances[0]
    with kaldi_native_io.RandomAccessFloatMatrixReader(f"scp:{data / 'feats.scp'}") as reader:
        np.testing.assert_array_equal(reader[key], direct.feats[0])
    with kaldi_native_io.RandomAccessFloatVectorReader(f"scp:{data / 'vad.scp'}") as reader:
        assert reader[key].tolist() == [1] * 40


def test_frame_labels_by_channel_and_for_the_whole_head(data):
    features = make(data)
    _, gapped, plain = features.stretches

    def marked(info, **how):
        labels = features.frame_labels(info, lambda label: int(label != "bckg"), 0, **how)
        return [np.flatnonzero(row).tolist() for row in labels]

    assert marked(gapped) == [[], [], list(range(5, 18))]
    assert marked(gapped, per_channel=False) == [list(range(5, 18))] * 3
    assert marked(plain) == [list(range(20))] * 2


def test_shards_hold_whole_recordings(data):
    shards = make(data).shards(5)
    assert [[info.recording for info in shard] for shard in shards] == [["a", "a"], ["b"]]


def test_features_are_redone_only_when_options_or_samples_change(data):
    def archives(features):
        return {path: path.stat().st_mtime_ns for path in (features.path / "data").iterdir()}

    first = archives(make(data))
    assert archives(make(data, nj=2)) == first
    second = archives(make(data, combination=1))
    write(DataDir.load(data).recordings["b"].path, head(6, ["F7-T3", "FP1-F7"]))
    third = archives(make(data, combination=1))
    assert len({*first, *second, *third}) == 6 and len(third) == 2


@pytest.mark.parametrize("spoil", [lambda rows: rows[1:], lambda rows: rows + rows[:1]])
def test_row_34_features_must_match_the_utterances(data, spoil):
    class Spoiling(Runner):
        def run(self, *arguments, **keywords):
            return [spoil(rows) for rows in super().run(*arguments, **keywords)]

    with pytest.raises(IctusError, match=r"[79] feature matrices for 8 utterances, first at p\+a"):
        make_feats(data, options=FeatureOptions.load(), runner=Spoiling(nj=1))
    assert not (data / "feats.scp").exists()


def test_row_34_a_table_that_lost_a_row_is_refused(data):
    info = make(data).stretches[0]
    write_table(data / "feats.scp", dict(list(read_table(data / "feats.scp").items())[:-1]))
    with pytest.raises(IctusError, match="lacks 1 utterances"):
        FeatureSet(data).read(info)


def test_an_electrode_that_has_gone_is_an_error(data):
    write(DataDir.load(data).recordings["b"].path, head(6, ["FP1-F7"]))
    with pytest.raises(IctusError, match=r"b\.edf: F7-T3 cannot be derived"):
        make(data)


def test_cmvn_statistics_equal_kaldi_s(tmp_path, root):
    golden = root / "tests/data/kaldi"
    feats = dict(read_ark(golden / "train_feats.txt"))
    with ArkWriter(tmp_path / "f.ark") as ark:
        write_table(tmp_path / "feats.scp", {k: ark.write(k, m) for k, m in feats.items()})
        write_table(tmp_path / "vad.scp", {k: ark.write(k, np.ones(320)) for k in feats})
    speakers = read_table(golden / "spk2utt")
    write_table(tmp_path / "utt2spk", {u: s for s, us in speakers.items() for u in us.split()})
    write_table(tmp_path / "wav.scp", dict.fromkeys(feats, "unread.wav"))
    write_table(tmp_path / "reco2dur", dict.fromkeys(feats, 32))
    write_json(tmp_path / "front_end.json", FrontEnd.raw(CHAIN, 30).to_dict())
    subprocess.run([root / "steps/compute_cmvn_stats.sh", "--nj", "2", tmp_path], check=True)
    ours = dict(read_ark(tmp_path / "cmvn.scp"))
    assert list(ours) == ["spkA", "spkB"]
    for speaker, expected in read_ark(golden / "cmvn.txt"):
        np.testing.assert_allclose(ours[speaker], expected, rtol=1e-5)


def test_cmvn_is_off_unless_asked_for_and_follows_the_features(data):
    make(data)
    compute_cmvn_stats(data, runner=Runner(nj=1))
    features = FeatureSet(data)
    assert features.read(features.stretches[2]).feats[..., 7].mean() > 5
    features = make(data, cmvn=True, combination=5)
    frames = np.hstack([features.read(info).feats for info in features.stretches[:2]])
    np.testing.assert_allclose(frames.mean(axis=(0, 1)), np.zeros(9), atol=1e-4)
    np.testing.assert_allclose(frames.std(axis=(0, 1)), np.ones(9), atol=1e-4)


def test_another_front_end_gets_a_directory_of_its_own(data, capsys):
    runner, own = Runner(nj=1), make(data).front_end
    assert features_for(data, own, runner) == data
    raw = FrontEnd.raw(load_montage("referential"), 50)
    other = FeatureSet(features_for(data, raw, runner))
    assert "left out 1 of 2 recordings (0.00 h, 1 seizures), such as b" in capsys.readouterr().err
    assert (other.path.parent, other.front_end, FeatureSet(data).front_end) == (
        data.parent,
        raw,
        own,
    )
    assert other.read(other.stretches[0]).feats.shape == (4, 80, 5)
    with pytest.raises(IctusError, match="no EEG pairs"):
        features_for(data, replace(own, montage=Montage("back", ("O1-O2",))), runner)


@pytest.mark.parametrize("format", ["wav", "flac"])
def test_exported_audio_goes_back_through_make_feats(data, tmp_path, format):
    before = make(data)
    export_audio(data, tmp_path / "as audio", format=format, runner=Runner(nj=2))
    after = make(tmp_path / "as audio")
    expected = dict(read_ark(before.path / "feats.scp"))
    found = dict(read_ark(after.path / "feats.scp"))
    assert list(found) == list(expected)
    assert read_table(after.path / "text") == read_table(data / "text")
    for key, feats in found.items():
        assert np.abs(feats - expected[key])[15:-15].mean() < 0.01


def test_exported_wav_is_what_kaldi_reads(data, tmp_path, root):
    subprocess.run([root / "utils/export_audio.sh", data, tmp_path / "out"], check=True)
    path = read_table(tmp_path / "out/wav.scp")["a+FP1-F7"]
    with wave.open(path) as file:
        assert file.getparams()[:4] == (1, 2, 250, round(24.5 * 250))
    samples = kaldi_native_io.read_wave(path).data.numpy()[0]
    expected = open_recording(DataDir.load(data).recordings["a"].path, CHAIN).read(20.5, 24.5, 250)[
        1
    ]
    np.testing.assert_allclose(samples[-1000:] / 4, expected - np.median(expected), atol=0.13)
    assert not samples[2000:-1000].any()


def test_a_plain_kaldi_directory_of_audio(tmp_path):
    samples = np.random.default_rng(0).normal(0, 30, 1500).astype(np.int16)
    soundfile.write(tmp_path / "u.wav", samples, 500)
    write_table(tmp_path / "wav.scp", {"u": tmp_path / "u.wav"})
    write_table(tmp_path / "utt2spk", {"u": "s"})
    features = make(tmp_path, kind="raw", rate=500, high_freq=250)
    stored = features.read(features.stretches[0]).feats
    assert stored.shape == (1, 30, 50)
    assert np.abs(stored.ravel() - samples).mean() < 2


def test_compressed_features_are_small_near_and_the_same_front_end(data):
    def size(features):
        return sum(path.stat().st_size for path in (features.path / "data").glob("feats.*"))

    plain = make(data)
    wanted, plain_size = plain.read(plain.stretches[0]), size(plain)
    packed = make(data, compress=True)
    assert packed.front_end == plain.front_end and size(packed) < plain_size / 3
    found = packed.read(packed.stretches[0]).feats
    assert (abs(found - wanted.feats) <= np.ptp(wanted.feats, axis=1, keepdims=True) / 100).all()
    np.testing.assert_array_equal(packed.read(packed.stretches[0], 7, 31).feats, found[:, 7:31])
    with kaldi_native_io.RandomAccessFloatMatrixReader(f"scp:{data / 'feats.scp'}") as reader:
        np.testing.assert_allclose(reader[wanted.utterances[0]], found[0], atol=1e-5)

    waves = FrontEnd.raw(CHAIN, 250)
    copy = FeatureSet(features_for(data, waves, Runner(nj=1)))
    direct = next(stretches_of(open_recording(copy.data.recordings["a"].path, CHAIN), waves))
    error = abs(copy.read(copy.stretches[0]).feats - direct.feats).max()
    assert 0 < error < np.ptp(direct.feats) / 65535
