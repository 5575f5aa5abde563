"""Gotoh's recurrence for affine gaps, a vector of columns at a time, and the walk back through its scores.

Only each cell's best score is kept: the traceback finds a gap by trying lengths. Row i begins at i * stride,
so a stride of 0 scores in linear space and a short stride stores a band. Cells never fall below `dead`,
which stands for minus infinity, and `Costs.margin` at both ends of the element type keeps sums from wrapping.

A row is cut into tiles, each striped as in Farrar's method: a lane holds neighbouring columns, one in each
of the tile's vectors. So data crosses lanes only once a tile, and a band computes only the tiles it touches.
"""

from typing import NamedTuple

from ...core import vector as v
from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import I16, U8, Array
from ...core.kernel import inline, kernel
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .problem import A_END, A_START, ANY_END, ANY_START, B_END, B_START, GLOBAL, UNLIMITED, Pair, Window, bans_of

TILE = 1024  # the most columns in a tile: more cross lanes less often, and leave scores less room in 16 bits

Span = tuple[int, int, int, int]


class Costs(NamedTuple):
    scores: Array  # of the cells' element type
    open: int
    extend: int
    largest: int  # the size of the largest reward or penalty
    reward: int  # the highest score, at least 0
    margin: int


class Grid(NamedTuple):
    tile: int
    width: int  # of a row, in whole tiles
    offsets: I16  # column j lies at j + offsets[j]
    profile: Array  # for each letter, its scores against the columns
    gaps: Array  # for each column, the best score that ends in a vertical gap
    saved: Array  # two spare rows
    cells: Array


class Rules(NamedTuple):
    free: int
    backward: int  # 1 to start from the window's far corner
    first_open: int  # the cost of opening a vertical gap at the corner; 0 continues one
    drop: int  # cells that fall further than this below the best so far die
    goal: int  # a score that ends the search


class End(NamedTuple):
    """The best permitted end, counted from the starting corner, and the diagonals that stayed alive."""

    score: int
    row: int
    column: int
    low: int
    high: int


@inline
def has_bytes(cells: Array) -> bool:
    """Cells of 8 bits serve local alignment only, with no band and no X-drop."""
    return v.highest(cells) < 1 << 8


@inline
def diagonals(window: Window, backward: int) -> tuple[int, int]:
    """The band as seen from the starting corner."""
    if backward:
        corner = window.b_end - window.a_end
        return corner - window.high, corner - window.low
    corner = window.b_start - window.a_start
    return window.low - corner, window.high - corner


@inline
def place(grid: Grid, column: int) -> int:
    return column + int(grid.offsets[column])


@kernel
def _lay_out(pair: Pair, window: Window, backward: int, scores: Array, grid: Grid) -> None:
    """Fill the offsets, and the profile of each letter that the rows have."""
    n, width, profile, lanes = window.b_end - window.b_start, grid.width, grid.profile, v.lanes(scores)
    depth, offsets = grid.tile // lanes, grid.offsets
    for tile in range(0, width, grid.tile):
        for lane in range(lanes):
            for k in range(0, depth, v.lanes(offsets)):  # the next lane, or the profile, overwrites the excess
                steps = (v.lane_numbers(offsets) + k) * (lanes - 1)
                v.store(offsets, tile + lane * depth + k, steps + lane * (1 - depth))
    codes = profile[BOUNDARY * width : CODES * width]
    codes[0:width] = BOUNDARY  # scores 0, so that column 0 takes the edge's value and padding gains nothing
    for j in range(n):
        codes[place(grid, j + 1)] = pair.b[window.b_end - 1 - j if backward else window.b_start + j]
    present = 0
    for i in range(window.a_start, window.a_end):
        present |= 1 << pair.a[i]
    while present:
        letter = v.trailing_zeros(present)
        present &= present - 1
        for at in range(0, width, lanes):
            v.store(profile, letter * width + at, v.lookup(scores, letter * CODES, v.load(codes, at)))


@inline
def _hand_on(leaving: v.Vector, carried: v.Vector, decay: int, cells: Array, costs: Costs) -> v.Vector:
    """The best of each lane and those before it, less `decay` for each lane between."""
    if has_bytes(cells):  # a ramp would not fit, but scores this small fade within a few lanes
        while True:
            moved = v.subtract_saturated(v.shift_in(carried, leaving), min(decay, v.highest(cells)))
            leaving, before = v.maximum(leaving, moved), leaving
            if not v.bits(moved > v.maximum(before, min(costs.open + decay, v.highest(cells)))):
                return leaving
    ramp = v.lane_numbers(cells) * decay
    return v.maximum(v.running_maximum(leaving + ramp), carried - decay) - ramp


