"""Layers, and the networks at their published sizes."""

from typing import get_args

import numpy as np
import pytest
import torch
from scipy.interpolate import CloughTocher2DInterpolator
from torch import nn

from ictus.base.errors import IctusError
from ictus.features.front_end import FrontEnd
from ictus.nnet import scalp
from ictus.nnet.ascent import convolutions_of, preferred_inputs
from ictus.nnet.convolutions import Autoencoder
from ictus.nnet.electrodes import projected
from ictus.nnet.gan import Discriminator, Gan, Generator, as_signals, generate
from ictus.nnet.layers import activation, initialise
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.noise import Noise
from ictus.nnet.options import Activation, Initialiser
from ictus.nnet.recurrent import ConvRecurrent
from ictus.signal.montage import load_montage
from ictus.systems import cnn_gru, cnn_mlp, dcgan, img_clstm, resnet
from tiny_networks import options_of

KINDS = {
    "cnn_lstm": ConvRecurrent,
    "cnn_gru": cnn_gru.CnnGru,
    "cnn_mlp": cnn_mlp.CnnMlp,
    "resnet": resnet.Resnet,
    "img_clstm": img_clstm.ImgClstm,
    "dcgan": Discriminator,
}


def published(system, montage="tcp22", combination=16, **values):
    options, montage = options_of(system, **values), load_montage(montage)
    front_end = FrontEnd.load(montage, combination=combination)
    if system == "img_clstm":
        front_end = img_clstm.front_end(options)
    elif system == "dcgan":
        front_end = dcgan.front_end(montage, options)
    torch.manual_seed(0)
    return KINDS[system](MontageInput(front_end), options).eval()


def inputs_of(network, kinds):
    """The shape that each layer of these kinds is given, for one window."""
    shapes = []
    for layer in network.modules():
        if isinstance(layer, kinds):
            layer.register_forward_pre_hook(lambda _, given: shapes.append(tuple(given[0].shape)))
    with torch.no_grad():
        assert network(torch.zeros(1, network.window_frames, *network.head.shape)).shape == (
            1,
            1,
            2,
        )
    return shapes


@pytest.mark.parametrize(("system", "cell"), [("cnn_lstm", nn.LSTM), ("cnn_gru", nn.GRU)])
def test_recurrent_shapes(system, cell):
    network = published(system)
    assert network.along_time.weight.shape == (16, 384, 3)
    assert inputs_of(network, (nn.Conv2d, nn.MaxPool1d, cell, nn.Linear)) == [
        *((210, 1, 26, 22), (210, 16, 13, 11), (210, 32, 6, 5)),
        *((1, 16, 210), (1, 26, 16), (1, 26, 128), (1, 256)),
    ]


def test_img_clstm_shapes():
    network = published("img_clstm")
    assert network.along_time.weight.shape == (16, 1024, 3)
    assert inputs_of(network, (nn.Conv2d, nn.MaxPool1d, nn.LSTM, nn.Linear)) == [
        *((200, 3, 32, 32), (200, 16, 16, 16), (200, 32, 8, 8)),
        *((1, 16, 200), (1, 25, 16), (1, 25, 64), (1, 128)),
    ]


def test_cnn_mlp_shapes():
    assert inputs_of(published("cnn_mlp"), (nn.Conv2d, nn.Linear)) == [
        *((1, 26, 70, 22), (1, 16, 70, 22), (1, 16, 35, 11), (1, 32, 35, 11)),
        *((1, 32, 17, 5), (1, 64, 17, 5), (1, 1024), (1, 512)),
    ]


def test_resnet_shapes():
    network = published("resnet")
    shapes = inputs_of(network, (nn.Conv2d, nn.Linear))
    assert (len(shapes), shapes[0]) == (14, (1, 26, 70, 22))
    assert [layer.out_channels for layer in convolutions_of(network)] == [32] * 7 + [64] * 6


def test_dcgan_shapes():
    judge = published("dcgan")
    assert inputs_of(judge, (nn.Conv2d, nn.Linear)) == [
        *((1, 250, 7, 22), (1, 32, 7, 22), (1, 32, 4, 11), (1, 64, 4, 11), (1, 768))
    ]
    generator = Generator(judge.head, options_of("dcgan"))
    assert generator.dense.weight.shape == (78848, 100)
    assert [layer.out_channels for layer in generator.body[2::3]] == [512, 512, 256, 250]
    signals = generate(Gan(judge, generator), [0])
    spectrum = np.abs(np.fft.rfft(signals))
    assert signals.shape == (1, 22, 7 * 250)
    assert spectrum[..., 25 * 7 + 1 :].max() < 1e-4 * spectrum.max()


