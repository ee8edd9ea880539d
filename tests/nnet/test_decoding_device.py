"""Networks decode on the chosen device. Torch's "meta", which has no values, stands for a GPU."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch

from ictus.features.front_end import FrontEnd
from ictus.nnet import device
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.recurrent import ConvRecurrent
from ictus.nnet.sequence_net import Reduction, SequenceLstm
from ictus.nnet.weights import save_weights
from ictus.signal.montage import load_montage
from ictus.systems import cnn_gru, cnn_mlp, resnet, system_module
from ictus.systems.hmm_lstm import HmmLstmOptions
from ictus.tasks.excerpts.network import load_scorer
from tiny_networks import TINY, options_of

KINDS = {
    "cnn_lstm": ConvRecurrent,
    "cnn_gru": cnn_gru.CnnGru,
    "cnn_mlp": cnn_mlp.CnnMlp,
    "resnet": resnet.Resnet,
}


@pytest.fixture(autouse=True)
def meta(monkeypatch):
    """What comes back from that device is all zeros, so the classes are equally likely."""
    monkeypatch.setattr(device, "_decoding_device", lambda _: torch.device("meta"))
    monkeypatch.setattr(torch.Tensor, "cpu", lambda x: torch.zeros(x.shape) if x.is_meta else x)


@pytest.mark.parametrize("system", KINDS)
def test_window_networks(tmp_path, system):
    front_end = FrontEnd.load(load_montage("tcp22"))
    head, options = MontageInput(front_end), options_of(system, window=2, **TINY[system])
    save_weights(tmp_path / "final.npz", KINDS[system](head, options))
    model = SimpleNamespace(
        directory=tmp_path, front_end=front_end.to_dict(), options=options.to_dict()
    )
    network = system_module(system).load(model).network
    assert network.score(np.ones((30, *head.shape), np.float32)).tolist() == [0, 0, 0]


def test_sequence_networks():
    options = HmmLstmOptions.load(window=3)
    network = device.for_decoding(SequenceLstm(Reduction(4, options.pca_dim), 2, options).eval())
    np.testing.assert_allclose(np.exp(network.log_posteriors(np.ones((5, 1, 4), np.float32))), 0.5)


def test_the_networks_of_other_tasks(tmp_path):
    save_weights(tmp_path / "final.npz", torch.nn.Linear(3, 2))
    scorer = load_scorer(torch.nn.Linear(3, 2), tmp_path, "auto")
    assert scorer(np.ones((1, 3), np.float32)).tolist() == [[0, 0]]
