"""Two depthwise-separable convolutions, over a frame's waveform or its spectrogram."""

import torch
from torch import Tensor, nn

from ictus.base.errors import IctusError
from ictus.nnet.layers import initialise
from ictus.nnet.noise import Noise
from ictus.tasks.excerpts.network import Standardise
from ictus.tasks.excerpts.windows import Windowing, Windows
from ictus.tasks.seizure_type.options import SpectrogramOptions, TypeNetOptions

_LEAST_POWER = 1e-6  # uV^2; keeps the logarithm finite
_EPSILON = 1e-3  # of the batch norm: Keras's, in which the networks were published


class Spectrogram(nn.Module):
    """(window, sample, channel, 1) to (window, time, channel, frequency) in dB."""

    taper: Tensor

    def __init__(self, size: int, overlap: int) -> None:
        super().__init__()
        self._shift = size - overlap
        self.register_buffer("taper", torch.hann_window(size), persistent=False)

    def forward(self, windows: Tensor) -> Tensor:
        pieces = windows[..., 0].unfold(1, len(self.taper), self._shift)
        spectra = torch.fft.rfft(pieces * self.taper)
        return 10 * (spectra.real.square() + spectra.imag.square() + _LEAST_POWER).log10()


def _convolution(
    inputs: int, kernel: tuple[int, int], dilation: int, options: TypeNetOptions
) -> list[nn.Module]:
    if not options.separable:
        return [nn.Conv2d(inputs, options.filters, kernel, dilation=dilation)]
    depthwise = nn.Conv2d(inputs, inputs, kernel, dilation=dilation, groups=inputs, bias=False)
    return [depthwise, nn.Conv2d(inputs, options.filters, 1)]


class TypeNet(nn.Module):
    """The channels are an image's colours. A waveform is an image of one row."""

    def __init__(self, windowing: Windowing, classes: int, options: TypeNetOptions) -> None:
        super().__init__()
        samples, channels, _ = windowing.shape
        self.view: nn.Module = nn.Identity()
        sides, kernel, pool, between = [samples], (1, options.kernel), (1, 2), 0.0
        rows = 1
        if isinstance(options, SpectrogramOptions):
            self.view, rows = (
                Spectrogram(options.fft_size, options.overlap),
                options.fft_size // 2 + 1,
            )
            sides = [rows, (samples - options.overlap) // (options.fft_size - options.overlap)]
            kernel, pool, between = (options.kernel, options.kernel), (2, 2), options.dropout
        if min(sides) - (options.kernel - 1) * (options.dilation + 1) < 2:
            size = " by ".join(map(str, sides))
            raise IctusError(f"--kernel and --dilation reach too far for a frame of {size}")
        self.standardise = Standardise(rows)
        self.body = nn.Sequential(
            *_convolution(channels, kernel, options.dilation, options),
            nn.ReLU(),
            Noise(between),
            *_convolution(options.filters, kernel, 1, options),
            nn.ReLU(),
            Noise(options.dropout),
            nn.AvgPool2d(pool),
        )
        self.top = nn.Sequential(
            nn.BatchNorm1d(options.filters, _EPSILON), nn.Linear(options.filters, classes)
        )
        initialise(self, "glorot_uniform")

    def fit_normalisation(self, windows: Windows) -> None:
        self.standardise.fit(self.view(torch.from_numpy(windows)).numpy())

    def images(self, windows: Tensor) -> Tensor:
        """(window, channel, frequency, time), kept channels-last: faster on a CPU."""
        values = self.standardise(self.view(windows))
        return values.permute(0, 3, 1, 2).contiguous().movedim(3, 1)

    def forward(self, windows: Tensor) -> Tensor:
        return self.top(self.body(self.images(windows)).mean(dim=(2, 3)))


def count_parameters(network: TypeNet) -> int:
    """As Keras counts them: with the batch norm's running means and variances."""
    running = (one for one in network.top.buffers() if one.ndim)
    return sum(one.numel() for one in (*network.parameters(), *running))
