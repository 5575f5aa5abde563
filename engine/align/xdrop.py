"""Gapped X-drop extension with traceback, a row of vectors at a time.

A cell dies when it lies more than `drop` below the best cell of the rows above it or, if the costs are
`strict`, of those and the cells to its left, as in BLAST. Either way the result is the same for any number
of lanes. Only scores are kept: the traceback works out each step from them, and
breaks ties as BLAST does. Scores are stored relative to a base that follows the best cell, so 16 bits
hold an alignment of any length.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import I32, U8, Array, Records, aligned, record
from ...core.jit import vector as v
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY, reverse

# An extension that outgrows these is settled up to its middle and goes on from there.
MOST_CELLS = 1 << 23
MOST_ROWS = 1 << 16

ROW = record("origin", "first", "end", "base")  # cell j, for first <= j < end, is base + cells[origin + j]


class Costs(NamedTuple):
    scores: Array  # CODES rows of CODES, of the trellis's element type: see `narrow_scores`
    gap_open: int
    gap_extend: int  # at least 1
    drop: int
    strict: bool = False  # takes longer, and decides only whether a gap that costs about `drop` is crossed


class Trellis(NamedTuple):
    """One thread's working memory."""

    cells: Array
    rows: Records
    codes: Array  # the subject's letters, by column
    vertical: Array  # the best score that ends with a gap in the subject, by column


class Extension(NamedTuple):
    score: int
    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    length: int  # of the transcript


def cell_type(highest_score: int, gap_open: int, gap_extend: int, drop: int) -> type:
    """The narrowest type in which no sum can wrap."""
    reach = highest_score + gap_open + WIDEST // 2 * gap_extend + drop
    return np.int16 if reach < 1 << 13 else np.int32


