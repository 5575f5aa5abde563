"""An upper bound on what greedy extension can score from a subject's seeds, with one subject in each SIMD lane.

Smith-Waterman in a band of diagonals around the seeds bounds every alignment that stays in the band. One that leaves
it must cross a strip of diagonals at either edge: outwards if it leaves after its seed, and, read from left to right,
inwards if it leaves before. No stretch of an X-drop extension scores below -X. So each strip is searched, in both
directions, for a crossing that loses no more. Between unrelated letters there is hardly ever one. If there is none,
the band's bound holds; otherwise the subject has no bound.

The lanes are used as in SWIPE (Rognes 2011). A gap is charged for two letters on every second antidiagonal and for
none on the others, which saves an operation in eight. Over a whole path that is at most one gap letter too much.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES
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
GROUP = 8  # columns that are filled together; with their neighbours they fit the registers of any processor
WATCHED = 4  # the best score is looked for in one column of so many; more would loosen the bound
REBASED = 64  # a band's best cell is lowered to this, less a group's gain; a higher one would be lowered too often
TRANSPOSED_BYTES = TRANSPOSED * WIDEST
GROUP_BYTES = GROUP * WIDEST
PROFILE_BYTES = CODES * GROUP_BYTES
_BYTES: I8 = np.zeros(1, np.int8)  # for its number of lanes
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
        return self.strips.width + GROUP + 2


class _Diagonals(NamedTuple):
    """A DP matrix that is filled only in the rows where a group of columns meets these diagonals."""

    rows: I32
    lowest: int
    highest: int
    cells: I8  # the last column that was filled, from the row before the first on


def band_rules(scores: I32, gap_cost: float, drop: int) -> BandRules:
    """A living cell lies at most X below the best of `lag` fronts before it, which cost at most X and half a match."""
    reward = int(scores.max())
    gap = int(2 * gap_cost)
    loss = 2 * drop + reward
    unit = -(-loss // WIDEST_LOSS)
    width = 2 * int(STRIP_GAPS * loss / gap / 2 + 1)  # rows are filled in twos
    strips = Strips(width, byte_costs(-(-2 * scores // unit), 0, gap // unit), loss // unit)
    return BandRules(byte_costs(2 * scores, 0, gap), strips)


@kernel
def bound_in_bands(query: U8, subject: U8, bands: Records, rules: BandRules) -> None:
    """Give each band its bound, or NO_BOUND. Their widths ascend."""
    rows = temporary(np.int32, len(query) + len(query) % 2)  # for each, where its scores lie in a profile
    rows[:] = BOUNDARY * GROUP_BYTES
    letters = 1 << BOUNDARY  # a bit for each that occurs
    for i in range(len(query)):
        rows[i] = query[i] * GROUP_BYTES
        letters |= 1 << query[i]
    lanes = v.lanes(subject)
    for first in range(0, len(bands), lanes):
        _bound_lanes(rows, letters, subject, bands[first : min(first + lanes, len(bands))], rules)


@kernel
def _bound_lanes(rows: I32, letters: int, subject: U8, bands: Records, rules: BandRules) -> None:
    """Five DP matrices advance together, a group of columns at a time: the band's, and two for each strip."""
    lanes = v.lanes(subject)
    strips = rules.strips
    width = bands[len(bands) - 1].width
    width += width % 2
    band = _new_matrix(rows, 0, width, ZERO)
    low_rising = _new_matrix(rows, 0, strips.width, FULL)
    low_falling = _new_matrix(rows, 0, strips.width, ZERO)
    high_rising = _new_matrix(rows, width - strips.width, width, FULL)
    high_falling = _new_matrix(rows, width - strips.width, width, ZERO)
    codes = v.local_array(np.uint8, TRANSPOSED_BYTES)
    profile, strip_profile = v.local_array(np.int8, PROFILE_BYTES), v.local_array(np.int8, PROFILE_BYTES)
    bases = v.local_array(np.int64, WIDEST)  # the score that ZERO stands for in each lane of the band
    bases[:] = 0
    best = arrived = v.splat(profile, ZERO)
    for column in range(0, len(rows) + width, GROUP):
        if column % TRANSPOSED == 0:
            _transpose(subject, bands, column, codes)
        _look_up(codes[column % TRANSPOSED * lanes :], letters, rules.costs.scores, profile)
        _look_up(codes[column % TRANSPOSED * lanes :], letters, strips.costs.scores, strip_profile)
        top, _ = _fill_group(band, column, profile, rules.costs.gap_extend, ZERO)
        best = _rebase(band, column, v.maximum(best, top), GROUP * rules.costs.scores[0], bases)
        for rising, falling in ((low_rising, low_falling), (high_rising, high_falling)):
            arrived = v.maximum(arrived, _cross_rising(rising, column, strip_profile, strips.costs.gap_extend))
            arrived = v.maximum(arrived, _cross_falling(falling, column, strip_profile, strips.costs.gap_extend))

    crossed = v.bits(arrived >= FULL - strips.loss - strips.costs.gap_extend)
    v.store(profile, 0, best)
    # The best cell lies a few gap letters before one that was looked at, and a path may be charged for one too many.
    unseen = WATCHED * rules.costs.gap_extend
    for lane in range(len(bands)):
        bands[lane].bound = NO_BOUND if crossed >> lane & 1 else bases[lane] + profile[lane] - ZERO + unseen