def test_dcgan_images_keep_the_samples_in_order():
    signals = torch.randn(22, 1750)
    windows = signals.unflatten(1, (70, 25)).transpose(0, 1)[None]
    assert torch.equal(as_signals(published("dcgan").images(windows))[0] * 8, signals)


@pytest.mark.parametrize("system", ["cnn_lstm", "cnn_mlp", "resnet"])
def test_input_sizes_follow_montage_and_features(system):
    network = published(system, "banana", combination=1, window=1)
    assert network.score(np.zeros((3, 18, 7), np.float32)).shape == (1,)


@pytest.mark.parametrize("system", ["cnn_lstm", "img_clstm"])
def test_shared_frames_give_what_the_plain_network_gives(system):
    network = published(system, window=3, filters=(2, 3), row_bias=True)
    nn.init.normal_(network.along_time.bias)
    frames = torch.randn(75, *network.head.shape).numpy()
    expected = []
    with torch.no_grad():
        for window in network.normalise(network.padded(frames)).unfold(0, 30, 10).movedim(3, 1):
            flat = network.body(network.images(window[None])).movedim(1, 3).flatten(1)
            values = network.along_time(nn.functional.pad(flat.T[None], (1, 1)))
            values = nn.functional.max_pool1d(nn.functional.elu(values), 8).transpose(1, 2)
            for layer in network.recurrent:
                values, (last, _) = layer(values)
            both = network.output(last.flatten()).sigmoid()
            expected.append(both[1] / both.sum())
    assert len(expected) == 8
    np.testing.assert_allclose(network.score(frames), expected, atol=1e-6)


@pytest.mark.parametrize("system", KINDS)
def test_the_autoencoder_reaches_every_convolution(system):
    values = {"window": 1, "filters": (2, 3)}
    network = published(system, **values)
    errors = Autoencoder(network, options_of(system, **values))(
        torch.randn(2, 10, *network.head.shape)
    )
    errors.sum().backward()
    assert errors.shape == (2,)
    assert all(layer.weight.grad is not None for layer in convolutions_of(network))


def test_ascent_finds_a_planted_pattern():
    network = published("cnn_lstm", window=1, filters=(1,))
    (layer,) = convolutions_of(network)
    layer.weight.data[0, 0] = torch.tensor([-1.0, 2, -1])  # answers to alternating columns
    image = preferred_inputs(network, layer, 1)[0, 0]
    assert np.mean(image[:, 1:] * image[:, :-1]) < -0.7 < 0.5 < np.mean(image[1:] * image[:-1])


def test_the_scalp_map_is_clough_tocher():
    samples = dict(zip(scalp.ELECTRODES, np.random.default_rng(0).normal(size=17), strict=True))
    image = scalp.scalp_map(scalp.ELECTRODES, 32) @ list(samples.values())
    grid = np.meshgrid(np.linspace(-1, 1, 32), np.linspace(1, -1, 32))
    for colour, names in enumerate(scalp.COLOURS):
        surface = CloughTocher2DInterpolator(projected(names), [samples[n] for n in names], 0)
        np.testing.assert_allclose(image[..., colour], surface(*grid), atol=1e-4)
    np.testing.assert_allclose(
        projected(["CZ", "C3", "T4", "FZ"]), [[0, 0], [-0.5, 0], [1, 0], [0, 0.5]], atol=1e-9
    )
    with pytest.raises(IctusError, match="referential"):
        scalp.scalp_map(load_montage("banana").channels, 32)


@pytest.mark.parametrize("name", get_args(Initialiser))
def test_initialisers_have_their_variance(name):
    variances = {"orthogonal": 1 / 300, "lecun": 1 / 300, "variance": 1 / 300, "he": 2 / 300}
    variances |= {"glorot": 2 / 400, "random": 0.05**2 / 3, "truncated": 0.05**2 * 0.774}
    torch.manual_seed(0)
    initialise(layer := nn.Linear(300, 100), name)
    assert layer.weight.var().item() == pytest.approx(variances[name.split("_")[0]], rel=0.04)
    peak = (layer.weight.abs().max() / layer.weight.std()).item()
    assert (peak < 1.8) == name.endswith("uniform")


@pytest.mark.parametrize("name", get_args(Activation))
def test_activations_commute_with_max_pooling(name):
    assert (activation(name)(torch.linspace(-5, 5, 101)).diff() >= 0).all()


def test_noise_keeps_the_mean_and_is_off_in_decoding():
    torch.manual_seed(0)
    ones = torch.ones(50, 4, 20, 20)
    dropped, noisy = Noise(dropout=0.25)(ones), Noise(deviation=0.2)(ones)
    found = [(dropped == 0).float().mean(), dropped.mean(), noisy.mean(), noisy.std()]
    np.testing.assert_allclose(found, [0.25, 1, 1, 0.2], atol=0.01)
    assert Noise(0.25, 0.2).eval()(ones) is ones
