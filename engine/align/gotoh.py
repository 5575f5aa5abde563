"""Gotoh's (1982) recurrence for affine gaps, a SIMD vector of columns at a time.

    vertical[i, j]   = max(vertical[i - 1, j], cell[i - 1, j] - open) - extend
    horizontal[i, j] = max(horizontal[i, j - 1], cell[i, j - 1] - open) - extend
    cell[i, j]       = max(cell[i - 1, j - 1] + score(a[i], b[j]), vertical[i, j], horizontal[i, j], floor)

The floor is 0 for a local alignment (Smith and Waterman 1981), and otherwise the dead score. Only the cells are kept.
"""

from typing import NamedTuple

from ...core.arrays import I32, Array
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel
from .affine_costs import AffineCosts, dead_score
from .dp_matrix import DpMatrix, build_profile, has_bytes, index_of, scores_of_row
from .problem import (
    A_END,
    A_START,
    ANY_END,
    ANY_START,
    B_END,
    B_START,
    GLOBAL,
    UNLIMITED,
    SequencePair,
    Window,
    band_from_corner,
    count_row,
    used_partners,
)

TOO_NARROW = UNLIMITED  # the score of a pair that needs wider cells


class FillRules(NamedTuple):
    free_ends: int
    backward: bool  # start from the window's far corner
    first_open: int  # the cost of opening a vertical gap at the corner; 0 continues one
    xdrop: int  # cells that fall further than this below the best so far die
    goal: int  # a score that ends the pass


class BestEnd(NamedTuple):
    """The best permitted end, counted from the starting corner, and the diagonals that stayed alive."""

    score: int
    row: int
    column: int
    low: int
    high: int


class _Cell(NamedTuple):
    score: int
    row: int
    column: int


class _Columns(NamedTuple):
    """Those from `left` to `right` are alive, and lie in the tiles from `begin` up to `end`."""

    begin: int
    left: int
    right: int
    end: int


class _Floors(NamedTuple):
    first_column: int
    anywhere: int


@inline
def rules_for(free_ends: int, backward: bool, first_open: int) -> FillRules:
    """For a pass over the whole band."""
    return FillRules(free_ends, backward, first_open, UNLIMITED, UNLIMITED)


