"""How the EEG is shown, and the text files that keep a reader's settings and montages."""

import dataclasses
import math
import os
import re
import shlex
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args, get_origin, get_type_hints
from urllib.parse import unquote

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.base.options import Conf, Options, flag, option, parse_value, unknown_option
from ictus.base.toolkit import shipped_root, toolkit_root
from ictus.signal.montage import Montage, load_montage

RAW = "raw"
SENSITIVITIES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200)  # µV/mm
LONGEST_PAGE = 300  # seconds
_LEAST_IF_ON = {"sensitivity": 0.01, "low_cut": 0.05, "high_cut": 1, "notch": 10}
_LIMITS = {"page_seconds": LONGEST_PAGE, "detrend": 60, "fir_taps": 8191, "pixels_per_mm": 20}
_MONTAGE_ALIASES = {"average": "referential", "tcp": "tcp22"}


@dataclass(frozen=True, kw_only=True)
class ViewOptions(Options):
    conf_name = "view"

    montage: str = option("the montage's name, or raw for the signals as stored", "banana")
    sensitivity: float = option("sensitivity in µV/mm; 0 fits the recording", 0.0, at_least=0)
    page_seconds: float = option("seconds on a page", 10.0, at_least=0.5)
    gains: tuple[str, ...] = option("gains of single channels, as ECG:0.5", ())
    negative_up: bool = option("negative is up", True)
    other_signals: bool = option("ECG and other signals under a montage", True)
    pixels_per_mm: float = option("pixels in a millimetre of this screen", 3.78, at_least=1)
    low_cut: float = option("low cut in Hz, or 0 for none", 1.0, at_least=0)
    high_cut: float = option("high cut in Hz, or 0 for none", 70.0, at_least=0)
    notch: float = option("notch in Hz, or 0 for none", 0.0, at_least=0)
    detrend: float = option("detrend over so many seconds, or 0", 0.0, at_least=0)
    rhythm: Literal["all", "delta", "theta", "alpha", "beta"] = option("the rhythm to keep", "all")
    fir: Literal["off", "pass", "stop"] = option("a custom FIR passes or stops its band", "off")
    fir_low: float = option("the band's lower edge in Hz", 2.0, at_least=0)
    fir_high: float = option("the band's upper edge in Hz", 20.0, at_least=0)
    fir_taps: int = option("the FIR's taps, an odd number", 257, at_least=3)
    fir_window: Literal["hamming", "hann", "blackman"] = option("the FIR's window", "hamming")
    trends: tuple[Literal["score", "spectrogram", "aeeg", "energy", "plugins"], ...] = option(
        "trends to show", ("score", "spectrogram", "aeeg", "energy", "plugins")
    )
    spectrogram_range: tuple[float, ...] = option(
        "the spectrogram's lowest and highest dB; empty fits the recording", ()
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self.to_dict().items():
            if isinstance(value, float | int) and value > (limit := _LIMITS.get(name, 1e6)):
                raise IctusError(f"{flag(name)} must be at most {limit:g}, not {value:g}")
        for name, least in _LEAST_IF_ON.items():
            if 0 < getattr(self, name) < least:
                raise IctusError(f"{flag(name)} must be 0 or at least {least:g}")
        if self.high_cut and self.low_cut >= self.high_cut:
            raise IctusError("the low cut must be below the high cut")
        if self.fir_low >= self.fir_high or self.fir_taps % 2 == 0:
            raise IctusError("the custom FIR needs its low edge below its high, and odd taps")
        limits = self.spectrogram_range
        if limits and not (len(limits) == 2 and -200 < limits[0] < limits[1] < 200):
            raise IctusError("--spectrogram-range is two numbers of dB, the lower first")
        self.channel_gains()

    @classmethod
    def from_texts(cls, texts: Mapping[str, str]) -> Self:
        """From values spelt as in a conf file, which is how the page sends them."""
        hints, names = get_type_hints(cls), [field.name for field in dataclasses.fields(cls)]
        values = {}
        for name, text in texts.items():
            if name not in names:
                raise IctusError(unknown_option(name, names))
            try:
                values[name] = parse_value(hints[name], text)
            except ValueError as error:
                raise IctusError(f"{flag(name)}: {error}") from error
        return cls(**values)

    def channel_gains(self) -> dict[str, float]:
        """By the channel's name, in which spaces and commas are spelt as in a URL."""
        gains = {}
        for entry in self.gains:
            name, _, gain = entry.rpartition(":")
            if not (name and re.fullmatch(r"\d*\.?\d+", gain) and 0 < float(gain) < math.inf):
                raise IctusError(f"--gains: expected CHANNEL:GAIN, as ECG:0.5, not {entry!r}")
            gains[unquote(name)] = float(gain)
        return gains


def described_settings() -> dict[str, dict[str, Any]]:
    """What the page needs in order to build a form of them."""
    hints = get_type_hints(ViewOptions)
    return {
        field.name: {
            "help": field.metadata["help"],
            "choices": get_args(hint) if get_origin(hint := hints[field.name]) is Literal else (),
        }
        for field in dataclasses.fields(ViewOptions)
    }


def user_folder(variable: str, fallback: str) -> Path:
    """Our folder under one of the XDG base directories."""
    return Path(os.environ.get(variable) or Path.home() / fallback) / "ictus"


class Preferences:
    """A conf directory with view.conf and the reader's own montage_<name>.conf files."""

    def __init__(self, folder: Path | None = None, montage: str | None = None) -> None:
        """`montage`, a name or a file, is shown first whatever the settings say."""
        self.folder = (folder or user_folder("XDG_CONFIG_HOME", ".config")).absolute()
        self._first = montage and _MONTAGE_ALIASES.get(montage.lower(), montage)
        self._named: dict[str, Montage] = {}
        if self._first and self._first != RAW and self._first not in self._montage_files():
            own = load_montage(self._first, Conf((self.folder,)))
            self._first, self._named = own.name, {own.name: own}

    def settings(self) -> ViewOptions:
        first = {"montage": self._first} if self._first else {}
        return Conf((self.folder,)).load(ViewOptions, **first)

    def save_settings(self, settings: ViewOptions) -> Path:
        lines = []
        for field in dataclasses.fields(settings):
            value = getattr(settings, field.name)
            text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
            text = text.lower() if isinstance(value, bool) else " ".join(text.split())
            lines.append(f"{flag(field.name)}={shlex.quote(text)}  # {field.metadata['help']}\n")
        write_text(path := self.folder / "view.conf", "".join(lines))
        self._first = None
        return path

    def _montage_files(self) -> dict[str, Path]:
        layers = (shipped_root() / "conf", toolkit_root() / "conf", self.folder)
        paths = (path for layer in layers for path in sorted(layer.glob("montage_*.conf")))
        return {path.stem.removeprefix("montage_"): path for path in paths}

    def montage_names(self) -> list[str]:
        return list(self._montage_files() | self._named)

    def montage(self, name: str) -> Montage | None:
        """None stands for the raw signals. The page can name only what is listed, never a file."""
        if name == RAW or name in self._named:
            return self._named.get(name)
        if (path := self._montage_files().get(name)) is None:
            raise IctusError(f"there is no montage {name!r}")
        return load_montage(path)

    def save_montage(self, name: str, text: str) -> Path:
        if not re.fullmatch(r"[a-z0-9_]{1,40}", name):
            raise IctusError("name the montage with lower-case letters, digits and _")
        path = self.folder / f"montage_{name}.conf"
        if name in (RAW, *_MONTAGE_ALIASES) or self._montage_files().get(name, path) != path:
            raise IctusError(f"{name} is one of the toolkit's montages; choose another name")
        with tempfile.TemporaryDirectory() as folder:  # checked by the reader that recipes use
            write_text(trial := Path(folder, path.name), text)
            try:
                channels = load_montage(trial).channels
            except IctusError as error:
                message = str(error).replace(f"{trial}: ", "").replace(f"{trial}:", "line ")
                raise IctusError(message) from error
        write_text(path, "".join(f"{channel}\n" for channel in channels))
        self._named.pop(name, None)
        return path
