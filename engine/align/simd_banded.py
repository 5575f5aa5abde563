"""An upper bound on what greedy extension can score from a subject's seeds, with one subject in each SIMD lane.

Smith-Waterman in a band of diagonals around the seeds bounds every alignment that stays in the band. One that leaves
it must cross a strip of diagonals at either edge: outwards if it leaves after its seed, and, read from left to right,
inwards if it leaves before. No stretch of an X-drop extension scores below -X. So each strip is searched, in both
directions, for a crossing that loses no more. Between unrelated letters there is hardly ever one. If there is none,
the band's bound holds; otherwise the subject has no bound.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import CACHE_LINE, I8, I32, I64, U8, Records, record
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...core.jit.vector import Vector
from ...db.sequence_set import MARGIN
from .simd_local import ByteCosts, byte_costs

ZERO, FULL = -128, 127
NO_BOUND = 1 << 40
TRANSPOSED = 16  # letters of each lane that `v.transpose` takes
ROWS = 4  # filled in one sweep of a band
WIDEST_LOSS = 200  # a byte has to tell a loss of X from a greater one
# A strip's width, in longest gaps. In 16S rRNA, with 1.8 over twice as many subjects have a crossing, and so no bound.
STRIP_GAPS = 2.2

# Query letter i pairs with subject[first + i + 0..width]. The bound is in half points.
BAND = record("first", "width", "bound", "query_context", "target")


class Strips(NamedTuple):
    width: int
    costs: ByteCosts  # rounded in favour of a crossing
    loss: int  # the most that a part of an extension can lose, in the unit of the costs


class BandRules(NamedTuple):
    costs: ByteCosts  # in half points
    strips: Strips

    @property
    def margin(self) -> int:
        """The diagonals that a band needs on each side of its seeds."""
        return self.strips.width + ROWS + 1


def band_rules(scores: I32, gap_cost: float, drop: int) -> BandRules:
    """A living cell lies at most X below the best of `lag` fronts before it, which cost at most X and half a match."""
    reward = int(scores.max())
    gap = int(2 * gap_cost)
    loss = 2 * drop + reward
    unit = -(-loss // WIDEST_LOSS)
    width = int(STRIP_GAPS * loss / gap) + 1
    strips = Strips(width, byte_costs(-(-2 * scores // unit), 0, gap // unit), loss // unit)
    return BandRules(byte_costs(2 * scores, 0, gap), strips)


@kernel
def bound_in_bands(query: U8, subject: U8, bands: Records, rules: BandRules) -> None:
    """Give each band its bound, or NO_BOUND. Their widths ascend."""
    lanes = v.lanes(subject)
    widest = bands[len(bands) - 1].width
    codes = temporary(np.uint8, lanes * (len(query) + widest + ROWS + TRANSPOSED))
    cells = temporary(np.int8, lanes * (widest + 2 * ROWS))
    positions = v.local_array(np.int64, WIDEST)
    bounds = v.local_array(np.int64, WIDEST)
    for first in range(0, len(bands), lanes):
        own = bands[first : min(first + lanes, len(bands))]
        width = own[len(own) - 1].width
        for column in range(0, len(query) + width + ROWS, TRANSPOSED):
            for lane in range(lanes):
                positions[lane] = min(max(own[min(lane, len(own) - 1)].first + column, 0), len(subject) - MARGIN)
                v.prefetch(subject, positions[lane] + 2 * CACHE_LINE)
            v.transpose(subject, positions, 0, codes, column * lanes)
        _score_band(query, codes, width, rules.costs, cells[: lanes * (width + 2 * ROWS)], bounds[:lanes])
        crossed = _crossings(query, codes, rules.strips, cells)
        crossed |= _crossings(query, codes[(width - rules.strips.width) * lanes :], rules.strips, cells)
        for lane in range(len(own)):
            own[lane].bound = NO_BOUND if crossed >> lane & 1 else bounds[lane]


@kernel
def _score_band(query: U8, codes: U8, width: int, costs: ByteCosts, cells: I8, bounds: I64) -> None:
    """A lane's scores are kept relative to a base that follows its best, and raised when they fall out of range."""
    lanes, highest = v.lanes(cells), 2 * ROWS * costs.scores[0]
    lowered = v.local_array(np.int8, 64)
    cells[:] = ZERO
    bounds[:] = 0
    best = v.splat(cells, ZERO)
    for row in range(0, len(query), ROWS):
        top, _ = _sweep(query, row, codes[row * lanes :], width, costs, ZERO, cells)
        best = v.maximum(best, top)
        if v.bits(best > FULL - highest):
            excess = v.maximum(best, 64 - highest) - (64 - highest)
            for at in range(0, len(cells), lanes):
                v.store(cells, at, v.subtract_saturated(v.load(cells, at), excess))
            v.store(lowered, 0, excess)
            best = best - excess
            for lane in range(len(bounds)):
                bounds[lane] += lowered[lane]
    v.store(lowered, 0, best)
    for lane in range(len(bounds)):  # the best cell lies fewer than ROWS gap letters above one that was looked at
        bounds[lane] += lowered[lane] - ZERO + (ROWS - 1) * costs.gap_extend


