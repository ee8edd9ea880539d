from pathlib import Path

import numpy as np
import pytest
import torch

from ictus import IctusError
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet.sda import Denoiser, Sda, train_sda
from ictus.nnet.sequence_net import SequenceObjective
from ictus.nnet.sequences import StoredSequences, windows
from ictus.nnet.trainer import read_histories
from ictus.tasks.events.second_pass import AllClassOptions, SpecialistOptions


def test_published_shapes_of_the_event_networks():
    def shapes(network):
        return [tuple(layer.weight.shape) for layer in (*network.stack, network.output)]

    six_way = Sda(132, 6, AllClassOptions.load())
    assert shapes(six_way) == [(800, 820), (500, 800), (300, 500), (6, 300)]
    two_way = Sda(132, 2, SpecialistOptions.load(epochs=800))
    assert shapes(two_way) == [(100, 39), (100, 100), (100, 100), (2, 100)]
    assert two_way.seconds == 5  # three inputs, each the mean of three seconds


def test_a_layer_is_the_textbook_autoencoder_with_shifted_biases():
    torch.manual_seed(0)
    layer, x = Denoiser(5, 3), torch.rand(4, 5)
    weight = layer.weight.detach()
    y = torch.sigmoid(x @ weight.T - 0.5 * weight.sum(dim=1))
    z = torch.sigmoid(y @ weight - 0.5 * weight.sum(dim=0))
    cross_entropy = -(x * z.log() + (1 - x) * (1 - z).log()).sum(dim=1)
    torch.testing.assert_close(layer.reconstruction_loss(x - 0.5, 0.0), cross_entropy)
    assert not torch.allclose(layer.reconstruction_loss(x - 0.5, 0.3), cross_entropy)


def test_windows_are_centred_and_play_backwards_beyond_their_bounds():
    sequence = np.arange(12, dtype=np.float32).reshape(6, 2, 1)
    found = windows(sequence, np.array([[0, 3, 6], [2, 2, 4]]), 3)[..., 0]
    assert found.tolist() == [[4, 5, 6, 7, 8, 9], [5, 4, 4, 5, 6, 7]]


def test_each_class_comes_as_often_and_with_the_same_room_on_either_side():
    labels = np.repeat([0, 1, -1, 2], [100, 4, 10, 6]).astype(np.int8)
    sequences = StoredSequences(Path(), (1, 1), np.array([0, 100, 104, 120]), labels)
    options = SpecialistOptions.load(epochs=1, batch_size=30)
    objective = SequenceObjective(options, None, sequences, "abc", oversample=True)
    plans = np.concatenate([batch[0] for batch in objective.batches(0, np.random.default_rng(0))])
    rooms = [sorted(np.diff(plans[labels[plans[:, 1]] == k]).tolist()) for k in range(3)]
    assert len(plans) == 120 and len(rooms[0]) == 40
    assert rooms[0] == rooms[1] == rooms[2]
    with pytest.raises(IctusError, match="counts as d"):
        SequenceObjective(options, None, sequences, "abcd")


def test_every_layer_pretrains_at_the_published_rate_and_four_classes_are_learnt(tmp_path):
    rng = np.random.default_rng(0)
    labels = rng.integers(4, size=100).repeat(8).astype(np.int8)
    sequence = (rng.normal(size=(4, 1, 20))[labels] + rng.normal(size=(800, 1, 20))).astype("f4")
    sequence[:600].tofile(tmp_path / "sequences")
    sequences = StoredSequences(tmp_path / "sequences", (1, 20), np.array([0, 600]), labels[:600])
    options = SpecialistOptions.load(epochs=6, pretrain_epochs=6)
    with Stage(tmp_path, "train") as stage:
        network = train_sda(sequences, "abcd", options, stage, Runner(nj=1))
    histories = read_histories(tmp_path)
    assert len(histories) == 4
    assert all(rows[-1]["loss"] < rows[0]["loss"] for rows in histories.values())
    assert (network.log_posteriors(sequence[600:]).argmax(axis=1) == labels[600:]).mean() > 0.85
