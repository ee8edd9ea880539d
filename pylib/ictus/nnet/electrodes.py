"""Where the electrodes of the 10-20 system lie, on a head that is a unit sphere."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def _point(from_vertex: float, from_nose: float) -> NDArray[np.float64]:
    """(right, front, up) for two angles in degrees; the second grows towards the right ear."""
    polar, azimuth = np.radians([from_vertex, from_nose])
    return np.array([*np.sin(polar) * np.array([np.sin(azimuth), np.cos(azimuth)]), np.cos(polar)])


def opposite(electrode: str) -> str:
    """The same site on the other side: odd numbers are left, and even ones right."""
    return re.sub(r"\d+$", lambda n: str(int(n[0]) + (1 if int(n[0]) % 2 else -1)), electrode)


def _positions() -> dict[str, NDArray[np.float64]]:
    angles = {"CZ": (0, 0), "FZ": (45, 0), "PZ": (45, 180), "C4": (45, 90), "A2": (120, 90)}
    angles |= {name: (90, 18 + 36 * k) for k, name in enumerate(("FP2", "F8", "T4", "T6", "O2"))}
    right = {name: _point(*pair) for name, pair in angles.items()}
    for name, inner, outer in (("F4", "FZ", "F8"), ("P4", "PZ", "T6")):
        between = right[inner] + right[outer]
        right[name] = between / np.linalg.norm(between)
    return {opposite(name): point * [-1, 1, 1] for name, point in right.items()} | right


POSITIONS = _positions()


def projected(electrodes: Sequence[str]) -> NDArray[np.float64]:
    """(right, front) in the azimuthal equidistant projection about CZ; the T3-T4 ring is at 1."""
    points = np.array([POSITIONS[name] for name in electrodes])
    radius, angle = np.arccos(points[:, 2]) / (np.pi / 2), np.arctan2(points[:, 1], points[:, 0])
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def nearest_channels(channels: Sequence[str]) -> NDArray[np.intp]:
    """Row c lists all channels, from c itself to the farthest.

    A pair lies half-way between its electrodes. Nearness in the montage's order settles ties,
    and stands in for distance when a channel has no 10-20 electrode.
    """
    sites = [[POSITIONS[e] for e in name.split("-") if e in POSITIONS] for name in channels]
    places = np.arange(len(channels))
    apart = np.abs(places - places[:, None]).astype(float)
    if all(sites):
        centres = np.array([np.mean(points, axis=0) for points in sites])
        apart = np.linalg.norm(centres - centres[:, None], axis=2) + 1e-6 * apart
    return np.argsort(apart, axis=1, kind="stable")


def mirrored_channels(channels: Sequence[str]) -> tuple[list[int], list[int]]:
    """Each channel's counterpart across the midline (itself if it has none), and its polarity."""
    known = {
        tuple(name.split("-"))[::sign]: (index, sign)
        for sign in (-1, 1)
        for index, name in enumerate(channels)
    }
    found = [
        known.get(tuple(map(opposite, name.split("-"))), (index, 1))
        for index, name in enumerate(channels)
    ]
    return [index for index, _ in found], [sign for _, sign in found]
