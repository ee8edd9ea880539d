"""What is not a seizure but can pass for one. Labels are NEDC's."""

import numpy as np
from numpy.random import Generator

from ictus.corpora.simulate.head import ELECTRODES, Patient, Signal, field
from ictus.corpora.simulate.waves import Pattern, Wave, coloured_noise, rhythm, taper


def blink(patient: Patient, t: Signal, rng: Generator) -> Wave:
    shape = np.sin(np.pi * (t / t[-1]) ** 0.7) ** 2
    return Wave(rng.uniform(80, 200) * np.outer(field((0.0, 1.15), 0.4), shape), "eyem")


def muscle(patient: Patient, t: Signal, rng: Generator) -> Wave:
    def band(hz: Signal) -> Signal:
        return hz**2 / (hz**2 + 20**2) / np.hypot(1, hz / 60)

    where = field("T3", 0.5) * rng.uniform(0.2, 1) + field("T4", 0.5) * rng.uniform(0.2, 1)
    noise = coloured_noise((len(ELECTRODES), len(t)), 1 / t[1], band, rng)
    return Wave(rng.uniform(10, 45) * noise * np.outer(where, taper(t, 0.2, 0.3)), "musc")


def electrode_pop(patient: Patient, t: Signal, rng: Generator) -> Wave:
    signal = np.zeros((len(ELECTRODES), len(t)))
    size = rng.choice([-1, 1]) * rng.uniform(100, 400)
    signal[rng.integers(len(ELECTRODES))] = size * np.exp(-6 * t / t[-1])
    return Wave(signal, "elpp")


def mains_burst(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """An electrode that loses contact for a while."""
    signal = np.zeros((len(ELECTRODES), len(t)))
    hum = rng.uniform(15, 60) * np.sin(2 * np.pi * patient.mains_hz * t)
    signal[rng.integers(len(ELECTRODES))] = hum * taper(t, 0.5, 0.5)
    return Wave(signal, "elst")


def rhythmic_slowing(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """As large as a seizure, but it neither evolves nor spreads."""
    where = field(str(rng.choice(["FZ", patient.focus])), rng.uniform(0.6, 1.3))
    size = patient.amplitude * rng.uniform(1.4, 2.6)
    signal = rhythm(t, rng.uniform(2.0, 5.0), rng.uniform(0.2, 0.6), rng)
    return Wave(size * signal * np.outer(where, taper(t, 1, 1)), "slow")


def temporal_theta(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """A benign rhythm of drowsiness, which on its few channels looks just like a seizure."""
    where = field(str(rng.choice(["T3", "T4"])), 0.35)
    size = patient.amplitude * rng.uniform(2.0, 3.2)
    signal = rhythm(t, rng.uniform(4.0, 6.5), rng.uniform(0.4, 0.65), rng)
    return Wave(size * signal * np.outer(where, taper(t, 0.5, 0.5)), "slow")


# Each pattern, how often it comes in a minute, and its shortest and longest length in seconds.
EVERYDAY: tuple[tuple[Pattern, float, tuple[float, float]], ...] = (
    (blink, 6.0, (0.3, 0.5)),
    (muscle, 1.2, (1.0, 8.0)),
    (electrode_pop, 0.6, (0.4, 1.5)),
    (mains_burst, 0.2, (3.0, 15.0)),
    (rhythmic_slowing, 0.5, (4.0, 16.0)),
    (temporal_theta, 0.3, (8.0, 16.0)),
)
