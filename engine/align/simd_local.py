"""Inter-sequence SIMD Smith-Waterman, as in SWIPE (Rognes 2011): one query against a subject in each 8-bit lane.

Without gaps it gives the best score. With gaps it gives an upper bound, which is all that a prefilter needs.

The recurrence keeps a single gap state, so a gap may turn a corner without opening again; it charges a gap for two
letters at every second one; and it looks for the best score in one cell of eight. That can only raise the result.
It takes six operations a cell in place of nine, and only one of them saturates, which fewer of a processor's units
can do.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import CACHE_LINE, I8, I32, I64, U8, Array
from ...core.jit import vector as v
from ...core.jit.buffers import temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...core.jit.vector import Vector
from ..common.query_block import is_profile

ZERO, FULL = -128, 127  # without gaps, saturation at the lowest byte is the floor of a local alignment
SATURATED = 1 << 40  # the bound of a score too high for 8 bits
_HIGHEST_SCORE = 32  # larger matrices are scaled down
_SPARE_ROWS = 16  # the columns of a group run up to 7 rows behind one another, and rows go in twos
_STRIDE = 128  # columns between prefetches; a count of them fits a byte
_TURNED = 16  # columns transposed at a time
_GROUP = 8  # columns whose scores are looked up at a time
_TURNED_BYTES = _TURNED * WIDEST
_GROUP_BYTES = _GROUP * WIDEST
_GROUP_AND_ONE_BYTES = _GROUP_BYTES + WIDEST
_PROFILE_BYTES = CODES * _GROUP_BYTES
_MOST_OPENING, _MOST_EXTENSION = 64, 16  # dearer gaps are charged less, so that a byte has range left for scores


class ByteCosts(NamedTuple):
    """In multiples of `unit`, rounded in favour of the alignment."""

    scores: I8
    gap_open: int
    gap_extend: int
    unit: int
    gapped: bool  # without gaps the bound is the score
    zero: int  # the byte that stands for it, with range below to pay for a gap


class _Group(NamedTuple):
    """Some consecutive columns."""

    columns: U8  # their letters
    by_letter: I8  # their scores against each letter of the query
    scores: I8  # the rows of the costs


def byte_costs(scores: I32, gap_open: int = 0, gap_extend: int = 0) -> ByteCosts:
    """The unit follows the matrix alone, whatever rows of profiles come after it."""
    unit = -(-int(scores.ravel()[: CODES * CODES].max()) // _HIGHEST_SCORE)
    narrow = np.maximum(-(-scores // unit), ZERO).astype(np.int8)
    opening, extension = min(gap_open // unit, _MOST_OPENING), min(gap_extend // unit, _MOST_EXTENSION)
    return ByteCosts(narrow, opening, extension, unit, gap_extend > 0, ZERO + max(opening, extension) + extension)


@kernel
def bound_scores(query: Array, subjects: U8, regions: I64, costs: ByteCosts, bounds: I64) -> None:
    """A bound for each row of start and end in `regions`. Neighbours should be of like length."""
    rows = temporary(np.int8, 2 * WIDEST * (len(query) + _SPARE_ROWS))
    lanes = v.lanes(rows)
    present = 1 << BOUNDARY  # a bit for each letter of the query
    for i in range(0 if is_profile(query) else len(query)):
        present |= 1 << query[i]
    positions = v.local_array(np.int64, WIDEST)
    ends = v.local_array(np.int64, WIDEST)
    left = v.local_array(np.uint8, WIDEST)  # letters of each lane's subject, up to _STRIDE
    codes = v.local_array(np.uint8, _TURNED_BYTES)
    profile = v.local_array(np.int8, _PROFILE_BYTES)  # for each query letter, its scores in a group of columns
    columns = v.local_array(np.uint8, _GROUP_BYTES)
    for first in range(0, len(regions) // 2, lanes):
        count = min(lanes, len(regions) // 2 - first)
        longest = 0
        for lane in range(lanes):
            region = 2 * (first + min(lane, count - 1))
            positions[lane], ends[lane] = regions[region], regions[region + 1]
            longest = max(longest, ends[lane] - positions[lane])
        rows[: (2 if costs.gapped else 1) * lanes * (len(query) + _SPARE_ROWS)] = costs.zero
        best = v.splat(rows, costs.zero)
        for done in range(0, longest, _GROUP):
            if done % _STRIDE == 0:
                for lane in range(lanes):
                    positions[lane] = min(positions[lane] + (_STRIDE if done else 0), ends[lane])
                    left[lane] = min(ends[lane] - positions[lane], _STRIDE)
                    v.prefetch(subjects, positions[lane] + _STRIDE)
                    v.prefetch(subjects, positions[lane] + _STRIDE + CACHE_LINE)
            if done % _TURNED == 0:
                v.transpose(subjects, positions, done % _STRIDE, codes, 0)
            for k in range(_GROUP):  # a lane that has ended holds BOUNDARY
                letters = v.load(codes, (done % _TURNED + k) * lanes)
                v.store(columns, k * lanes, v.select(v.load(left, 0) > done % _STRIDE + k, letters, BOUNDARY))
            _look_up(columns, present, costs.scores, profile)
            if costs.gapped:
                for half in range(0, min(_GROUP, longest - done), _columns_at_once(rows)):
                    group = _Group(columns[half * lanes :], profile[half * lanes :], costs.scores)
                    best = _gapped_columns(query, group, costs, rows, best)
            else:
                best = _eight_gapless_columns(query, _Group(columns, profile, costs.scores), rows, best)
        v.store(profile, 0, best)
        for lane in range(count):
            bound = profile[lane] + costs.gap_open + 4 * costs.gap_extend
            bounds[first + lane] = SATURATED if bound >= FULL else (bound - costs.zero) * costs.unit


@inline
def _look_up(columns: U8, letters: int, scores: I8, profile: I8) -> None:
    """Score a group of columns against each of a set of letters."""
    lanes = v.lanes(columns)
    while letters:
        letter = v.trailing_zeros(letters)
        letters &= letters - 1
        for k in range(_GROUP):
            column = v.load(columns, k * lanes)
            v.store(profile, (_GROUP * letter + k) * lanes, v.lookup(scores, letter * CODES, column))


@inline
def _start_of_row(query: Array, row: int, group: _Group) -> int:
    return row * (CODES if is_profile(query) else _GROUP * v.lanes(group.columns))


@inline
def _scores_at(query: Array, start_of_row: int, column: int, group: _Group) -> Vector:
    """A profile has too many rows to score them beforehand."""
    at = column * v.lanes(group.columns)
    if is_profile(query):
        return v.lookup(group.scores, start_of_row, v.load(group.columns, at))
    return v.load(group.by_letter, start_of_row + at)


@inline
def _gapped_columns(query: Array, group: _Group, costs: ByteCosts, rows: I8, best: Vector) -> Vector:
    """`rows` holds the score and the gap state of each row's last column.

    Each column runs a row behind the one before it, so that the cells of a step do not wait for one another.
    The small arrays live in registers.
    """
    lanes = v.lanes(rows)
    lag = _columns_at_once(rows) - 1
    corners = v.local_array(np.int8, _GROUP_BYTES)
    scores = v.local_array(np.int8, _GROUP_BYTES)
    gaps = v.local_array(np.int8, _GROUP_BYTES)
    letters = v.local_array(np.int64, _GROUP)
    for k in range(lag + 1):
        v.store(corners, k * lanes, v.splat(rows, costs.zero))
        v.store(scores, k * lanes, v.splat(rows, costs.zero))
        v.store(gaps, k * lanes, v.splat(rows, costs.zero))
        letters[k] = _start_of_row(query, BOUNDARY, group)
    for even in range(0, len(query) + lag + 1, 2):
        for odd in range(2):
            i = even + odd
            letters[0] = _start_of_row(query, query[i] if i < len(query) else BOUNDARY, group)
            for k in range(lag, -1, -1):
                at = k * lanes
                left = v.load(gaps, at - lanes) if k else v.load(rows, (2 * (i + lag) + 1) * lanes)
                paired = v.add_saturated(v.load(corners, at), _scores_at(query, letters[k], k, group))
                score, gap = _cell(paired, v.maximum(left, v.load(gaps, at)), costs, odd)
                v.store(corners, at, v.load(scores, at - lanes) if k else v.load(rows, 2 * (i + lag) * lanes))
                v.store(scores, at, score)
                v.store(gaps, at, gap)
                letters[k] = letters[max(k - 1, 0)]
                best = v.maximum(best, gap) if k % 4 == 3 and not odd else best
            v.store(rows, 2 * i * lanes, v.load(scores, lag * lanes))
            v.store(rows, (2 * i + 1) * lanes, v.load(gaps, lag * lanes))
    return best


@inline
def _columns_at_once(rows: I8) -> int:
    return 8 if v.lanes(rows) == 64 else 4  # as many as there are registers for


@inline
def _cell(paired: Vector, gap: Vector, costs: ByteCosts, charged: int) -> tuple[Vector, Vector]:
    """Its score, and the gap state that it passes on."""
    score = v.maximum(paired, gap)
    if not charged:
        return score, v.maximum(gap, score - costs.gap_open)
    extended = v.maximum(gap - 2 * costs.gap_extend, costs.zero)
    return score, v.maximum(extended, score - (costs.gap_open + costs.gap_extend))


@inline
def _eight_gapless_columns(query: Array, group: _Group, rows: I8, best: Vector) -> Vector:
    lanes = v.lanes(rows)
    scores = v.local_array(np.int8, _GROUP_AND_ONE_BYTES)  # the row above, from the column before the group on
    scores[:] = ZERO
    for i in range(len(query)):
        at = _start_of_row(query, query[i], group)
        top = v.splat(rows, ZERO)
        for k in range(_GROUP - 1, -1, -1):
            score = v.add_saturated(v.load(scores, k * lanes), _scores_at(query, at, k, group))
            v.store(scores, (k + 1) * lanes, score)
            top = v.maximum(top, score)
        v.store(scores, 0, v.load(rows, lanes * i))
        v.store(rows, lanes * i, v.load(scores, _GROUP * lanes))
        best = v.maximum(best, top)
    return best
