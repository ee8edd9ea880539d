"""Kaldi's compressed matrices: one or two bytes a value, within a stored range."""

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

TOKENS = ("CM", "CM2", "CM3")
HEADER_LAYOUT = "<ffii"
# In "CM" these codes stand for each column's minimum, quartiles and maximum.
_KNOTS = (0, 64, 192, 255)
_SHARES = np.array([np.interp(np.arange(256), _KNOTS, knot) for knot in np.eye(len(_KNOTS))])
_FEWEST_ROWS_FOR_QUARTILES = 9


class Header(NamedTuple):
    token: str
    lowest: float
    span: float
    rows: int
    columns: int

    @property
    def is_damaged(self) -> bool:
        return min(self.rows, self.columns) < 0 or not np.isfinite([self.lowest, self.span]).all()

    @property
    def body_bytes(self) -> int:
        return (
            self.columns * {"CM": 8 + self.rows, "CM2": 2 * self.rows, "CM3": self.rows}[self.token]
        )


@np.errstate(over="ignore", invalid="ignore")
def decode(header: Header, body: NDArray[np.uint8], wanted: slice) -> NDArray[np.float32]:
    """The wanted rows of the matrix."""
    token, lowest, span, rows, columns = header
    if token != "CM":
        codes = body.view("<u2" if token == "CM2" else "u1").reshape(rows, columns)[wanted]
        return (lowest + span / np.iinfo(codes.dtype).max * codes).astype(np.float32)
    levels = lowest + span / 65535 * body[: 8 * columns].view("<u2").reshape(columns, 4)
    codes = body[8 * columns :].reshape(columns, rows)[:, wanted]
    values = (levels @ _SHARES).astype(np.float32)  # by column and code
    return values.take(np.ascontiguousarray(codes.T) + 256 * np.arange(columns))


def encode(matrix: NDArray[np.floating], two_bytes: bool = False) -> bytes:
    """The bytes after the binary mark, by default as `copy-feats --compress=true` writes them."""
    rows, columns = matrix.shape
    lowest = float(matrix.min()) if matrix.size else 0.0
    span = (float(matrix.max()) - lowest if matrix.size else 0.0) or 1.0
    header = struct.pack(HEADER_LAYOUT, lowest, span, rows, columns)
    fine: NDArray[Any] = (matrix - lowest) / span * 65535
    if two_bytes or rows < _FEWEST_ROWS_FOR_QUARTILES:
        return b"CM2 " + header + np.rint(fine).clip(0, 65535).astype("<u2").tobytes()
    fine = np.ascontiguousarray(fine.T)
    levels = np.rint(np.sort(fine)[:, [0, rows // 4, 3 * (rows // 4), -1]])
    for knot in range(4):  # Kaldi needs them strictly increasing
        floor = levels[:, knot - 1] + 1 if knot else 0
        levels[:, knot] = np.clip(levels[:, knot], floor, 65532 + knot)
    codes = np.zeros_like(fine)
    for knot, count in enumerate(np.diff(_KNOTS).tolist()):
        low, high = levels[:, knot, None], levels[:, knot + 1, None]
        codes += ((fine - low) * (count / (high - low))).clip(0, count)
    return b"CM " + header + levels.astype("<u2").tobytes() + np.rint(codes).astype("u1").tobytes()