@kernel
def _crossings(query: U8, codes: U8, strips: Strips, cells: I8) -> int:
    """As bits, the lanes in which a path may cross the strip that begins at `codes`, in either direction.

    All cells beyond one edge hold FULL. Sums saturate there, so a cell is below FULL by the worst loss of a last
    stretch of its best path.
    """
    lanes, width = v.lanes(cells), strips.width
    arrived = v.splat(cells, ZERO)
    cells[: lanes * (width + 2 * ROWS)] = ZERO
    for row in range(0, len(query), ROWS):
        _, rightmost = _sweep(query, row, codes[row * lanes :], width, strips.costs, FULL, cells)
        arrived = v.maximum(arrived, rightmost)
    cells[: lanes * (width + ROWS)] = ZERO
    cells[lanes * (width + ROWS) : lanes * (width + 2 * ROWS)] = FULL
    for row in range(0, len(query), ROWS):
        _sweep(query, row, codes[row * lanes :], width, strips.costs, ZERO, cells)
        for column in range(ROWS):
            arrived = v.maximum(arrived, v.load(cells, column * lanes))
    return v.bits(arrived >= FULL - strips.loss)


@inline
def _sweep(query: U8, row: int, codes: U8, width: int, costs: ByteCosts, left: int, cells: I8) -> tuple[Vector, Vector]:
    """Fill ROWS rows, whose cells before the band hold `left`. Returns the best of the last row and of the last column.

    The band moves on by ROWS columns, so the first ROWS cells are those that it leaves behind, and the last ROWS, which
    are never written, lie beyond it.
    """
    lanes, gap = v.lanes(cells), costs.gap_extend
    a, b = query[row] * CODES, query[min(row + 1, len(query) - 1)] * CODES
    c, d = query[min(row + 2, len(query) - 1)] * CODES, query[min(row + 3, len(query) - 1)] * CODES
    top = corner = first = second = third = fourth = v.splat(cells, left)
    for column in range(width + ROWS):
        letters, above = v.load(codes, column * lanes), v.load(cells, (column + ROWS) * lanes)
        one = _cell(corner, above, first, v.lookup(costs.scores, a, letters), gap)
        two = _cell(first, one, second, v.lookup(costs.scores, b, letters), gap)
        three = _cell(second, two, third, v.lookup(costs.scores, c, letters), gap)
        fourth = _cell(third, three, fourth, v.lookup(costs.scores, d, letters), gap)
        corner, first, second, third, top = above, one, two, three, v.maximum(top, fourth)
        v.store(cells, column * lanes, fourth)
    return top, v.maximum(v.maximum(first, second), v.maximum(third, fourth))


@inline
def _cell(corner: Vector, above: Vector, left: Vector, pair: Any, gap: int) -> Vector:
    return v.maximum(v.add_saturated(corner, pair), v.subtract_saturated(v.maximum(above, left), gap))
