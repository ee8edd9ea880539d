"""Discharges, and the artifacts that Temple's event corpora label."""

import numpy as np
from numpy.random import Generator

from ictus.corpora.simulate.artifacts import electrode_pop, muscle
from ictus.corpora.simulate.head import ELECTRODES, Patient, Signal, field
from ictus.corpora.simulate.waves import Wave, coloured_noise, rhythm, taper


def _bump(t: Signal, centre: float, width: float) -> Signal:
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def _sharp_and_slow(t: Signal, peak: float, width: float) -> Signal:
    """A negative peak, its overshoot, and a slow wave after them."""
    overshoot = 0.45 * _bump(t, peak + 2.5 * width, 1.5 * width)
    return overshoot - _bump(t, peak, width) - 0.4 * _bump(t, peak + 0.2, 0.07)


def _periodic(t: Signal, period: float, width: float, rng: Generator) -> Signal:
    peaks = np.arange(0.2, t[-1] - 0.2, period)
    peaks += rng.normal(0, 0.04 * period, len(peaks))
    return np.sum([rng.uniform(0.8, 1.2) * _sharp_and_slow(t, at, width) for at in peaks], axis=0)


def spike(patient: Patient, t: Signal, rng: Generator) -> Wave:
    shape = _sharp_and_slow(t, 0.45 * t[-1], rng.uniform(0.008, 0.014))
    size = patient.amplitude * rng.uniform(7, 13)
    return Wave(size * np.outer(field(patient.focus, 0.4), shape), "spsw")


def lateralised_discharges(patient: Patient, t: Signal, rng: Generator) -> Wave:
    shape = _periodic(t, rng.uniform(0.7, 1.1), rng.uniform(0.025, 0.035), rng)
    size = patient.amplitude * rng.uniform(7, 12)
    return Wave(size * np.outer(field(patient.focus, 0.6), shape), "pled")


def generalised_discharges(patient: Patient, t: Signal, rng: Generator) -> Wave:
    shape = _periodic(t, rng.uniform(0.45, 0.7), rng.uniform(0.018, 0.028), rng)
    size = patient.amplitude * rng.uniform(9, 15)
    return Wave(size * np.outer(field((0.0, 0.4), 0.8), shape), "gped")


def eye_movement(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """A blink, or a glance aside and back, which pulls F7 and F8 opposite ways."""
    if rng.random() < 0.6:
        where, shape = field((0.0, 1.15), 0.4), _bump(t, t[-1] / 2, rng.uniform(0.08, 0.13))
        return Wave(rng.uniform(150, 280) * np.outer(where, shape), "eyem")
    where = rng.choice([-1, 1]) * (field((-0.7, 0.9), 0.35) - field((0.7, 0.9), 0.35))
    return Wave(rng.uniform(120, 220) * np.outer(where, taper(t, 0.15, 0.3)), "eyem")


def chewing(patient: Patient, t: Signal, rng: Generator) -> Wave:
    bites = np.sin(np.pi * rng.uniform(1.1, 1.7) * t) ** 4
    return Wave(3 * muscle(patient, t, rng).signal * bites, "chew")


def shivering(patient: Patient, t: Signal, rng: Generator) -> Wave:
    tremor = rhythm(t, rng.uniform(10, 14), 0.5, rng) * taper(t, 0.2, 0.2)
    return Wave(patient.amplitude * rng.uniform(1.5, 2.5) * tremor, "shiv")


def loose_electrode(patient: Patient, t: Signal, rng: Generator) -> Wave:
    """A pop, and then large slow swings on the same electrode."""
    pop = electrode_pop(patient, t, rng).signal
    swings = coloured_noise((1, len(t)), 1 / t[1], lambda hz: hz / (1 + hz) ** 2.5, rng)
    loose = np.arange(len(ELECTRODES))[:, None] == np.abs(pop[:, 0]).argmax()
    return Wave(pop + rng.uniform(60, 120) * loose * swings * taper(t, 0.1, 0.1), "elec")


def any_artifact(patient: Patient, t: Signal, rng: Generator) -> Wave:
    pattern = (muscle, chewing, loose_electrode)[rng.integers(3)]
    return Wave(pattern(patient, t, rng).signal, "artf")
