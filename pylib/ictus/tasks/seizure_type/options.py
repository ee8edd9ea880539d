"""The settings of the task and of its two networks."""

from dataclasses import dataclass

from ictus.base.errors import IctusError
from ictus.base.options import Options, option
from ictus.features.front_end import FrontEnd
from ictus.tasks.excerpts.options import NetworkOptions
from ictus.tasks.excerpts.windows import Windowing

TASK = "seizure_type"
TYPES_FILE = "types.json"


@dataclass(frozen=True, kw_only=True)
class Types(Options):
    conf_name = "seizure_types"

    classes: tuple[str, ...] = option("the labels to tell apart")
    shift: float = option("seconds from one 1 s frame to the next", at_least=0.01)
    high_freq: float = option("the signal is low-passed here, in Hz", at_least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if len({name for name in self.classes if name == name.lower()}) < max(2, len(self.classes)):
            raise IctusError("--classes must hold two or more different labels, in lower case")

    def windowing(self, front_end: FrontEnd) -> Windowing:
        return Windowing(front_end, 1, self.shift)


@dataclass(frozen=True, kw_only=True)
class TypeNetOptions(NetworkOptions):
    filters: int = option("filters in each of the two convolutions", at_least=1)
    kernel: int = option("their size", at_least=1)
    dilation: int = option("spacing of the first one's taps", at_least=1)
    separable: bool = option("filter each channel alone and then mix; false convolves all at once")


@dataclass(frozen=True, kw_only=True)
class WaveformOptions(TypeNetOptions):
    conf_name = "type_waveform"


@dataclass(frozen=True, kw_only=True)
class SpectrogramOptions(TypeNetOptions):
    conf_name = "type_spectrogram"

    fft_size: int = option("samples in each Fourier transform", at_least=2)
    overlap: int = option("samples that neighbouring transforms share", at_least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.overlap >= self.fft_size:
            raise IctusError("--overlap must be less than --fft-size")


NETWORKS: dict[str, type[TypeNetOptions]] = {
    kind.conf_name: kind for kind in (WaveformOptions, SpectrogramOptions)
}