@inline
def _new_matrix(rows: I32, lowest: int, highest: int, below: int) -> _Diagonals:
    """The cells below the lowest diagonal hold `below`."""
    lanes = v.lanes(_BYTES)
    cells = temporary(np.int8, lanes * (len(rows) + 1))
    cells[:] = below
    cells[:lanes] = ZERO
    return _Diagonals(rows, lowest, highest, cells)


@inline
def _transpose(subject: U8, bands: Records, column: int, codes: U8) -> None:
    positions = v.local_array(np.int64, WIDEST)
    for lane in range(v.lanes(subject)):
        positions[lane] = min(max(bands[min(lane, len(bands) - 1)].first + column, 0), len(subject) - MARGIN)
        v.prefetch(subject, positions[lane] + 2 * CACHE_LINE)
    v.transpose(subject, positions, 0, codes, 0)


@inline
def _look_up(codes: U8, letters: int, scores: I8, profile: I8) -> None:
    """Score a group of columns against each of a set of letters."""
    lanes = v.lanes(codes)
    while letters:
        letter = v.trailing_zeros(letters)
        letters &= letters - 1
        for k in range(GROUP):
            v.store(
                profile, letter * GROUP_BYTES + k * lanes, v.lookup(scores, letter * CODES, v.load(codes, k * lanes))
            )


@inline
def _rows_of(matrix: _Diagonals, column: int) -> tuple[int, int]:
    """The first and the end of the rows where a group of columns meets the diagonals. They may pass the query's."""
    return column - matrix.highest, column + GROUP - matrix.lowest


@inline
def _rebase(band: _Diagonals, column: int, best: Vector, most_gain: int, bases: I64) -> Vector:
    """Before the next group can saturate a lane, lower its cells. Those that fall out of range only count as higher."""
    if not v.bits(best > FULL - most_gain):
        return best
    lanes = v.lanes(best)
    excess = v.maximum(best, REBASED - most_gain) - (REBASED - most_gain)
    first, end = _rows_of(band, column)
    for row in range(max(first, 0), min(end, len(band.rows))):
        at = (row + 1) * lanes
        v.store(band.cells, at, v.subtract_saturated(v.load(band.cells, at), excess))
    lowered = v.local_array(np.int8, WIDEST)
    v.store(lowered, 0, excess)
    for lane in range(lanes):
        bases[lane] += lowered[lane]
    return best - excess


@inline
def _cross_rising(strip: _Diagonals, column: int, profile: I8, gap: int) -> Vector:
    """The best of the cells from which a path that came from below the strip can leave it above.

    All cells below the strip hold FULL. Sums saturate there, so a cell is under FULL by the worst loss of any last
    part of its best path.
    """
    _fill_group(strip, column, profile, gap, ZERO)
    first, _ = _rows_of(strip, column)
    arrived = v.splat(profile, ZERO)
    for row in range(max(first, 0), min(first + GROUP, len(strip.rows))):
        arrived = v.maximum(arrived, v.load(strip.cells, (row + 1) * v.lanes(profile)))
    return arrived


@inline
def _cross_falling(strip: _Diagonals, column: int, profile: I8, gap: int) -> Vector:
    """As `_cross_rising`, from above the strip to below it."""
    first, end = _rows_of(strip, column)
    _, last_row = _fill_group(strip, column, profile, gap, FULL if first >= 0 else ZERO)
    return last_row if end <= len(strip.rows) else v.splat(profile, ZERO)


@inline
def _fill_group(matrix: _Diagonals, column: int, profile: I8, gap: int, above: int) -> tuple[Vector, Vector]:
    """Fill a group of columns, whose cells above the highest diagonal hold `above`.

    Returns the best of the watched columns, and that of the last row.
    """
    lanes = v.lanes(profile)
    first, end = _rows_of(matrix, column)
    first = min(max(first, 0), len(matrix.rows))
    end = min(end, len(matrix.rows))
    scores = v.local_array(np.int8, GROUP_BYTES)  # of the last row; it lives in registers
    for k in range(GROUP):
        v.store(scores, k * lanes, v.splat(profile, above))
    corner = v.load(matrix.cells, first * lanes)
    best = last_row = v.splat(profile, ZERO)
    for row in range(first, end, 2):
        corner, best = _fill_row(matrix, row, 0, profile, 2 * gap, scores, (corner, best))
        corner, best = _fill_row(matrix, row + 1, 1, profile, 2 * gap, scores, (corner, best))
    for k in range(GROUP):
        last_row = v.maximum(last_row, v.load(scores, k * lanes))
    return best, last_row


@inline
def _fill_row(
    matrix: _Diagonals, row: int, parity: int, profile: I8, double_gap: int, scores: I8, so_far: tuple[Vector, Vector]
) -> tuple[Vector, Vector]:
    """`so_far` is the cell before the group in the row above, and the best score. Returns them for the next row."""
    lanes = v.lanes(profile)
    corner, best = so_far
    own_scores = profile[matrix.rows[row] :]
    before = left = v.load(matrix.cells, (row + 1) * lanes)
    for k in range(GROUP):
        up = v.load(scores, k * lanes)
        paired = v.add_saturated(corner, v.load(own_scores, k * lanes))
        if (k + parity) % 2:
            left = v.maximum(v.maximum(paired, up), left)
        else:
            left = v.maximum(paired, v.subtract_saturated(v.maximum(up, left), double_gap))
        v.store(scores, k * lanes, left)
        corner = up
        if k % WATCHED == WATCHED - 1:
            best = v.maximum(best, left)
    v.store(matrix.cells, (row + 1) * lanes, left)
    return before, best
