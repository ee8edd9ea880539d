"""The fixed-size input, and the drawing of examples."""

from types import SimpleNamespace

import numpy as np
import pytest

from ictus.base.errors import IctusError
from ictus.features.feature_set import StretchInfo
from ictus.features.front_end import FrontEnd
from ictus.features.lfcc import Lfcc
from ictus.features.stretch import Stretch
from ictus.nnet import window_examples
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.sampling import WindowSampler
from ictus.nnet.window_examples import WindowExamples
from ictus.signal.montage import load_montage
from tiny_networks import options_of

BANANA = FrontEnd.load(load_montage("banana"))
CHANNELS = BANANA.montage.channels


def numbered(channels, count=20):
    """Dimension 0 holds the channel's place in the montage, and dimension 1 the frame's."""
    feats = np.zeros((len(channels), count, 26), np.float32)
    feats[..., 0] = np.array([CHANNELS.index(name) for name in channels])[:, None]
    feats[..., 1] = np.arange(count)
    return Stretch("r", "p", 0, channels, channels, feats, np.ones(feats.shape[:2], bool))


class Corpus(SimpleNamespace):
    """A FeatureSet of numbered stretches, each given as (patient, frames, seizure, channels)."""

    def __init__(self, *rows):
        infos = [StretchInfo(str(k), r[0], 0, r[1], r[3], r[3]) for k, r in enumerate(rows)]
        patients = sorted({row[0] for row in rows})
        super().__init__(front_end=BANANA, dim=26, path="data", stretches=infos, patients=patients)
        self.seizures = [row[2] for row in rows]

    def frame_labels(self, info, *_, per_channel):
        return np.isin(np.arange(info.num_frames), self.seizures[int(info.recording)])[None].astype(
            np.int8
        )

    def read(self, info, first=0, last=None):
        whole = numbered(info.channels, info.num_frames)
        cut = {name: getattr(whole, name)[:, first:last] for name in ("feats", "usable")}
        return Stretch(**vars(whole) | cut)


def test_the_nearest_good_channel_stands_in():
    stretch = numbered(tuple(name for name in reversed(CHANNELS) if name != "P4-O2"))
    stretch.usable[stretch.channels.index("FZ-CZ"), 5:] = False
    stretch.usable[:, 19] = False
    frames = MontageInput(BANANA).arrange(stretch)
    early, late = (
        {
            c: CHANNELS[int(k)]
            for c, k in zip(CHANNELS, frames[t, :, 0], strict=True)
            if c != CHANNELS[int(k)]
        }
        for t in (0, 10)
    )
    assert early == {"P4-O2": "T6-O2"}
    assert late.keys() == {"P4-O2", "FZ-CZ"}
    assert late["FZ-CZ"] in ("F3-C3", "F4-C4")
    assert np.isnan(frames[19]).all()
    assert (frames[:19, :, 1] == np.arange(19)[:, None]).all()


def test_padding_and_gain_give_the_features_of_such_eeg():
    samples = 50 * np.random.default_rng(0).normal(size=25 * 41).astype(np.float32)
    head, lfcc = MontageInput(BANANA), Lfcc(BANANA.options)
    frames = lfcc(samples)[:, None]
    np.testing.assert_allclose(
        head.cut(frames, -40, 0)[:, 0], lfcc(samples[::-1].copy()), atol=1e-3
    )
    np.testing.assert_allclose(head.amplified(frames, 20)[:, 0], lfcc(10 * samples), atol=1e-2)


def test_raw_padding_reflects_the_samples_however_far():
    samples = np.arange(15, dtype=np.float32)
    cut = MontageInput(FrontEnd.raw(BANANA.montage, 50)).cut(samples.reshape(3, 1, 5), -8, 11)
    np.testing.assert_array_equal(cut.ravel(), np.pad(samples, 40, "symmetric"))


def test_mirroring_gives_the_eeg_of_a_mirrored_head():
    montage = load_montage("tcp22")
    left = {"FP1": 1, "F7": 2, "T3": 4, "T5": 7, "O1": 11, "A1": 16, "C3": 22, "F3": 29, "P3": 37}
    right = dict(
        zip(["FP2", "F8", "T4", "T6", "O2", "A2", "C4", "F4", "P4"], left.values(), strict=True)
    )

    def derived(active):
        pairs = (name.split("-") for name in montage.channels)
        return np.float32([active.get(a, 0) - active.get(b, 0) for a, b in pairs])[None, :, None]

    mirrored = MontageInput(FrontEnd.raw(montage, 50)).mirrored(derived(left))
    np.testing.assert_array_equal(mirrored, derived(right))


@pytest.mark.parametrize("bytes_kept", [0, 1 << 30])
def test_examples_are_balanced_centred_and_rightly_labelled(monkeypatch, bytes_kept):
    monkeypatch.setattr(window_examples, "_SMALL_CORPUS_BYTES", bytes_kept)
    corpus = Corpus(("a", 3000, range(1000, 1200), CHANNELS))
    examples = WindowExamples(corpus, options_of("cnn_lstm", window=5, span=3, batch_size=60))
    frames, labels = examples.read(next(examples.plans(0, np.random.default_rng(0))))
    centres = frames[:, 25::10, 0, 1][:, :3]
    assert frames.shape == (60, 70, 18, 26)
    np.testing.assert_array_equal(labels, (centres >= 1000) & (centres < 1200))
    assert labels.mean() == pytest.approx(0.5, abs=0.05)


def test_channels_length_and_place_say_nothing_of_the_class():
    corpus = Corpus(
        ("a", 25, range(25), CHANNELS[:14]),
        ("a", 300, range(300), CHANNELS[:14]),
        ("b", 90, (), CHANNELS),
        ("b", 900, (), CHANNELS[2:]),
    )
    examples = WindowExamples(corpus, options_of("cnn_lstm", span=2, batch_size=40))
    frames, labels = examples.read(next(examples.plans(0, np.random.default_rng(0))))
    assert (labels[0::2] == 0).all()
    assert (labels[1::2] == 1).all()
    for giveaway in (frames[:, 0, :, 0], np.diff(frames[:, :, 0, 1])):
        np.testing.assert_array_equal(giveaway[0::2], giveaway[1::2])


@pytest.mark.parametrize(("balance", "share"), [(0, 0.1), (0.5, 0.25), (1, 0.5)])
def test_patient_balance(balance, share):
    corpus = Corpus(("a", 200, range(100), CHANNELS), ("b", 1800, range(900), CHANNELS))
    rows, _ = WindowSampler(corpus, corpus.stretches, balance).draw(
        4000, 1, np.random.default_rng(0)
    )
    assert np.mean(rows[:, 0] == 0) == pytest.approx(share, abs=0.02)


def test_a_curriculum_begins_with_the_easy_seconds():
    corpus = Corpus(("a", 1000, range(500), CHANNELS))
    easy = np.arange(100) % 5 == 0
    options = options_of("cnn_mlp", curriculum_epochs=1)
    examples = WindowExamples(corpus, options, {corpus.stretches[0]: easy})
    first, second = (next(examples.plans(k, np.random.default_rng(0)))[0] for k in (0, 1))
    assert easy[(first[:, 3] + 5) // 10].mean() > 0.95 > 0.5 > easy[(second[:, 3] + 5) // 10].mean()


def test_one_class_alone_is_refused():
    corpus = Corpus(("a", 100, (), CHANNELS))
    with pytest.raises(IctusError, match="has no seizure"):
        WindowSampler(corpus, corpus.stretches)
