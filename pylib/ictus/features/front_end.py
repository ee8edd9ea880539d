"""The settings that turn a recording into frames. A model carries them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

from ictus.base.errors import IctusError
from ictus.base.options import Conf, Options, flag, option
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.signal.montage import Montage

NUM_DESCRIPTORS = 77
_MAX_RATE = 4000
_MAX_SIZE = 8192  # of a transform, or of a window in frames


class Combination(NamedTuple):
    """What joins the cepstra: energies, and derivatives up to an order."""

    energies: tuple[str, ...]
    order: int
    ed_delta_delta: bool = True


_ENERGIES = ((), ("ef",), ("et",), ("ed",), ("ef", "ed"))
COMBINATIONS = dict(
    enumerate(
        [
            *(Combination(energies, order) for order in range(3) for energies in _ENERGIES),
            Combination(("ef", "ed"), 2, ed_delta_delta=False),
        ],
        start=1,
    )
)


@dataclass(frozen=True, kw_only=True)
class FeatureOptions(Options):
    conf_name = "features"

    kind: Literal["lfcc", "raw", "descriptors", "lfcc+descriptors"] = option(
        "lfcc; raw for the samples of each 0.1 s; descriptors; or lfcc+descriptors for both"
    )
    rate: int = option("sampling rate in Hz, a multiple of 10", at_least=20)
    high_freq: float = option("top of the band in Hz; the signal is low-passed here", at_least=1)
    window: float = option("length of a frame's window in seconds", at_least=0.1)
    fft_size: int = option("points of the Fourier transform", at_least=2)
    num_filters: int = option("triangular filters from 0 Hz to --high-freq", at_least=2)
    num_ceps: int = option("cepstra kept, from c1 on", at_least=1)
    combination: int = option("energies and derivatives: 1 to 16 of the feature study")
    energy_window: int = option("frames over which differential energy is taken", at_least=3)
    delta_window: int = option("frames in the regression for first derivatives", at_least=3)
    delta_delta_window: int = option("frames in that for second derivatives", at_least=3)
    cmvn: bool = option("normalise each patient's features by their mean")
    norm_vars: bool = option("with --cmvn, by their variance too")
    compress: bool = option("store a byte a value, as Kaldi does; two for raw samples", False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rate % FRAMES_PER_SECOND or self.rate > _MAX_RATE:
            raise IctusError(f"--rate must be a multiple of 10 up to {_MAX_RATE}, not {self.rate}")
        if self.combination not in COMBINATIONS:
            raise IctusError(f"--combination must be 1 to 16, not {self.combination}")
        for name in ("energy_window", "delta_window", "delta_delta_window"):
            if getattr(self, name) % 2 == 0 or getattr(self, name) > _MAX_SIZE:
                raise IctusError(f"{flag(name)} must be an odd number of frames below {_MAX_SIZE}")
        if self.kind != "raw":
            self._check_spectrum()

    def _check_spectrum(self) -> None:
        if not self.window * self.rate <= self.fft_size <= _MAX_SIZE:
            raise IctusError(f"--fft-size must be from --window times --rate up to {_MAX_SIZE}")
        if self.high_freq > self.rate / 2:
            raise IctusError(f"--high-freq must be at most half of --rate, {self.rate / 2:g}")
        if self.num_ceps >= self.num_filters:
            raise IctusError("--num-ceps must be less than --num-filters")
        if 2 * self.high_freq / (self.num_filters + 1) <= self.rate / self.fft_size:
            raise IctusError("a filter would be empty; raise --fft-size or lower --num-filters")

    def to_dict(self) -> dict[str, Any]:
        """How features are stored is no part of what they are, so a model takes them either way."""
        return {name: value for name, value in super().to_dict().items() if name != "compress"}

    @property
    def hop(self) -> int:
        return self.rate // FRAMES_PER_SECOND

    @property
    def dim(self) -> int:
        if self.kind == "raw":
            return self.hop
        energies, order, ed_delta_delta = COMBINATIONS[self.combination]
        lfccs = (self.num_ceps + len(energies)) * (order + 1) - (not ed_delta_delta)
        return lfccs * ("lfcc" in self.kind) + NUM_DESCRIPTORS * ("descriptors" in self.kind)


@dataclass(frozen=True)
class FrontEnd:
    montage: Montage
    options: FeatureOptions

    @classmethod
    def load(cls, montage: Montage, conf: Conf | None = None, **overrides: Any) -> Self:
        """The settings of conf/features.conf, with `overrides` on top."""
        return cls(montage, (conf or Conf()).load(FeatureOptions, **overrides))

    @classmethod
    def raw(cls, montage: Montage, rate: int, **overrides: Any) -> Self:
        """Waveforms: a frame is the samples of its 0.1 s, less the slow baseline."""
        return cls.load(montage, kind="raw", rate=rate, **overrides)

    def with_options(self, **changes: Any) -> Self:
        return replace(self, options=replace(self.options, **changes))

    @property
    def dim(self) -> int:
        return self.options.dim

    def to_dict(self) -> dict[str, Any]:
        montage = {"name": self.montage.name, "channels": list(self.montage.channels)}
        return {"montage": montage, "options": self.options.to_dict()}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        try:
            name, channels = values["montage"]["name"], values["montage"]["channels"]
            montage = Montage(str(name), tuple(map(str, channels)))
            return cls(montage, FeatureOptions.from_dict(values["options"]))
        except (KeyError, TypeError) as error:
            raise IctusError(f"the stored front end is damaged: {error!r}") from error
