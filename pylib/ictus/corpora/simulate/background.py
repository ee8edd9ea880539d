"""Resting EEG: noise that falls with frequency, a posterior alpha rhythm and mains hum."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ictus.corpora.simulate.head import ELECTRODES, Patient, Signal, field
from ictus.corpora.simulate.waves import coloured_noise, wander

_BLOCK_SECONDS = 32
_AMPLIFIER_NOISE = 0.003  # against the spectrum at 1 Hz


def _block(patient: Patient, t: Signal, rate: int, rng: Generator) -> Signal:
    slope = patient.slope + rng.normal(0, 0.06)  # drowsiness comes and goes

    def falling(hz: Signal) -> Signal:
        return hz / (hz + 0.5) * np.hypot(hz, 1.5) ** -slope / np.hypot(1, hz / 35)

    def peaked(hz: Signal) -> Signal:
        return np.exp(-0.5 * ((hz - patient.alpha_hz) / 0.5) ** 2)

    shape = (len(ELECTRODES), len(t))
    sources = coloured_noise(shape, rate, lambda hz: falling(hz) + _AMPLIFIER_NOISE, rng)
    conduction = np.array([field(name, 0.35) for name in ELECTRODES])
    conduction /= np.linalg.norm(conduction, axis=1, keepdims=True)
    posterior = patient.alpha_strength * np.stack([field("O1", 0.5), field("O2", 0.5)], axis=1)
    signal = conduction.astype(np.float32) @ sources
    signal += posterior.astype(np.float32) @ coloured_noise((2, len(t)), rate, peaked, rng)
    signal *= (patient.amplitude * np.exp(0.2 * wander(t, 6, rng))).astype(np.float32)
    return signal


def resting(patient: Patient, rate: int, rng: Generator) -> Iterator[Signal]:
    """Endless (electrode, sample) blocks of whole seconds, each faded into the next."""
    t = np.arange(_BLOCK_SECONDS * rate) / rate
    fade_in = np.sin(np.pi / 2 * t[:rate])
    pickup = patient.mains_uv * rng.lognormal(0, 0.6, len(ELECTRODES))
    hum = np.outer(pickup, np.sin(2 * np.pi * patient.mains_hz * t[:-rate])).astype(np.float32)
    tail = None
    while True:
        block = _block(patient, t, rate, rng)
        if tail is not None:
            block[:, :rate] = block[:, :rate] * fade_in + tail * np.sqrt(1 - fade_in**2)
        tail = block[:, -rate:]
        yield block[:, :-rate] + hum
