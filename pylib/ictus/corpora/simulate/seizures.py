"""Seizures: rhythms that build up, slow down and, if focal, spread."""

import numpy as np
from numpy.random import Generator

from ictus.corpora.simulate.head import Patient, Signal, distances, field
from ictus.corpora.simulate.waves import Wave, rhythm, taper, wander


def _envelope(patient: Patient, t: Signal, rng: Generator) -> Signal:
    size = patient.amplitude * patient.seizure_strength * rng.uniform(0.75, 1.25)
    build_up = np.interp(t / t[-1], [0, 0.35, 0.8, 1], [0.45, 1, 1, 0.6])
    return size * build_up * np.exp(0.2 * wander(t, 2, rng)) * taper(t, 0.5, 0.5)


def focal_seizure(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """Starts under the patient's focus. Most take the hemisphere or more; some stay small."""
    progress = t / t[-1]
    hz = patient.onset_hz * rng.uniform(0.9, 1.1) * (1 - 0.55 * progress)
    reach = rng.uniform(0.9, 1.6) if rng.random() < 0.8 else rng.uniform(0.45, 0.6)
    radius = np.interp(progress, [0, 0.3], [0.4, reach])
    spread = np.exp(-0.5 * (distances(patient.focus)[:, None] / radius) ** 2)
    signal = rhythm(t, hz, rng.uniform(0.35, 0.6), rng) * spread * _envelope(patient, t, rng)
    return Wave(signal, "fnsz")


def generalised_seizure(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """Spikes and waves over the whole head at once, largest in front."""
    hz = rng.uniform(3.5, 4.5) * (1 - 0.35 * t / t[-1])
    signal = rhythm(t, hz, rng.uniform(0.6, 0.75), rng) * field("FZ", 1.4)[:, None]
    return Wave(signal * _envelope(patient, t, rng), "gnsz")


def habitual_seizure(patient: Patient, t: Signal, rng: Generator) -> Wave:
    return (generalised_seizure if patient.generalised else focal_seizure)(patient, t, rng)