@kernel
def fill(pair: SequencePair, window: Window, rules: FillRules, costs: AffineCosts, matrix: DpMatrix) -> BestEnd:
    """Score a window whose band holds its starting corner."""
    m, n = window.a_end - window.a_start, window.b_end - window.b_start
    low, high = band_from_corner(window, rules.backward)
    free_ends = rules.free_ends
    dead = dead_score(costs)
    floors = _Floors(0 if free_ends & A_START else dead, 0 if free_ends & ANY_START else dead)
    has_xdrop = rules.xdrop < UNLIMITED
    longest_gap = rules.xdrop // costs.extend if costs.extend else n
    is_folded = free_ends == GLOBAL and costs.extend == 0 and not has_xdrop and not has_bytes(matrix.cells)
    build_profile(pair, window, rules.backward, costs.scores, matrix)

    row = matrix.cells
    left, right = 0, min(n, high)
    begin, end = 0, matrix.width
    _fill_first_row(right, n, rules, costs, matrix)
    peak = _Cell(0, 0, 0)  # the best cell so far
    best_end = _Cell(-UNLIMITED, 0, 0)
    lowest_alive, highest_alive = (0, 0) if has_xdrop else (low, high)
    for i in range(m + 1):
        # Row i is complete: prune it, and see whether a path may end in it.
        if has_xdrop:
            left, right = _prune(row, matrix.gaps, left, right, peak.score - rules.xdrop, dead)
            if left > right:
                break
            lowest_alive = min(lowest_alive, left - i)
            highest_alive = max(highest_alive, right - i)
        if right == n and (free_ends & A_END or i == m) and row[index_of(matrix, n)] >= best_end.score:
            best_end = _Cell(row[index_of(matrix, n)], i, n)
        if i == m and free_ends & B_END and not free_ends & ANY_END:
            for j in range(left, right + 1):
                if row[index_of(matrix, j)] > best_end.score:
                    best_end = _Cell(row[index_of(matrix, j)], m, j)

        # The columns of row i + 1.
        left = max(left, i + 1 + low)
        right = min(n, i + 1 + high, right + 1 + longest_gap)
        if i == m or left > right or peak.score >= rules.goal:
            break
        count_row(pair)
        above = row
        row = matrix.cells[(i + 1) * matrix.stride :]
        while begin + matrix.tile <= left:
            begin += matrix.tile
        while end - matrix.tile > right:
            end -= matrix.tile
        while end <= right:
            above[end : end + matrix.tile] = dead
            end += matrix.tile

        a_position = window.a_end - 1 - i if rules.backward else window.a_start + i
        used = used_partners(pair, a_position)
        if len(used):
            above = _declump(above, used, window, rules.backward, _Columns(begin, left, right, end), costs, matrix)
        scores = scores_of_row(pair, a_position, costs.scores, matrix)
        columns = _Columns(begin, left, right if right < n else matrix.width, end)  # padding needs no masking
        if is_folded:  # the same step, compiled without extension costs, floor or peak
            free_extension = AffineCosts(scores, costs.open, 0, 0, 0, costs.margin)
            _fill_row(above, row, scores, columns, _Floors(floors.first_column, v.lowest(row)), free_extension, matrix)
            continue
        lane_maxima = _fill_row(above, row, scores, columns, floors, costs, matrix)
        if v.bits(lane_maxima > peak.score):
            score = v.largest(lane_maxima)
            if score > v.highest(row) - costs.margin:
                return BestEnd(TOO_NARROW, 0, 0, low, high)
            if free_ends & ANY_END or has_xdrop:
                peak = _Cell(score, i + 1, _first_column_with(row, begin, matrix.tile, score))
            else:
                peak = _Cell(score, 0, 0)

    if free_ends & ANY_END or best_end.score == -UNLIMITED:
        best_end = peak
    return BestEnd(best_end.score, best_end.row, best_end.column, lowest_alive, highest_alive)


@inline
def _fill_first_row(right: int, n: int, rules: FillRules, costs: AffineCosts, matrix: DpMatrix) -> None:
    cells = matrix.cells[0 : matrix.width]
    dead = dead_score(costs)
    is_free = rules.free_ends & B_START
    cells[:] = dead
    if right == n and (is_free or not costs.extend):
        cells[:] = 0 if is_free else -costs.open
    else:
        for j in range(1, right + 1):
            cells[index_of(matrix, j)] = 0 if is_free else max(dead, -costs.open - j * costs.extend)
    cells[0] = 0
    matrix.gaps[:] = dead
    matrix.gaps[0] = -rules.first_open


@inline
def _fill_row(
    above: Array, row: Array, scores: Array, columns: _Columns, floors: _Floors, costs: AffineCosts, matrix: DpMatrix
) -> v.Vector:
    """Returns each lane's best.

    In each tile, a first pass leaves out horizontal gaps, and finds the best one that leaves each lane. A running
    maximum carries it to the lanes after, and a second pass adds it.
    """
    gaps = matrix.gaps
    tile = matrix.tile
    lanes = v.lanes(row)
    depth = tile // lanes
    dead = dead_score(costs)
    lane_columns = v.lane_numbers(row) * depth  # in the tile, of its first vector
    start = columns.begin
    previous_last = v.splat(row, above[start - 1] if start else floors.first_column)
    carried = v.splat(row, dead)  # the horizontal gap from the tile before
    lane_maxima = v.splat(row, dead)
    while start < columns.end:
        last = v.load(above, start + tile - lanes)
        diagonal = v.shift_in(previous_last, last)
        previous_last = last
        leaving = v.splat(row, dead)
        at = column = start
        while at < start + tile:
            up = v.load(above, at)
            vertical = v.maximum(v.load(gaps, at), up - costs.open) - costs.extend
            cell = v.maximum(diagonal + v.load(scores, at), v.maximum(vertical, floors.anywhere))
            if start < columns.left and not has_bytes(row):
                cell = v.select(lane_columns < columns.left - column, dead, cell)
            v.store(gaps, at, vertical)
            v.store(row, at, cell)
            diagonal = up
            leaving = v.maximum(leaving - costs.extend, cell)
            at += lanes
            column += 1

        leaving = _carry_across_lanes(leaving, carried, depth * costs.extend, row, costs)
        horizontal = v.shift_in(carried, leaving)  # before the cost of opening
        carried = v.spread_last(leaving)
        at = column = start
        while at < start + tile:
            cell = v.load(row, at)
            horizontal = v.maximum(horizontal - costs.extend, cell)
            cell = v.maximum(cell, horizontal - costs.open)
            if start + tile > columns.right + 1 and not has_bytes(row):
                cell = v.select(lane_columns > columns.right - column, dead, cell)
            v.store(row, at, cell)
            lane_maxima = v.maximum(lane_maxima, cell)
            at += lanes
            column += 1
        start += tile
    return lane_maxima


