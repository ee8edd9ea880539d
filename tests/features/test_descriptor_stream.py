"""The seizure descriptors as a stream of frames for the chain."""

import numpy as np
import pytest

from ictus.corpora.data_dir import DataDir
from ictus.features.compute import compute_frames
from ictus.features.descriptor_stream import GROWTH_WITH_GAIN, describe
from ictus.features.front_end import FeatureOptions
from ictus.signal.recording import open_recording
from simulated import make_data


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    sizes = {f"{split}_patients": 1 for split in ("train", "dev", "eval")}
    data = DataDir.load(make_data(tmp_path_factory.mktemp("stream"), **sizes) / "dev")
    return open_recording(next(iter(data.recordings.values())).path, data.montage)


def frames(recording, start, stop, **settings):
    options = FeatureOptions.load(**settings)
    feats, usable = compute_frames(recording, options, start, stop)
    assert feats.shape == (*usable.shape, options.dim)
    return feats


def test_the_added_stream_is_the_lfccs_and_then_each_seconds_descriptors(recording):
    both = frames(recording, 0, 60, kind="lfcc+descriptors")
    np.testing.assert_array_equal(both[..., :26], frames(recording, 0, 60))
    waves = frames(recording, 0, 60, kind="raw", rate=100)
    wanted = describe(waves, np.ones((len(waves), 60), bool))
    np.testing.assert_array_equal(both[..., 26:], wanted.repeat(10, axis=1))


@pytest.mark.parametrize(("start", "stop"), [(0, 20), (30, 45.3), (41, 60)])
def test_a_cut_leaves_no_trace(recording, start, stop):
    whole = frames(recording, 0, 60, kind="descriptors")[:, start * 10 : round(stop * 10)]
    np.testing.assert_allclose(frames(recording, start, stop, kind="descriptors"), whole, atol=0.01)


def test_a_gain_moves_the_descriptors_as_training_assumes():
    waves = np.random.default_rng(0).normal(0, 50, (3, 200, 10)).astype(np.float32)
    quiet, loud = (describe(waves * gain, np.ones((3, 20), bool)) for gain in (1, np.e))
    np.testing.assert_allclose(np.median(loud - quiet, axis=(0, 1)), GROWTH_WITH_GAIN, atol=0.01)
