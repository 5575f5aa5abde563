"""Gapped X-drop extension with traceback (Zhang, Berman and Miller 1998; NCBI's ALIGN_EX), a row of vectors at a time.

The X-drop rule: a cell dies when it lies more than `drop` below the best cell of the rows above it or, if the costs
are `strict`, of those and the cells to its left, as in BLAST. Either way the result is the same for any number of
lanes. Only scores are kept: the traceback works out each step from them, and breaks ties as BLAST does. Scores are
stored relative to a base that follows the best cell, so 16 bits hold an alignment of any length.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import I32, U8, Array, Records, aligned, record
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary, temporary_buffer
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ..common.cigar import DELETION, INSERTION, MATCH, add_operation, kind_of, length_of

# These bound a thread's memory. An extension that outgrows them is settled up to its middle and goes on from there.
MOST_CELLS = 1 << 23
MOST_ROWS = 1 << 16
NARROW_REACH = 1 << 13  # a quarter of the range of 16 bits: dead cells lie at half of it, and must not wrap

_ROWS_PER_TRIM = 4  # between two looks at which columns still live; more hardly save time
_SPARE_COLUMNS = 8  # kept beyond the last living one, since the band's edge wavers
_MATRIX_ROW = record("origin", "first", "end", "base")  # cell j, for first <= j < end, is base + cells[origin + j]


class XDropCosts(NamedTuple):
    scores: Array  # rows of CODES, in the type of the matrix's cells: see `cell_type`
    gap_open: int
    gap_extend: int  # at least 1
    drop: int
    strict: bool = False  # takes longer, and decides only whether a gap that costs about `drop` is crossed


class Extension(NamedTuple):
    score: int
    query_start: int
    query_end: int
    subject_start: int
    subject_end: int


class _Origin(NamedTuple):
    """Where a DP matrix begins. Its rows and columns count from 1, away from the point before query[i], subject[j]."""

    query: Array
    i: int
    subject: U8
    j: int
    step: int  # 1 forwards, -1 backwards


class _Matrix(NamedTuple):
    """The living part of each row of the DP matrix."""

    cells: Array
    rows: Records
    codes: Array  # the subject's letters, by column
    latest: Array  # the last row that was worked out, by column
    vertical: Array  # the best score that ends with a gap in the subject, by column


def cell_type(highest_score: int, gap_open: int, gap_extend: int, drop: int) -> type:
    """The narrowest type in which no sum can wrap."""
    reach = highest_score + gap_open + WIDEST // 2 * gap_extend + drop
    return np.int16 if reach < NARROW_REACH else np.int32


def narrowed(scores: I32, element: type) -> Array:
    narrow = aligned(scores.size, element)
    narrow_scores(scores, narrow)
    return narrow


@kernel
def narrow_scores(scores: I32, narrow: Array) -> None:
    """Copy a table of scores into the type of the cells."""
    for at in range(0, len(scores), v.lanes(scores)):
        v.store(narrow, at, v.maximum(v.load(scores, at), v.lowest(narrow) // 4))


@kernel
def extend_both_ways(
    query: Array, i: int, subject: U8, j: int, costs: XDropCosts, cigars: Buffer, traced: bool
) -> Extension:
    """The best alignment through the point just before query[i] and subject[j]. If `traced`, its CIGAR is appended.

    `query` holds each position's row of scores: with a matrix, its letter.
    """
    cigar_start = len(cigars)
    operations = temporary_buffer(np.int64)
    left, rows_left, columns_left = _extend(_Origin(query, i, subject, j, -1), costs, operations, traced)
    for k in range(len(operations) - 1, -1, -1):
        add_operation(cigars, cigar_start, kind_of(operations[k]), length_of(operations[k]))
    operations.resize(0)
    right, rows, columns = _extend(_Origin(query, i, subject, j, 1), costs, operations, traced)
    for k in range(len(operations)):
        add_operation(cigars, cigar_start, kind_of(operations[k]), length_of(operations[k]))
    return Extension(left + right, i - rows_left, i + rows, j - columns_left, j + columns)


@kernel
def _extend(start: _Origin, costs: XDropCosts, operations: Buffer, traced: bool) -> tuple[int, int, int]:
    """Returns the score, and the letters used of query and subject. The operations run away from the start."""
    matrix = _new_matrix(start, costs)
    backwards = temporary_buffer(np.int64)
    score = rows = columns = 0
    unfinished = True
    while unfinished:
        step = start.step
        origin = _Origin(start.query, start.i + step * rows, start.subject, start.j + step * columns, step)
        best, row, unfinished = _fill(origin, costs, matrix)
        column = matrix.rows[row].first
        while _cell(matrix, row, column) != best:
            column += 1
        unfinished &= row > 1
        last_row = row // 2 if unfinished else row
        while row > last_row:
            row, column = _step_back(origin, costs, matrix, row, column)
        score += _cell(matrix, row, column)
        rows += row
        columns += column
        unfinished &= row > 0
        if traced:
            backwards.resize(0)
            _trace_back(origin, costs, matrix, row, column, backwards)
            for k in range(len(backwards) - 1, -1, -1):
                operations.append(backwards[k])
    return score, rows, columns


@inline
def _size(origin: _Origin) -> tuple[int, int]:
    """The letters that lie ahead in the query and in the subject."""
    if origin.step > 0:
        return len(origin.query) - origin.i, len(origin.subject) - origin.j
    return origin.i, origin.j


@inline
def _new_matrix(origin: _Origin, costs: XDropCosts) -> _Matrix:
    height, width = _size(origin)
    rows = min(height + 1, MOST_ROWS)
    columns = min(width + 2, MOST_ROWS + 2 * costs.drop // costs.gap_extend)
    columns += -columns % WIDEST
    cells = min(rows * columns, MOST_CELLS) + (_ROWS_PER_TRIM + 1) * columns
    like = costs.scores
    codes, latest, vertical = temporary(like, columns), temporary(like, columns), temporary(like, columns)
    return _Matrix(temporary(like, cells), temporary(_MATRIX_ROW, rows), codes, latest, vertical)


@inline
def _letter(letters: Array, origin: int, step: int, number: int) -> Any:
    """The letter of a row or column."""
    return letters[origin + number - 1 if step > 0 else origin - number]


@kernel
def _fill(at: _Origin, costs: XDropCosts, matrix: _Matrix) -> tuple[int, int, bool]:
    """Returns the best score, its first row, and whether the matrix was too small.

    The columns from `start` to `end` are worked out, in whole vectors. They grow as soon as a row's last cell lives.
    They shrink only every few rows, since the processor guesses the loop's branches best while they stay the same.
    """
    cells, rows, codes, latest, vertical = matrix
    lanes = v.lanes(cells)
    dead = v.lowest(cells) // 2
    height, width = _size(at)
    limit = min(width + 1, len(codes))
    nothing = v.splat(cells, dead)
    ramp = v.lane_numbers(cells) * costs.gap_extend
    opened = ramp + costs.gap_open

    # Row 0 is one gap.
    longest_gap = min(max(costs.drop - costs.gap_open, 0) // costs.gap_extend, limit - 1)
    start = 0
    end = (min(longest_gap + 1, limit - 1) + lanes) & -lanes
    for column in range(0, end, lanes):
        _open_columns(at, width, matrix, column)
    for column in range(longest_gap + 1):
        latest[column] = -costs.gap_open - column * costs.gap_extend
    latest[0] = 0
    for column in range(0, end, lanes):
        v.store(cells, column, v.load(latest, column))
    _note_row(rows[0], 0, 0, end, 0)
    used = end  # cells
    best = best_row = base = 0
    cells_left = MOST_CELLS

    for row in range(1, height + 1):
        if cells_left < 0 or row == len(rows):
            return base + best, best_row, True
        scores_at = _letter(at.query, at.i, at.step, row) * CODES
        origin = used - start
        before = carried = top = nothing
        to_match = v.splat(cells, best)  # for each cell, the score that it must stay near
        column = start
        while column < end:
            above = v.load(latest, column)
            gap = v.maximum(v.load(vertical, column), above - costs.gap_open) - costs.gap_extend
            paired = v.shift_in(before, above) + v.lookup(costs.scores, scores_at, v.load(codes, column))
            before = above
            score = v.maximum(paired, gap)
            top = v.maximum(top, score)
            if costs.strict:
                to_match = v.maximum(v.spread_last(to_match), v.running_maximum(score))
            # Adding the ramp turns the best gap from the left into a running maximum.
            running = v.maximum(carried, v.running_maximum(score + ramp))
            score = v.maximum(score, running - opened)
            carried = v.spread_last(running) - lanes * costs.gap_extend
            lives = score >= to_match - costs.drop  # the X-drop
            score = v.select(lives, score, nothing)
            v.store(latest, column, score)
            v.store(cells, origin + column, score)
            v.store(vertical, column, gap)
            column += lanes
            if column == end and v.bits(lives) >> (lanes - 1):
                if end < limit:
                    _open_columns(at, width, matrix, end)
                    end += lanes
                elif limit <= width:  # the subject goes on, but the matrix has no more columns
                    cells_left = -1
        used = origin + end
        highest = v.largest(top)
        best_row = row if highest > best else best_row
        best = max(best, highest)
        _note_row(rows[row], origin, start, end, base)
        if best > -dead // 2:  # move the base up, before any cell can wrap
            for column in range(start, end, lanes):
                v.store(latest, column, v.maximum(v.load(latest, column), dead + best) - best)
                v.store(vertical, column, v.maximum(v.load(vertical, column), dead + best) - best)
            base += best
            best = 0
        if row % _ROWS_PER_TRIM == 0:
            # Counted in the widest vectors, the cells are the same for any number of lanes.
            cells_left -= _ROWS_PER_TRIM * (((end + WIDEST - 1) & -WIDEST) - (start & -WIDEST))
            start, end = _trim(latest, start, end)
            if start == end:
                break
    return base + best, best_row, False


@inline
def _trim(row: Array, start: int, end: int) -> tuple[int, int]:
    """Leave out the vectors at either end that hold no living cell, but for a few columns to grow into."""
    lanes = v.lanes(row)
    while start < end and not _living(row, start):
        start += lanes
    if start == end:
        return start, end
    last = end - lanes
    while not _living(row, last):
        last -= lanes
    last += 63 - v.leading_zeros(_living(row, last))
    return start, min(end, (last + _SPARE_COLUMNS + lanes) & -lanes)


@inline
def _living(cells: Array, at: int) -> int:
    return v.bits(v.load(cells, at) != v.lowest(cells) // 2)


@inline
def _note_row(row: Any, origin: int, first: int, end: int, base: int) -> None:
    row.origin = origin
    row.first, row.end = first, end
    row.base = base


@kernel
def _open_columns(origin: _Origin, width: int, matrix: _Matrix, first: int) -> None:
    """A vector of them, with dead cells above."""
    nothing = v.splat(matrix.cells, v.lowest(matrix.cells) // 2)
    v.store(matrix.latest, first, nothing)
    v.store(matrix.vertical, first, nothing)
    for column in range(first, first + v.lanes(nothing)):
        is_inside = 0 < column <= width
        matrix.codes[column] = _letter(origin.subject, origin.j, origin.step, column) if is_inside else BOUNDARY


@inline
def _cell(matrix: _Matrix, row: int, column: int) -> Any:
    stored = matrix.rows[row]
    inside = stored.first <= column < stored.end
    return stored.base + (matrix.cells[stored.origin + column] if inside else v.lowest(matrix.cells))


@inline
def _trace_back(origin: _Origin, costs: XDropCosts, matrix: _Matrix, row: int, column: int, out: Buffer) -> None:
    pairs = 0
    while row + column:
        above, left = _step_back(origin, costs, matrix, row, column)
        if above < row and left < column:
            pairs += 1
        else:
            add_operation(out, 0, MATCH, pairs)
            add_operation(out, 0, DELETION if above == row else INSERTION, max(row - above, column - left))
            pairs = 0
        row, column = above, left
    add_operation(out, 0, MATCH, pairs)


@inline
def _step_back(origin: _Origin, costs: XDropCosts, matrix: _Matrix, row: int, column: int) -> tuple[int, int]:
    """The cell before a pair or, failing that, before a whole gap."""
    score = _cell(matrix, row, column)
    if row and column:
        scores_at = _letter(origin.query, origin.i, origin.step, row) * CODES
        pair = costs.scores[scores_at + _letter(origin.subject, origin.j, origin.step, column)]
        if _cell(matrix, row - 1, column - 1) + pair == score:
            return row - 1, column - 1
    return _gap_start(costs, matrix, row, column, score)


@kernel
def _gap_start(costs: XDropCosts, matrix: _Matrix, row: int, column: int, score: int) -> tuple[int, int]:
    """Prefers a gap in the subject, then the longest."""
    for above in range(max(row - costs.drop // costs.gap_extend, 0), row):
        if _cell(matrix, above, column) - costs.gap_open - (row - above) * costs.gap_extend == score:
            return above, column
    left = matrix.rows[row].first
    while _cell(matrix, row, left) - costs.gap_open - (column - left) * costs.gap_extend != score:
        left += 1
    return row, left
