"""The simulated scalp, and what differs from one patient to the next."""

import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.floating[Any]]

# Seen from above: x to the right, y to the nose, the temporal chain on the unit circle.
_LEFT = {
    "FP1": (-0.31, 0.95),
    "F7": (-0.81, 0.59),
    "F3": (-0.41, 0.51),
    "A1": (-1.3, 0.05),
    "T3": (-1.0, 0.0),
    "C3": (-0.5, 0.0),
    "T5": (-0.81, -0.59),
    "P3": (-0.41, -0.51),
    "O1": (-0.31, -0.95),
}
_RIGHT = {f"{name[:-1]}{int(name[-1]) + 1}": (-x, y) for name, (x, y) in _LEFT.items()}
_PLACES = _LEFT | _RIGHT | {"FZ": (0.0, 0.5), "CZ": (0.0, 0.0), "PZ": (0.0, -0.5)}
ELECTRODES = tuple(_PLACES)
POSITIONS = np.array(list(_PLACES.values()))


def seeded(*keys: object) -> np.random.Generator:
    """A generator that depends on the keys alone, so that adding a patient changes no other."""
    return np.random.default_rng([zlib.crc32(str(key).encode()) for key in keys])


def distances(place: str | tuple[float, float]) -> Signal:
    """From an electrode or a point to every electrode."""
    return np.hypot(*(POSITIONS - (_PLACES[place] if isinstance(place, str) else place)).T)


def field(place: str | tuple[float, float], radius: float) -> Signal:
    """How strongly each electrode sees a source under `place`, from 0 to 1."""
    return np.exp(-0.5 * (distances(place) / radius) ** 2)


def derive(signals: Signal, pairs: tuple[str, ...]) -> Signal:
    """Bipolar channels such as "FP1-F7" from (electrode, sample)."""
    first, second = np.array([[ELECTRODES.index(e) for e in pair.split("-")] for pair in pairs]).T
    return signals[first] - signals[second]


@dataclass(frozen=True)
class Patient:
    name: str
    seed: int
    amplitude: float  # of the background at one electrode, RMS in uV
    slope: float  # the background's amplitude falls as frequency ** -slope
    alpha_hz: float
    alpha_strength: float
    mains_hz: float
    mains_uv: float
    restlessness: float  # scales how often artifacts come
    focus: str
    generalised: bool
    onset_hz: float
    seizure_strength: float  # seizure amplitude over background amplitude
    gains: tuple[float, ...]  # skull and contact, for each electrode

    @classmethod
    def draw(cls, name: str, seed: int = 0) -> Self:
        rng = seeded(seed, name)
        return cls(
            name=name,
            seed=seed,
            amplitude=rng.uniform(14, 26),
            slope=rng.uniform(0.85, 1.1),
            alpha_hz=rng.uniform(8, 11.5),
            alpha_strength=rng.uniform(0.3, 1.3),
            mains_hz=float(rng.choice([50, 60])),
            mains_uv=rng.uniform(0, 2),
            restlessness=rng.uniform(0.6, 1.5),
            focus=str(rng.choice(["T3", "T4", "F7", "F8", "T5", "T6", "F3", "F4", "C3", "C4"])),
            generalised=bool(rng.random() < 0.35),
            onset_hz=rng.uniform(5, 9),
            seizure_strength=rng.uniform(1.2, 2.4),
            gains=tuple(rng.uniform(0.85, 1.15, len(ELECTRODES))),
        )
