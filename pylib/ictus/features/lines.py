"""Taking a machine's steady spectral lines out of the EEG.

A machine's line keeps either its size or its frequency more exactly than the brain's rhythms do,
a seizure's among them. So each peak of the spectrum is followed along its own pattern over the
channels. If it is that steady, whatever is locked to its phase or to a multiple is subtracted.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from ictus.features.descriptors import RATE

_WINDOW = 2 * RATE  # a frame; one begins at each second, and its bins are 0.5 Hz apart
_FRAMES = 16  # that steadiness is judged over, ending with the one to be cleaned
_FEWEST_FRAMES = 6  # a recording's first frames are judged together
PAST, FUTURE = _FRAMES, 1
_LOWEST_BIN, _HIGHEST_BIN = 3, 40  # of a line: 1.5 to 20 Hz
_HIGHEST_HERTZ = 40  # of its harmonics
_HARMONICS = 12
_PROMINENCE = 0.25  # of a peak's mean log power over that 1 Hz to either side
# A line is removed whole up to these, and not at all from 1.5 times them.
_SIZE_SPREAD = 0.1  # in logs
_LOOSE_PHASE = 0.16  # the share of its power that one exact frequency leaves unexplained
_LARGE_MICROVOLTS = 120
_TRIED_HERTZ = 256  # frequencies tried within 1 Hz
_TAPER = np.hanning(_WINDOW + 1)[:-1].astype(np.float32)
_BLOCK_FRAMES = 100

Array = NDArray[Any]


class _Lines(NamedTuple):
    """Each is seen from one frame. All but `frame` and `share` are (line, frame of its span)."""

    frame: Array
    share: Array  # how much of it to remove, from 0 to 1
    hertz: Array
    phase: Array  # at each frame's centre, as a complex number of size 1


def _power(values: Array) -> Array:
    return np.square(values.real) + np.square(values.imag)


def _spans(frames: Array, count: int) -> tuple[Array, Array]:
    """(frame, place): the frames that each is judged over, and which of those exist."""
    spans = np.maximum(frames + 1 - _FRAMES, 0)[:, None] + np.arange(_FRAMES)
    last = np.clip(frames, min(_FEWEST_FRAMES, count) - 1, None)[:, None]
    return np.minimum(spans, last), spans <= last


def _course(near: Array, weights: Array, seen: Array) -> Array:
    """(peak, frame, bin): the strongest source in `near`, which is (peak, frame, bin, channel)."""
    rows = (near * weights[:, None, None]).reshape(len(near), _FRAMES * 3, -1)
    # Each frame counts equally, so that a burst of noise does not decide the pattern.
    parts = rows.view(np.float32).reshape(len(near), _FRAMES, -1)
    trust = np.repeat(seen / (np.einsum("pfk,pfk->pf", parts, parts) + 1e-9), 3, axis=1)
    pattern = rows[:, 1:2]
    for _ in range(3):
        course = (rows @ pattern.conj().transpose(0, 2, 1))[..., 0]
        course /= np.sqrt(_power(pattern).sum(axis=2)) + 1e-9
        pattern = (course.conj() * trust)[:, None] @ rows
    return course.reshape(len(near), _FRAMES, 3)


def _ranked(values: Array, seen: Array, level: float) -> Array:
    places = (seen.sum(axis=1, keepdims=True) * level).astype(int)
    return np.take_along_axis(np.sort(np.where(seen, values, np.inf)), places, axis=1)


def _find(spectra: Array, frames: Array, usable: Array) -> _Lines:
    spans, seen = _spans(frames, len(spectra))
    logs = np.log(1 + _power(spectra[spans.min() : spans.max() + 1, : _HIGHEST_BIN + 3]))
    means = np.zeros((len(frames), len(logs)), np.float32)
    np.put_along_axis(means, spans - spans.min(), 1 / seen.sum(axis=1, keepdims=True), axis=1)
    levels = (means @ logs.reshape(len(logs), -1)).reshape(len(frames), *logs.shape[1:])
    shown = (usable[frames] / usable[frames].sum(axis=1, keepdims=True).clip(1)).astype("f4")
    around = sliding_window_view((levels @ shown[..., None])[..., 0], 5, axis=1)
    excess = around[..., 2] - (around[..., 0] + around[..., 4]) / 2
    is_peak = (around[..., 2] > np.maximum(around[..., 1], around[..., 3])) & (excess > _PROMINENCE)
    rows, bins = np.nonzero(is_peak & (np.arange(is_peak.shape[1]) + 2 >= _LOWEST_BIN))
    spans, seen, bins = spans[rows], seen[rows], bins + 2
    if not len(rows):
        return _Lines(rows, rows, spans, spans)
    noise = (levels[rows, bins - 2] + levels[rows, bins + 2]) / 2
    near = spectra[spans[..., None], bins[:, None, None] + np.arange(-1, 2)]
    course = _course(near, shown[rows] * np.exp(-noise / 2), seen)

    sizes = np.log(_power(course).sum(axis=2) + 1e-12) / 2
    spread = _ranked(np.abs(sizes - _ranked(sizes, seen, 0.5)), seen, 0.75)[:, 0]
    # Under a Hann window three bins give a sine's frequency exactly.
    below, middle, above = np.moveaxis(np.abs(course) + 1e-9, 2, 0)
    hertz = bins[:, None] / 2 + (above - below) / (below + 2 * middle + above)
    phase = course[..., 1] / middle

    clipped = phase * np.minimum(middle, _ranked(middle, seen, 0.5) * 1.5) * seen
    fits = _power(fft.fft(clipped, _TRIED_HERTZ))
    loose = 1 - fits.max(axis=1) / (_power(clipped).sum(axis=1) * seen.sum(axis=1) + 1e-12)
    exact = (fits.argmax(axis=1) / _TRIED_HERTZ - bins / 2 + 0.5) % 1 + bins / 2 - 0.5

    # Few frames must be steadier to convince, and so must any peak beside large spikes and waves.
    largest = (levels[:, _LOWEST_BIN:].max(axis=1) * (shown > 0)).max(axis=1)[rows]
    microvolts = np.exp(largest / 2) * 4 / _WINDOW
    enough = seen.mean(axis=1) * np.minimum(1, _LARGE_MICROVOLTS / microvolts) ** 2
    by_size = np.clip(3 - 2 * spread / (_SIZE_SPREAD * enough**0.5), 0, 1)
    by_phase = np.clip(3 - 2 * loose / (_LOOSE_PHASE * enough**1.5), 0, 1)
    is_exact = (by_phase > by_size)[:, None]
    hertz = np.where(is_exact, exact[:, None], hertz)
    phase = np.where(is_exact, np.exp(2j * np.pi * hertz * (spans - spans[:, :1])), phase)
    lines = _Lines(frames[rows], np.maximum(by_size, by_phase), hertz, phase)
    return _Lines(*(values[lines.share > 0] for values in lines))


def _sines(spectra: Array, lines: _Lines, usable: Array) -> tuple[Array, Array, Array]:
    """The frame, frequency and complex size by channel of each harmonic that is there."""
    multiples = lines.hertz.max(axis=1)[:, None] * np.arange(1, _HARMONICS + 1)
    own, order = np.nonzero(multiples <= _HIGHEST_HERTZ)
    frames, order = lines.frame[own], order[:, None] + 1
    hertz, phase = lines.hertz[own] * order, (lines.phase[own] ** order).astype(np.complex64)
    spans, seen = _spans(frames, len(spectra))
    bins = np.rint(2 * hertz).astype(int)
    offsets = 2 * hertz - bins
    gains = (np.sinc(offsets) / (1 - offsets**2) * _WINDOW / 4).astype(np.float32)
    locked = spectra[spans, bins] * (phase.conj() / gains)[..., None] * usable[frames, None]
    power = _power(locked) + 1e-6
    usual = np.exp(np.log(power).mean(axis=1, keepdims=True))
    trust = seen[..., None] / np.maximum(power, 2.5 * usual)
    trust /= trust.sum(axis=1, keepdims=True)
    sizes = (trust * locked).sum(axis=1)
    # By chance alone a mean of n frames explains about 1 / n of their power.
    explained = (_power(sizes) / (trust * power).sum(axis=1)).sum(axis=1)
    chance = usable[frames].sum(axis=1).clip(1) / seen.sum(axis=1)
    share = lines.share[own] * np.where(order[:, 0] > 1, np.clip(explained / chance - 1.3, 0, 1), 1)
    now = np.arange(len(frames)), frames - spans[:, 0]
    sizes, hertz = sizes * (share * phase[now])[:, None], hertz[now]

    # A harmonic may also have been found as a line; it is subtracted once.
    kept = np.flatnonzero(share > 0)
    kept = kept[np.lexsort((hertz[kept], frames[kept]))]
    is_new = np.diff(frames[kept] * RATE + hertz[kept], prepend=-1) > 0.4
    groups = is_new.cumsum()
    kept = kept[np.lexsort((order[kept, 0], -share[kept], groups))][is_new]
    return frames[kept], hertz[kept], sizes[kept]


def without_lines(samples: NDArray[np.float32], usable: NDArray[np.bool_]) -> NDArray[np.float32]:
    """`samples` is (channel, sample) at RATE, and `usable` is (channel, second).

    A second depends on PAST seconds before its own and FUTURE after, and a recording's first
    seconds on its first seven.
    """
    cleaned, count = samples.astype(np.float32), samples.shape[1] // RATE - 1
    if count < 3:
        return cleaned
    windows = sliding_window_view(samples, _WINDOW, axis=1)[:, ::RATE]
    spectra = np.empty((count, 2 * _HIGHEST_HERTZ + 3, len(samples)), np.complex64)
    to_centre = (-1) ** np.arange(spectra.shape[1], dtype=np.float32)
    for first in range(0, count, _BLOCK_FRAMES):
        block = slice(first, first + _BLOCK_FRAMES)
        found = fft.rfft(windows[:, block] * _TAPER)[..., : spectra.shape[1]] * to_centre
        spectra[block] = found.transpose(1, 2, 0)
        lines = _find(spectra, np.arange(count)[block], usable.T)
        if not len(lines.frame):
            continue
        frames, hertz, sizes = _sines(spectra, lines, usable.T)
        for frame in np.unique(frames):
            # Frames fade into each other; the first and last stand alone at the ends.
            fade = _TAPER.copy()
            if frame == 0:
                fade[:RATE] = 1
            if frame == count - 1:
                fade = np.append(fade[:RATE], np.ones(samples.shape[1] - count * RATE, "f4"))
            own, times = frames == frame, np.arange(len(fade), dtype=np.float32) / RATE - 1
            angles = np.outer(2 * np.pi * hertz[own], times).astype(np.float32)
            waves = sizes[own].real.T @ np.cos(angles) - sizes[own].imag.T @ np.sin(angles)
            cleaned[:, frame * RATE :][:, : len(fade)] -= waves * fade
    return cleaned
