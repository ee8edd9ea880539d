"""DPALIGN: the edit distance between the two sequences of classes, with times discarded."""

from collections.abc import Iterator, Sequence

Penalties = tuple[float, float, float]  # insertion, deletion, substitution

_SENTINEL = -1
_PAIR, _INSERT, _DELETE = range(3)
_CELLS_WORTH_NUMPY = 500_000


def _moves(reference: list[int], hypothesis: list[int], penalties: Penalties) -> Iterator[bytes]:
    """For each reference symbol, the last move of the cheapest way to each column."""
    insertion, deletion, substitution = penalties
    costs = [0.0]
    for _ in hypothesis:
        costs.append(costs[-1] + insertion)
    for wanted in reference:
        above, left = costs, costs[0] + deletion
        costs, row = [left], [_DELETE]
        for given, diagonal, up in zip(hypothesis, above, above[1:], strict=False):
            cost, move = (diagonal if given == wanted else diagonal + substitution), _PAIR
            if left + insertion < cost:
                cost, move = left + insertion, _INSERT
            if up + deletion < cost:
                cost, move = up + deletion, _DELETE
            left = cost
            costs.append(cost)
            row.append(move)
        yield bytes(row)


def _moves_by_row(
    reference: list[int], hypothesis: list[int], penalties: Penalties
) -> Iterator[bytes]:
    """The same for long sequences. It adds in another order, so sums must be free of rounding."""
    import numpy as np

    insertion, deletion, substitution = penalties
    pairing = {wanted: substitution * np.not_equal(hypothesis, wanted) for wanted in set(reference)}
    costs = ramp = np.arange(len(hypothesis) + 1.0) * insertion
    for wanted in reference:
        paired, best = costs[:-1] + pairing[wanted], costs + deletion
        np.minimum(best[1:], paired, out=best[1:])
        costs = np.minimum.accumulate(best - ramp) + ramp
        unpaired = np.where(costs[:-1] + insertion == costs[1:], _INSERT, _DELETE)
        row = np.where(paired == costs[1:], _PAIR, unpaired)
        yield bytes([_DELETE]) + row.astype(np.uint8).tobytes()


def align(
    reference: Sequence[int], hypothesis: Sequence[int], penalties: Penalties
) -> list[tuple[int | None, int | None]]:
    """The cheapest alignment, last column first. Ties go to pairing, then to insertion."""
    wanted, given = [*reference, _SENTINEL], [*hypothesis, _SENTINEL]
    i, j = len(wanted), len(given)
    by_row = i * j > _CELLS_WORTH_NUMPY and all(penalty * 64 % 1 == 0 for penalty in penalties)
    rows = (_moves_by_row if by_row else _moves)(wanted, given, penalties)
    moves, columns = [bytes([_INSERT]) * (j + 1), *rows], []
    while i or j:
        move = moves[i][j]
        i, j = i - (move != _INSERT), j - (move != _DELETE)
        columns.append(
            (None if move == _INSERT else wanted[i], None if move == _DELETE else given[j])
        )
    return columns[1:]  # without the sentinels
