"""Which HSPs enter salign's own profiles. A protein with several copies of a domain is judged by all of them."""

from typing import Any

import numpy as np

from ...core.arrays import F64, U8, Records
from ...core.jit.kernel import inline, kernel
from ..common.results import Results

WEAKEST_COPY = 10.0  # E-value; the rounds search this far
# Another copy multiplies the subject's E-value by this times its chance in that one subject. About 25 pays for the many
# ways in which two chances have one product, and the rest for a subject that repeats itself.
COPY_FACTOR = 60.0
MOST_OVERLAP = 0.2  # of a copy's range in the subject, with a better copy


def included_copies(hits: Results, limit: float, database_letters: int) -> Results:
    """Of the subjects whose HSPs together reach the E-value limit: those HSPs."""
    shares = hits.subjects.lengths(hits.rows["subject"].copy()) / database_letters
    is_included = np.zeros(len(hits.rows), np.uint8)
    _include(hits.rows, shares, limit, is_included)
    return hits.with_rows(np.flatnonzero(is_included))


@kernel
def _include(rows: Records, shares: F64, limit: float, is_included: U8) -> None:
    """A subject's rows stand together, best first. `shares` has each subject's share of the database."""
    first = 0
    while first < len(rows):
        evalue = rows[first].evalue
        is_included[first] = True
        end = first + 1
        while end < len(rows) and rows[end].query == rows[first].query and rows[end].subject == rows[first].subject:
            factor = COPY_FACTOR * rows[end].evalue * shares[end]
            if factor < 1 and not _overlaps(rows[end], rows[first:end], is_included[first:end]):
                is_included[end] = True
                evalue *= factor
            end += 1
        if evalue > limit:
            is_included[first:end] = 0
        first = end


@inline
def _overlaps(row: Any, better: Records, is_included: U8) -> bool:
    for other in range(len(better)):
        shared = min(row.subject_end, better[other].subject_end) - max(row.subject_start, better[other].subject_start)
        if is_included[other] and shared >= MOST_OVERLAP * (row.subject_end - row.subject_start):
            return True
    return False
