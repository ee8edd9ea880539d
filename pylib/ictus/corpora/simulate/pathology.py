"""Seizures of each of Temple's types, abnormal backgrounds, and an invented pre-ictal state.

They are caricatures: enough to exercise a classifier, and no evidence that it works on patients.
"""

import numpy as np
from numpy.random import Generator

from ictus.corpora.simulate.artifacts import muscle
from ictus.corpora.simulate.head import Patient, Signal, field
from ictus.corpora.simulate.seizures import focal_seizure, generalised_seizure
from ictus.corpora.simulate.waves import Pattern, Wave, rhythm, taper, wander


def _discharge(
    patient: Patient, t: Signal, hz: Signal | float, sharpness: float, where: Signal, rng: Generator
) -> Signal:
    size = patient.amplitude * patient.seizure_strength * rng.uniform(0.8, 1.2)
    return size * rhythm(t, hz, sharpness, rng) * np.outer(where, taper(t, 0.3, 0.3))


def absence(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """Large, regular spikes and waves at 3 Hz, which start and stop at once."""
    where = 2.5 * field("FZ", 1.2)
    return Wave(_discharge(patient, t, rng.uniform(2.8, 3.2), 0.8, where, rng), "absz")


def tonic(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """Low, fast activity everywhere."""
    hz = rng.uniform(18, 24) * (1 - 0.2 * t / t[-1])
    return Wave(_discharge(patient, t, hz, 0.1, 0.7 * field("CZ", 1.5), rng), "tnsz")


def tonic_clonic(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """A rhythm that slows, under muscle that is steady at first and then comes in jerks."""
    progress = t / t[-1]
    brain = _discharge(patient, t, 10 - 7 * progress, 0.5, field("CZ", 1.5), rng)
    jerks = np.where(progress < 0.35, 1, np.sin(np.pi * rng.uniform(2, 3) * t) ** 4)
    return Wave(brain + 4 * jerks * muscle(patient, t, rng).signal, "tcsz")


def complex_partial(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """Smooth, slowing theta over both temporal lobes."""
    where = 1.5 * (field("T3", 0.45) + field("T4", 0.45))
    hz = rng.uniform(5, 6) * (1 - 0.3 * t / t[-1])
    return Wave(_discharge(patient, t, hz, 0.15, where, rng), "cpsz")


def simple_partial(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """A fast rhythm that stays under one central electrode."""
    where = 1.5 * field("C3" if int(patient.focus[-1]) % 2 else "C4", 0.3)
    return Wave(_discharge(patient, t, rng.uniform(12, 15), 0.3, where, rng), "spsz")


SEIZURES_BY_TYPE: tuple[Pattern, ...] = (
    focal_seizure,
    generalised_seizure,
    complex_partial,
    absence,
    tonic,
    tonic_clonic,
    simple_partial,
)


def focal_slowing(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """Irregular delta that persists over the patient's focus."""
    hz = rng.uniform(1.5, 3) * np.exp(0.25 * wander(t, 1, rng))
    size = patient.amplitude * rng.uniform(1.5, 2.5) * np.exp(0.3 * wander(t, 3, rng))
    return Wave(rhythm(t, hz, 0.3, rng) * np.outer(field(patient.focus, 0.7), size))


def preictal(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """A diffuse beta rhythm that grows towards its end. No such sign is known in patients."""
    size = patient.amplitude * 0.4 * (t / t[-1])
    return Wave(size * rhythm(t, rng.uniform(17, 20), 0.0, rng))