@inline
def _advance(
    above: Array, row: Array, scores: Array, span: Span, edge: int, floor: int, costs: Costs, grid: Grid
) -> v.Vector:
    """Fill the tiles from `begin` to `end`, alive from `left` to `right`, and return each lane's best.

    A first pass finds the best horizontal gap that leaves each lane. A running maximum hands it on to the
    lanes after, and a second pass adds it.
    """
    begin, left, right, end = span
    lanes, dead, gaps, size = v.lanes(row), v.lowest(row) + costs.margin, grid.gaps, grid.tile
    first_columns = v.lane_numbers(row) * (size // lanes)
    before = v.splat(row, above[begin - 1] if begin else edge)
    top = carried = v.splat(row, dead)
    while begin < end:
        last = v.load(above, begin + size - lanes)
        diagonal, before, leaving = v.shift_in(before, last), last, v.splat(row, dead)
        at, column = begin, begin
        while at < begin + size:
            up = v.load(above, at)
            vertical = v.maximum(v.load(gaps, at), up - costs.open) - costs.extend
            cell = v.maximum(diagonal + v.load(scores, at), v.maximum(vertical, floor))
            if begin < left and not has_bytes(row):
                cell = v.select(first_columns < left - column, dead, cell)
            v.store(gaps, at, vertical)
            v.store(row, at, cell)
            diagonal, leaving = up, v.maximum(leaving - costs.extend, cell)
            at, column = at + lanes, column + 1
        reach = _hand_on(leaving, carried, size // lanes * costs.extend, row, costs)
        gap, carried = v.shift_in(carried, reach), v.spread_last(reach)
        at, column = begin, begin
        while at < begin + size:
            cell = v.load(row, at)
            gap = v.maximum(gap - costs.extend, cell)
            cell = v.maximum(cell, gap - costs.open)
            if begin + size > right + 1 and not has_bytes(row):
                cell = v.select(first_columns > right - column, dead, cell)
            v.store(row, at, cell)
            top = v.maximum(top, cell)
            at, column = at + lanes, column + 1
        begin += size
    return top


@kernel
def _prune(row: Array, gaps: Array, left: int, right: int, cut: int, dead: int) -> tuple[int, int]:
    """Kill the cells below the cut, and return the first and last that live. Each tile must be one vector."""
    first, last = UNLIMITED, -1
    for at in range(left & -v.lanes(row), right + 1, v.lanes(row)):
        alive = v.load(row, at) >= max(cut, dead + 1)
        v.store(row, at, v.select(alive, v.load(row, at), dead))
        v.store(gaps, at, v.select(alive, v.load(gaps, at), dead))
        living = v.bits(alive)
        if living:
            first, last = min(first, at + v.trailing_zeros(living)), at + 63 - v.leading_zeros(living)
    return first, min(last, right)


@kernel
def _column_of(row: Array, tile: int, size: int, score: int) -> int:
    """The first column, from this tile on, that has the score."""
    lanes, found = v.lanes(row), UNLIMITED
    depth = size // lanes
    while found >= size:
        for k in range(depth):
            found = min(found, v.trailing_zeros(v.bits(v.load(row, tile + k * lanes) == score)) * depth + k)
        tile += size
    return tile - size + found


@kernel
def _hide(bans: Array, origin: int, sign: int, left: int, right: int, above: Array, grid: Grid, costs: Costs) -> None:
    """Kill the cells that banned pairs would follow, once they have opened their vertical gaps."""
    for k in range(len(bans)):
        j = sign * (bans[k] - origin)
        if left <= j + 1 <= right and j >= 0:
            at = place(grid, j)
            grid.gaps[at] = max(grid.gaps[at], above[at] - costs.open)
            above[at] = v.lowest(above) + costs.margin


@kernel
def fill(pair: Pair, window: Window, rules: Rules, stride: int, costs: Costs, grid: Grid) -> End:
    """Score a window whose band holds its starting corner. A score of UNLIMITED means that the cells are too narrow."""
    m, n = window.a_end - window.a_start, window.b_end - window.b_start
    low, high = diagonals(window, rules.backward)
    free, width, cells, gaps = rules.free, grid.width, grid.cells, grid.gaps
    dead, ceiling = v.lowest(cells) + costs.margin, v.highest(cells) - costs.margin
    edge, floor = 0 if free & A_START else dead, 0 if free & ANY_START else dead
    _lay_out(pair, window, rules.backward, costs.scores, grid)

    row, begin, left, right, end = cells, 0, 0, min(n, high), width
    cells[0:width], gaps[0:width] = dead, dead
    if right == n and (free & B_START or not costs.extend):
        cells[0:width] = 0 if free & B_START else -costs.open
    else:
        for j in range(1, right + 1):
            cells[place(grid, j)] = 0 if free & B_START else max(dead, -costs.open - j * costs.extend)
    cells[0], gaps[0] = 0, -rules.first_open

    peak, peak_row, peak_column = 0, 0, 0
    score, end_row, end_column = -UNLIMITED, 0, 0
    lowest, highest = (0, 0) if rules.drop < UNLIMITED else (low, high)
    longest_gap = rules.drop // costs.extend if costs.extend else n
    plain = free == GLOBAL and costs.extend == 0 and rules.drop == UNLIMITED and not has_bytes(cells)
    for i in range(m + 1):
        if rules.drop < UNLIMITED:
            left, right = _prune(row, gaps, left, right, peak - rules.drop, dead)
            if left > right:
                break
            lowest, highest = min(lowest, left - i), max(highest, right - i)
        if right == n and (free & A_END or i == m) and row[place(grid, n)] >= score:
            score, end_row, end_column = row[place(grid, n)], i, n
        if i == m and free & B_END and not free & ANY_END:
            for j in range(left, right + 1):
                if row[place(grid, j)] > score:
                    score, end_row, end_column = row[place(grid, j)], m, j
        left = max(left, i + 1 + low)
        right = min(n, i + 1 + high, right + 1 + longest_gap)
        if i == m or left > right or peak >= rules.goal:
            break

        position = window.a_end - 1 - i if rules.backward else window.a_start + i
        above, row = row, cells[(i + 1) * stride :]
        while begin + grid.tile <= left:
            begin += grid.tile
        while end - grid.tile > right:
            end -= grid.tile
        while end <= right:
            above[end : end + grid.tile] = dead
            end += grid.tile
        bans = bans_of(pair, position)
        if len(bans):
            if stride:  # the traceback needs the row as it was
                grid.saved[max(0, begin - 1) : end] = above[max(0, begin - 1) : end]
                above = grid.saved
            origin, sign = (window.b_end - 1, -1) if rules.backward else (window.b_start, 1)
            _hide(bans, origin, sign, left, right, above, grid, costs)
        scores, span = grid.profile[pair.a[position] * width :], (begin, left, right if right < n else width, end)
        if plain:  # the same step, compiled without extension costs, floor or peak
            _advance(
                above, row, scores, span, edge, v.lowest(row), Costs(scores, costs.open, 0, 0, 0, costs.margin), grid
            )
            continue
        top = _advance(above, row, scores, span, edge, floor, costs, grid)
        if v.bits(top > peak):
            peak = v.largest(top)
            if peak > ceiling:
                return End(UNLIMITED, 0, 0, low, high)
            if free & ANY_END or rules.drop < UNLIMITED:
                peak_row, peak_column = i + 1, _column_of(row, begin, grid.tile, peak)
    if free & ANY_END or score == -UNLIMITED:
        return End(peak, peak_row, peak_column, lowest, highest)
    return End(score, end_row, end_column, lowest, highest)


@inline
def _is_banned(pair: Pair, i: int, j: int) -> bool:
    bans, found = bans_of(pair, i), False
    for k in range(len(bans)):
        found |= bans[k] == j
    return found


@kernel
def trace(
    pair: Pair, window: Window, free: int, in_gap: bool, stride: int, costs: Costs, grid: Grid, steps: U8, at: int
) -> tuple[int, int, int]:
    """Walk back from the window's far corner, writing steps before `at`. Returns the row, column and step reached.

    `in_gap` asks for the best path that ends in a vertical gap. Ties go to a pair, then to the shorter gap.
    """
    a, b, cells = pair.a[window.a_start : window.a_end], pair.b[window.b_start : window.b_end], grid.cells
    low, high = diagonals(window, 0)
    i, j = len(a), len(b)
    while i and j:
        here = i * stride + place(grid, j)
        score = grid.gaps[place(grid, j)] if in_gap else cells[here]
        if free & ANY_START and score == 0:
            break
        diagonal = cells[(i - 1) * stride + place(grid, j - 1)]
        paired = not in_gap and diagonal + costs.scores[a[i - 1] * CODES + b[j - 1]] == score
        if paired and not _is_banned(pair, window.a_start + i - 1, window.b_start + j - 1):
            i, j, at = i - 1, j - 1, at - 1
            steps[at] = PAIR
            continue
        most_up, most_left = min(i, high - (j - i)), 0 if in_gap else min(j, j - i - low)
        for size in range(1, max(most_up, most_left) + 1):
            inside = score + size * costs.extend  # a cell that the gap passes through scores at least this
            up = cells[here - size * stride] if size <= most_up else -UNLIMITED
            left = cells[i * stride + place(grid, j - size)] if size <= most_left else -UNLIMITED
            if up == inside + costs.open:
                steps[at - size : at] = QUERY_ONLY
                i, at = i - size, at - size
                break
            if left == inside + costs.open:
                steps[at - size : at] = SUBJECT_ONLY
                j, at = j - size, at - size
                break
            most_up, most_left = most_up * (up >= inside), most_left * (left >= inside)
        in_gap = False
    if not free & A_START:
        steps[at - i : at] = QUERY_ONLY
        i, at = 0, at - i
    if not free & B_START:
        steps[at - j : at] = SUBJECT_ONLY
        j, at = 0, at - j
    return i, j, at
