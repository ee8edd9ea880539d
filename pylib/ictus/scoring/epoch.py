"""EPOCH and kappa: both sides sampled at the middle of each epoch."""

from collections.abc import Sequence

from ictus.io.spans import Span
from ictus.scoring.tracks import Track

Matrix = list[list[int]]  # reference class, hypothesis class


def _samples_until(time: float, epoch: float) -> int:
    """How many of the times epoch / 2 + k * epoch are at most `time`, to the last bit."""
    count = int(time / epoch + 0.5)
    while epoch / 2 + count * epoch <= time:
        count += 1
    while count and epoch / 2 + (count - 1) * epoch > time:
        count -= 1
    return count


def add_epochs(
    matrix: Matrix, reference: Track, hypothesis: Track, epoch: float, gaps: Sequence[Span] = ()
) -> None:
    """Count the samples between boundaries without visiting them. A boundary's goes leftwards."""
    holes = [(_samples_until(start, epoch), _samples_until(stop, epoch)) for start, stop in gaps]
    i = j = done = 0
    while i < len(reference) and j < len(hypothesis):
        (_, ref_stop, ref_kind), (_, hyp_stop, hyp_kind) = reference[i], hypothesis[j]
        until = _samples_until(min(ref_stop, hyp_stop), epoch)
        matrix[ref_kind][hyp_kind] += until - done
        for first, last in holes:
            matrix[ref_kind][hyp_kind] -= max(0, min(last, until) - max(first, done))
        done = until
        i += ref_stop <= hyp_stop
        j += hyp_stop <= ref_stop


def class_kappa(matrix: Matrix, kind: int) -> float:
    """NEDC's kappa of one class. Confusions among the other classes are left out."""
    agreed = matrix[kind][kind]
    missed = sum(matrix[kind]) - agreed
    added = sum(row[kind] for row in matrix) - agreed
    others = sum(row[index] for index, row in enumerate(matrix)) - agreed
    if not agreed + missed + added + others:
        return 0.0
    return kappa([[agreed, missed], [added, others]])


def kappa(matrix: Matrix) -> float:
    """Cohen's kappa; 1 where both sides hold one and the same class."""
    count = sum(map(sum, matrix))
    agreed = sum(row[index] for index, row in enumerate(matrix))
    chance = sum(
        sum(row) * sum(column)
        for row, column in zip(matrix, zip(*matrix, strict=True), strict=True)
    )
    return (count * agreed - chance) / (count**2 - chance) if count**2 != chance else 1.0
