"""DPALIGN: the edit distance between the two sequences of classes, with times discarded."""

from collections.abc import Sequence

_SENTINEL = -1
_PAIR, _INSERT, _DELETE = range(3)


def align(
    reference: Sequence[int], hypothesis: Sequence[int], penalties: tuple[float, float, float]
) -> list[tuple[int | None, int | None]]:
    """The cheapest alignment, last column first. Ties go to pairing, then to insertion."""
    insertion, deletion, substitution = penalties
    reference, hypothesis = [*reference, _SENTINEL], [*hypothesis, _SENTINEL]
    costs = [0.0]
    for _ in hypothesis:
        costs.append(costs[-1] + insertion)
    moves = [bytearray([_INSERT]) * len(costs)]
    for wanted in reference:
        above, left = costs, costs[0] + deletion
        costs, row = [left], bytearray([_DELETE])
        for given, diagonal, up in zip(hypothesis, above, above[1:], strict=False):
            cost, move = (diagonal if given == wanted else diagonal + substitution), _PAIR
            if left + insertion < cost:
                cost, move = left + insertion, _INSERT
            if up + deletion < cost:
                cost, move = up + deletion, _DELETE
            left = cost
            costs.append(cost)
            row.append(move)
        moves.append(row)
    columns = []
    i, j = len(reference), len(hypothesis)
    while i or j:
        move = moves[i][j]
        i, j = i - (move != _INSERT), j - (move != _DELETE)
        columns.append(
            (None if move == _INSERT else reference[i], None if move == _DELETE else hypothesis[j])
        )
    return columns[1:]  # without the sentinels