def new_trellis(element: type, gap_extend: int, drop: int) -> Trellis:
    columns = -(-(MOST_ROWS + 2 * drop // gap_extend) // WIDEST) * WIDEST
    codes, vertical = aligned(columns, element), aligned(columns, element)
    return Trellis(aligned(MOST_CELLS + 2 * columns, element), np.empty(MOST_ROWS, ROW), codes, vertical)


@kernel
def narrow_scores(scores: I32, narrow: Array) -> None:
    """Copy a matrix into the type of a trellis."""
    for at in range(0, CODES * CODES, v.lanes(scores)):
        v.store(narrow, at, v.maximum(v.load(scores, at), v.lowest(narrow) // 4))


@kernel
def extend_both_ways(
    query: U8, i: int, subject: U8, j: int, costs: Costs, trellis: Trellis, transcript: U8
) -> Extension:
    """The best alignment through the point just before query[i] and subject[j].

    The transcript needs room for both sequences' lengths; an empty one spares the traceback.
    """
    left, rows_left, columns_left, middle = extend(query, i, subject, j, -1, costs, trellis, transcript)
    reverse(transcript[:middle])
    right, rows, columns, length = extend(query, i, subject, j, 1, costs, trellis, transcript[middle:])
    return Extension(left + right, i - rows_left, i + rows, j - columns_left, j + columns, middle + length)


@kernel
def extend(
    query: U8, i: int, subject: U8, j: int, step: int, costs: Costs, trellis: Trellis, transcript: U8
) -> tuple[int, int, int, int]:
    """Extend forwards (step 1) or backwards (-1). The transcript runs away from the starting point.

    Returns the score, the query and subject letters used, and the transcript's length.
    """
    score = rows = columns = length = 0
    unfinished = True
    while unfinished:
        here, there = i + step * rows, j + step * columns
        best, row, unfinished = _fill(query, here, subject, there, step, costs, trellis)
        column = trellis.rows[row].first
        while _cell(trellis, row, column) != best:
            column += 1
        unfinished &= row > 1
        last_row = row // 2 if unfinished else row
        while row > last_row:
            row, column = _step_back(query, here, subject, there, step, costs, trellis, row, column)
        score, rows, columns = score + _cell(trellis, row, column), rows + row, columns + column
        unfinished &= row > 0
        settled = length
        while row + column and len(transcript):
            above, left = _step_back(query, here, subject, there, step, costs, trellis, row, column)
            kind = SUBJECT_ONLY if above == row else QUERY_ONLY if left == column else PAIR
            for _ in range(max(row - above, column - left)):
                transcript[length] = kind
                length += 1
            row, column = above, left
        reverse(transcript[settled:length])
    return score, rows, columns, length


@inline
def _letter(letters: U8, origin: int, step: int, number: int) -> Any:
    """The letter of a row or column; they count from 1."""
    return letters[origin + step * number - (step > 0)]


@kernel
def _fill(query: U8, i: int, subject: U8, j: int, step: int, costs: Costs, trellis: Trellis) -> tuple[int, int, bool]:
    """Returns the best score, its first row, and whether the trellis was too small."""
    cells, rows, codes, vertical = trellis
    lanes, dead = v.lanes(cells), v.lowest(cells) // 2
    height, width = (len(query) - i, len(subject) - j) if step > 0 else (i, j)
    limit = min(width + 1, len(codes))
    nothing, ramp = v.splat(cells, dead), v.lane_numbers(cells) * costs.gap_extend
    opened = ramp + costs.gap_open

    first, last = 0, min(max(costs.drop - costs.gap_open, 0) // costs.gap_extend, limit - 1)
    used = (last + lanes) & -lanes
    for column in range(used):
        cells[column] = -costs.gap_open - column * costs.gap_extend if column <= last else dead
        vertical[column] = dead
    cells[0] = 0
    _copy_codes(subject, j, step, width, codes, 0, used)
    coded, origin, end = used, 0, used
    best = best_row = base = 0
    room, block = MOST_CELLS, 0
    _note_row(rows[0], 0, 0, end, 0)

    for row in range(1, height + 1):
        if room < 0 or row == len(rows) or last == len(codes) - 1:
            return base + best, best_row, True
        scores_at = _letter(query, i, step, row) * CODES
        start = column = block
        above_origin, above_first, above_last = origin, first, last
        origin = used - start
        before = carried = top = nothing
        to_match = v.splat(cells, best)  # for each cell, the score that it must stay near
        while column < limit and (column <= above_last + 1 or cells[origin + column - 1] != dead):
            above = gap = nothing
            if column < end:
                above = v.load(cells, above_origin + column)
                gap = v.maximum(v.load(vertical, column), above - costs.gap_open) - costs.gap_extend
            elif column == coded:
                coded += lanes
                _copy_codes(subject, j, step, width, codes, column, coded)
            paired = v.shift_in(before, above) + v.lookup(costs.scores, scores_at, v.load(codes, column))
            score = v.maximum(paired, gap)
            # Adding the ramp turns the best gap from the left into a running maximum.
            running = v.running_maximum(score + ramp)
            before, top = above, v.maximum(top, score)
            if costs.strict:
                to_match = v.maximum(v.spread_last(to_match), v.running_maximum(score))
            score = v.maximum(v.maximum(score, carried - opened), running - opened)
            carried = v.maximum(carried, v.spread_last(running)) - lanes * costs.gap_extend
            v.store(cells, origin + column, v.select(score >= to_match - costs.drop, score, nothing))
            v.store(vertical, column, gap)
            column += lanes
        # Branches, which the processor can guess, let the next row start before this one is done.
        first, last = start, column - lanes
        while first < last and not _living(cells, origin + first):
            first += lanes
        while first < last and not _living(cells, origin + last):
            last -= lanes
        block, living = first, _living(cells, origin + first)
        first += v.trailing_zeros(living)
        if first >= limit or not living:
            break
        last += 63 - v.leading_zeros(_living(cells, origin + last))
        end, used, last = column, origin + column, min(last, limit - 1)
        room -= max(above_last, last) - above_first + 2 * WIDEST
        highest = v.largest(top)
        best_row = row if highest > best else best_row
        best = max(best, highest)
        if best > -dead // 2:
            for column in range(start, end, lanes):
                v.store(cells, origin + column, v.maximum(v.load(cells, origin + column), dead + best) - best)
                v.store(vertical, column, v.maximum(v.load(vertical, column), dead + best) - best)
            base, best = base + best, 0
        _note_row(rows[row], origin, start, end, base)
    return base + best, best_row, False


@inline
def _living(cells: Array, at: int) -> int:
    return v.bits(v.load(cells, at) != v.lowest(cells) // 2)


@inline
def _note_row(row: Any, origin: int, first: int, end: int, base: int) -> None:
    row.origin, row.first, row.end, row.base = origin, first, end, base


@kernel
def _copy_codes(subject: U8, j: int, step: int, width: int, codes: Array, first: int, end: int) -> None:
    for column in range(first, end):
        codes[column] = _letter(subject, j, step, column) if 0 < column <= width else BOUNDARY


@inline
def _cell(trellis: Trellis, row: int, column: int) -> Any:
    place = trellis.rows[row]
    inside = place.first <= column < place.end
    return place.base + (trellis.cells[place.origin + column] if inside else v.lowest(trellis.cells))


@inline
def _step_back(
    query: U8, i: int, subject: U8, j: int, step: int, costs: Costs, trellis: Trellis, row: int, column: int
) -> tuple[int, int]:
    """The cell before a pair or, failing that, before a whole gap."""
    score = _cell(trellis, row, column)
    if row and column:
        pair = costs.scores[_letter(query, i, step, row) * CODES + _letter(subject, j, step, column)]
        if _cell(trellis, row - 1, column - 1) + pair == score:
            return row - 1, column - 1
    return _gap_start(costs, trellis, row, column, score)


@kernel
def _gap_start(costs: Costs, trellis: Trellis, row: int, column: int, score: int) -> tuple[int, int]:
    """Prefers a gap in the subject, then the longest."""
    for above in range(max(row - costs.drop // costs.gap_extend, 0), row):
        if _cell(trellis, above, column) - costs.gap_open - (row - above) * costs.gap_extend == score:
            return above, column
    left = trellis.rows[row].first
    while _cell(trellis, row, left) - costs.gap_open - (column - left) * costs.gap_extend != score:
        left += 1
    return row, left
