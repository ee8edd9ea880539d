"""Compiled inner loops of the Gaussian mixtures.

Blocks are laid out (Gaussian, frame), so each loop runs along frames and vectorises. Signatures
are explicit: the kernels then load on import, once, and forked jobs inherit them.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ictus.base.kernels import kernel

_FAST: dict[str, Any] = {
    "fastmath": {"contract", "nsz", "arcp", "nnan"},
    "error_model": "numpy",
}
_F = np.float32
# Terms this far below the largest add nothing, and smaller ones would become slow denormals.
_LOWEST_EXPONENT = _F(-40.0)
_LOG2_E = _F(1.4426950408889634)
_ROUNDER = _F(1.5 * 2**23)  # adding it leaves the nearest whole number in the lowest bits
# A polynomial for 2 ** x on [-0.5, 0.5], good to 3e-6.
_C1, _C2, _C3, _C4 = _F(0.693121034), _F(0.240223490), _F(0.055921976), _F(0.009666369)


@intrinsic
def _float_from_bits(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float32))

    return types.float32(types.int32), generate


@intrinsic
def _bits_of_float(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int32))

    return types.int32(types.float32), generate


@kernel(inline="always", **_FAST)
def _exp(x: Any) -> Any:
    """exp(x) for x <= 0. Unlike libm's, it vectorises."""
    power = max(x * _LOG2_E, _LOWEST_EXPONENT)
    shifted = power + _ROUNDER
    rest = power - (shifted - _ROUNDER)
    fraction = _F(1.0) + rest * (_C1 + rest * (_C2 + rest * (_C3 + rest * _C4)))
    # numba adds the first argument of each intrinsic.
    exponent = np.int32(_bits_of_float(shifted) << np.int32(23))  # type: ignore[call-arg]
    return _float_from_bits(np.int32(_bits_of_float(fraction) + exponent))


@kernel(inline="always", **_FAST)
def _column_maxima(block: Any, first: int, last: int, peak: Any) -> None:
    """Four rows at a time: one at a time compiles to masked stores, which are slow on AMD."""
    peak[:] = -3e38
    for top in range(first, last, 4):
        a, b = block[top], block[min(top + 1, last - 1)]
        c, d = block[min(top + 2, last - 1)], block[min(top + 3, last - 1)]
        for frame in range(len(peak)):
            peak[frame] = max(max(a[frame], b[frame], peak[frame]), max(c[frame], d[frame]))


@kernel("void(f4[:, ::1], i8[::1], f4[:, ::1])", **_FAST)
def log_sum_by_pdf(block: Any, offsets: Any, out: Any) -> None:
    """out[frame, p] = log sum exp of rows offsets[p]:offsets[p + 1]."""
    frames = block.shape[1]
    peak, total = np.empty(frames, np.float32), np.empty(frames, np.float32)
    for pdf in range(len(offsets) - 1):
        first, last = offsets[pdf], offsets[pdf + 1]
        _column_maxima(block, first, last, peak)
        total[:] = 0
        for top in range(first, last - 3, 4):
            a, b, c, d = block[top], block[top + 1], block[top + 2], block[top + 3]
            for frame in range(frames):
                highest = peak[frame]
                pair = _exp(a[frame] - highest) + _exp(b[frame] - highest)
                total[frame] += pair + (_exp(c[frame] - highest) + _exp(d[frame] - highest))
        for top in range(last - (last - first) % 4, last):
            a = block[top]
            for frame in range(frames):
                total[frame] += _exp(a[frame] - peak[frame])
        for frame in range(frames):
            out[frame, pdf] = peak[frame] + np.log(total[frame])


@kernel("f8(f4[:, ::1], f4[::1])", **_FAST)
def to_posteriors(block: Any, weights: Any) -> float:
    """Make each column a posterior that sums to its weight. Returns the weighted log-likelihood."""
    gaussians, frames = block.shape
    peak, total = np.empty(frames, np.float32), np.zeros(frames, np.float32)
    _column_maxima(block, 0, gaussians, peak)
    for gaussian in range(gaussians):
        row = block[gaussian]
        for frame in range(frames):
            row[frame] = _exp(row[frame] - peak[frame])
            total[frame] += row[frame]
    loglike = 0.0
    for frame in range(frames):
        loglike += weights[frame] * (peak[frame] + np.log(total[frame]))
        total[frame] = weights[frame] / total[frame]
    for gaussian in range(gaussians):
        row = block[gaussian]
        for frame in range(frames):
            row[frame] *= total[frame]
    return loglike


@kernel("void(f4[:, ::1], f4[:, ::1])", **_FAST)
def expand(feats: Any, out: Any) -> None:
    """Each row becomes [x, x * x, 1], which makes a Gaussian's log-density a dot product."""
    dim = feats.shape[1]
    for frame in range(feats.shape[0]):
        for index in range(dim):
            value = feats[frame, index]
            out[frame, index] = value
            out[frame, dim + index] = value * value
        out[frame, 2 * dim] = 1
