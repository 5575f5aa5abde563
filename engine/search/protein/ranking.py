"""The fast search's candidates: only the subjects that the index ranks highest, across all volumes."""

import numpy as np

from ....core.arrays import I64
from ....core.jit.kernel import kernel
from ....db.sequence_set import sequence_of
from ...seed.pairs import SCORE_BITS, read_mark
from ...side import Side, regions_of
from .indexed import marked
from .job import Job
from .sequences import Subjects

SPARE_SHARE, SPARE = 0.25, 14  # candidates beyond the limit, since the ranking is rough
_ROW_BITS = 16


def best_candidates(job: Job, first: int, end: int, everything: list[Subjects], targets: int) -> list[I64]:
    """For each volume, the starts and ends of its subjects that are among the best for a stretch of the query."""
    numbers, weights = zip(*(_weigh(job, first, end, subjects) for subjects in everything), strict=True)
    order = np.argsort(-np.concatenate(weights), kind="stable")
    chosen = np.zeros(len(order), bool)
    chosen[order[: targets + int(SPARE_SHARE * targets) + SPARE]] = True
    regions = []
    for subjects, own in zip(everything, numbers, strict=True):
        best, chosen = own[chosen[: len(own)]], chosen[len(own) :]
        regions.append(regions_of(subjects.side, best))
    return regions


def _weigh(job: Job, first: int, end: int, subjects: Subjects) -> tuple[I64, I64]:
    """A subject weighs the sum, along the query, of the square of its best ungapped score in each row of marks."""
    marks = np.concatenate(marked(job, first, end, subjects, lambda marks: marks))
    with job.context.stages.timed("ranking") as counts:
        _by_subject(marks, subjects.side)
        marks.sort()
        weights = np.empty_like(marks)
        counts["subjects"] = count = _add_up(marks, weights)
    return marks[:count], weights[:count]


@kernel
def _by_subject(marks: I64, subjects: Side) -> None:
    for k in range(len(marks)):
        row, position, score = read_mark(marks[k])
        number = sequence_of(subjects.starts, subjects.blocks, position)
        marks[k] = (number << _ROW_BITS | row) << SCORE_BITS | score


@kernel
def _add_up(keys: I64, weights: I64) -> int:
    """Leaves each subject's number in the sorted keys, and counts them."""
    count, total = 0, 0
    for k in range(len(keys)):
        key, following = keys[k], keys[k + 1] if k + 1 < len(keys) else -1
        if key >> SCORE_BITS != following >> SCORE_BITS:
            total += (key & ((1 << SCORE_BITS) - 1)) ** 2
        if key >> _ROW_BITS + SCORE_BITS != following >> _ROW_BITS + SCORE_BITS:
            keys[count], weights[count] = key >> _ROW_BITS + SCORE_BITS, total
            count, total = count + 1, 0
    return count
