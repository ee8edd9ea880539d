"""Kaldi's compressed matrices: one or two bytes a value, within a stored range."""

import struct
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ictus.io.kaldi_stream import KaldiReader

TOKENS = ("CM", "CM2", "CM3")
# In "CM" these codes stand for each column's minimum, quartiles and maximum.
_KNOTS = (0, 64, 192, 255)
_FEWEST_ROWS_FOR_QUARTILES = 9


def read(reader: "KaldiReader", token: str) -> NDArray[np.float32]:
    lowest, span, rows, columns = reader.unpack("<ffii")
    if rows < 0 or columns < 0 or not np.isfinite([lowest, span]).all():
        reader.fail("a compressed matrix has a damaged header")
    with np.errstate(over="ignore"):
        if token != "CM":
            codes = reader.array("<u2" if token == "CM2" else "u1", rows * columns)
            values = lowest + span / np.iinfo(codes.dtype).max * codes
            return values.reshape(rows, columns).astype(np.float32)
        levels = lowest + span / 65535 * reader.array("<u2", 4 * columns).reshape(columns, 4)
        codes = reader.array("u1", rows * columns).reshape(columns, rows)
        matrix = np.empty((rows, columns), np.float32)
        for column in range(columns):
            matrix[:, column] = np.interp(codes[column], _KNOTS, levels[column])
    return matrix


def encode(matrix: NDArray[np.floating]) -> bytes:
    """The bytes after the binary mark, in the form that `copy-feats --compress=true` picks."""
    rows, columns = matrix.shape
    lowest = float(matrix.min()) if matrix.size else 0.0
    span = (float(matrix.max()) - lowest if matrix.size else 0.0) or 1.0
    header = struct.pack("<ffii", lowest, span, rows, columns)
    fine = (matrix.astype(np.float64) - lowest) * (65535 / span)
    if rows < _FEWEST_ROWS_FOR_QUARTILES:
        return b"CM2 " + header + np.rint(fine).astype("<u2").tobytes()
    levels = np.rint(np.percentile(fine, (0, 25, 75, 100), axis=0)).T
    for knot in range(4):  # Kaldi needs them strictly increasing
        floor = levels[:, knot - 1] + 1 if knot else 0
        levels[:, knot] = np.clip(levels[:, knot], floor, 65532 + knot)
    codes = [np.interp(fine[:, column], levels[column], _KNOTS) for column in range(columns)]
    return b"CM " + header + levels.astype("<u2").tobytes() + np.rint(codes).astype("u1").tobytes()
