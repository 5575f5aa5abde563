"""psiblast's purge: what is identical to the query, or nearly so to an earlier row, leaves the alignment.

It is NCBI's _PSIPurgeBiasedSegments. The result depends on the order in which rows are compared, which is kept.
"""

import numpy as np

from ...core.alphabet import UNKNOWN_RESIDUE
from ...core.arrays import U8
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.kernel import inline, kernel
from .anchored import UNCOVERED, Alignment, row_of

NEARLY_IDENTICAL = 0.94


@kernel
def purge(alignment: Alignment) -> None:
    shortest_runs = temporary(np.int64, alignment.rows)
    for row in range(alignment.rows):
        if row:
            _clear_similar_runs(row_of(alignment, 0), row_of(alignment, row), alignment.columns, 1.0, False)
        shortest_runs[row] = _shortest_run(row_of(alignment, row))
    for distance in range(1, alignment.rows):
        for earlier in range(1, alignment.rows - distance):
            later = earlier + distance
            if not shortest_runs[earlier] or not shortest_runs[later]:
                continue
            # A stretch that is cleared holds a whole run of each row, and is nearly all identities. So no pair is
            # passed over that has one.
            needed = NEARLY_IDENTICAL * max(shortest_runs[earlier], shortest_runs[later])
            if _identities(row_of(alignment, earlier), row_of(alignment, later)) >= int(needed):
                cells = row_of(alignment, later)
                _clear_similar_runs(row_of(alignment, earlier), cells, alignment.columns, NEARLY_IDENTICAL, True)
                shortest_runs[later] = _shortest_run(cells)


@inline
def _identities(one: U8, other: U8) -> int:
    """An X in either row counts as one, since it cannot count against them."""
    count = 0
    for at in range(0, len(one), v.lanes(one)):
        a = v.load(one, at)
        b = v.load(other, at)
        alike = v.bits(a == b) & v.bits(a != UNCOVERED)
        count += v.count_ones(alike | v.bits(a == UNKNOWN_RESIDUE) | v.bits(b == UNKNOWN_RESIDUE))
    return count


@kernel
def _shortest_run(cells: U8) -> int:
    """Of covered columns; 0 if there is none."""
    shortest = length = 0
    for at in range(len(cells) + 1):
        if at < len(cells) and cells[at] != UNCOVERED:
            length += 1
        elif length:
            shortest = min(shortest, length) if shortest else length
            length = 0
    return shortest


@kernel
def _clear_similar_runs(kept: U8, cleared: U8, columns: int, identity: float, either_covers: bool) -> None:
    """A stretch lasts while `cleared` is covered, or with `either_covers` while one of the two is."""
    start = compared = identities = 0
    for at in range(columns + 1):
        if at < columns and (cleared[at] != UNCOVERED or (either_covers and kept[at] != UNCOVERED)):
            if kept[at] != UNKNOWN_RESIDUE and cleared[at] != UNKNOWN_RESIDUE:
                if start and not compared:  # a leading X stays, except at the query's start
                    start = at
                compared += 1
                identities += kept[at] == cleared[at]
        else:
            if compared and identities / compared >= identity:
                cleared[start:at] = UNCOVERED
            start = at + 1
            compared = identities = 0