@inline
def _carry_across_lanes(leaving: v.Vector, carried: v.Vector, decay: int, cells: Array, costs: AffineCosts) -> v.Vector:
    """The best of each lane and those before it, less `decay` for each lane between."""
    if has_bytes(cells):  # a ramp would not fit, but scores this small fade within a few lanes
        while True:
            before = leaving
            moved = v.subtract_saturated(v.shift_in(carried, leaving), min(decay, v.highest(cells)))
            leaving = v.maximum(leaving, moved)
            # A gap matters to the next lane only if it stays above the floor of 0 once it is opened there.
            if not v.bits(moved > v.maximum(before, min(costs.open + decay, v.highest(cells)))):
                return leaving
    ramp = v.lane_numbers(cells) * decay
    return v.maximum(v.running_maximum(leaving + ramp), carried - decay) - ramp


@kernel
def _prune(row: Array, gaps: Array, left: int, right: int, cutoff: int, dead: int) -> tuple[int, int]:
    """Kill the cells below the cutoff, and return the first and last that live. Each tile must be one vector."""
    lanes = v.lanes(row)
    first, last = UNLIMITED, -1
    for at in range(left & -lanes, right + 1, lanes):
        alive = v.load(row, at) >= max(cutoff, dead + 1)
        v.store(row, at, v.select(alive, v.load(row, at), dead))
        v.store(gaps, at, v.select(alive, v.load(gaps, at), dead))
        alive_bits = v.bits(alive)
        if alive_bits:
            first = min(first, at + v.trailing_zeros(alive_bits))
            last = at + 63 - v.leading_zeros(alive_bits)
    return first, min(last, right)


@kernel
def _first_column_with(row: Array, start: int, tile: int, score: int) -> int:
    """From the tile at `start` on. The row must have the score."""
    lanes = v.lanes(row)
    depth = tile // lanes
    while True:
        column = tile
        for k in range(depth):
            lane = v.trailing_zeros(v.bits(v.load(row, start + k * lanes) == score))  # 64 if there is none
            column = min(column, lane * depth + k)
        if column < tile:
            return start + column
        start += tile


@kernel
def _declump(
    above: Array, used: I32, window: Window, backward: bool, columns: _Columns, costs: AffineCosts, matrix: DpMatrix
) -> Array:
    """The row above, with the cells killed that used pairs would follow. They first open their vertical gaps."""
    if matrix.stride:  # the traceback needs the row as it was
        first = max(0, columns.begin - 1)
        matrix.saved[first : columns.end] = above[first : columns.end]
        above = matrix.saved
    for k in range(len(used)):
        j = window.b_end - 1 - used[k] if backward else used[k] - window.b_start
        if j >= 0 and columns.left <= j + 1 <= columns.right:
            at = index_of(matrix, j)
            matrix.gaps[at] = max(matrix.gaps[at], above[at] - costs.open)
            above[at] = dead_score(costs)
    return above
