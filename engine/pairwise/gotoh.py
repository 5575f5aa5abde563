"""Gotoh's recurrence for affine gaps, a vector of columns at a time, and the walk back through its scores.

Only each cell's best score is kept: the traceback finds a gap by trying lengths. Row i begins at i * stride,
so a stride of 0 scores in linear space and a short stride stores a band. Cells never fall below `dead`,
which stands for minus infinity, and `Costs.margin` at both ends of the element type keeps sums from wrapping.
"""

from typing import NamedTuple

from ...core import vector as v
from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import U8, Array
from ...core.isa import WIDEST
from ...core.kernel import inline, kernel
from ..transcript import PAIR, QUERY_ONLY, SUBJECT_ONLY
from .problem import A_END, A_START, ANY_END, ANY_START, B_END, B_START, UNLIMITED, Pair, Window, bans_of

PAD = WIDEST // 2  # the most lanes that a vector of cells has


class Costs(NamedTuple):
    scores: Array  # of the cells' element type
    open: int
    extend: int
    largest: int  # the size of the largest reward or penalty
    reward: int  # the highest score, at least 0
    margin: int


class Grid(NamedTuple):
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
def padded(size: int) -> int:
    return (size + PAD - 1) & -PAD


@inline
def diagonals(window: Window, backward: int) -> tuple[int, int]:
    """The band as seen from the starting corner."""
    if backward:
        corner = window.b_end - window.a_end
        return corner - window.high, corner - window.low
    corner = window.b_start - window.a_start
    return window.low - corner, window.high - corner


@kernel
def _make_profile(pair: Pair, window: Window, backward: int, scores: Array, profile: Array) -> None:
    n = window.b_end - window.b_start
    width = padded(n + 1)
    codes = profile[BOUNDARY * width : CODES * width]
    codes[0:width] = BOUNDARY  # scores 0, so that column 0 takes the edge's value
    letters, columns = pair.b[window.b_start : window.b_end], codes[1 : n + 1]
    for j in range(n):
        columns[j] = letters[n - 1 - j if backward else j]
    present = 0
    for i in range(window.a_start, window.a_end):
        present |= 1 << pair.a[i]
    while present:
        letter = v.trailing_zeros(present)
        present &= present - 1
        for at in range(0, n + 1, v.lanes(profile)):
            v.store(profile, letter * width + at, v.lookup(scores, letter * CODES, v.load(codes, at)))


@inline
def _advance(
    above: Array, row: Array, gaps: Array, scores: Array, left: int, right: int, edge: int, floor: int, costs: Costs
) -> v.Vector:
    """Fill a row from `left` to `right`, and return each lane's best. Horizontal gaps are a running maximum."""
    lanes, dead = v.lanes(row), v.lowest(row) + costs.margin
    numbers = v.lane_numbers(row)
    ramp = numbers * costs.extend
    at = left & -lanes
    before = v.splat(row, above[at - 1] if at else edge)
    top = carried = v.splat(row, dead)
    while at <= right:
        up = v.load(above, at)
        vertical = v.maximum(v.load(gaps, at), up - costs.open) - costs.extend
        v.store(gaps, at, vertical)
        cell = v.maximum(v.shift_in(before, up) + v.load(scores, at), v.maximum(vertical, floor))
        if at < left:
            cell = v.select(numbers < left - at, dead, cell)
        reach = v.running_maximum(cell + ramp)
        cell = v.maximum(cell, v.maximum(reach, carried) - (ramp + costs.open))
        carried = v.maximum(carried, v.spread_last(reach)) - lanes * costs.extend
        if at + lanes > right:
            cell = v.select(numbers > right - at, dead, cell)
        v.store(row, at, cell)
        top, before = v.maximum(top, cell), up
        at += lanes
    v.store(row, at, v.splat(row, dead))
    return top


@kernel
def _prune(row: Array, gaps: Array, left: int, right: int, cut: int, dead: int) -> tuple[int, int]:
    """Kill the cells below the cut, and return the first and last that live."""
    first, last = UNLIMITED, -1
    for at in range(left & -v.lanes(row), right + 1, v.lanes(row)):
        alive = v.load(row, at) >= max(cut, dead + 1)
        v.store(row, at, v.select(alive, v.load(row, at), dead))
        v.store(gaps, at, v.select(alive, v.load(gaps, at), dead))
        living = v.bits(alive)
        if living:
            first, last = min(first, at + v.trailing_zeros(living)), at + 63 - v.leading_zeros(living)
    return first, last


@inline
def _column_of(row: Array, left: int, score: int) -> int:
    at = left & -v.lanes(row)
    while not v.bits(v.load(row, at) == score):
        at += v.lanes(row)
    return at + v.trailing_zeros(v.bits(v.load(row, at) == score))


@kernel
def _hide(bans: Array, origin: int, sign: int, left: int, right: int, above: Array, grid: Grid, costs: Costs) -> None:
    """Kill the cells that banned pairs would follow, once they have opened their vertical gaps."""
    for k in range(len(bans)):
        j = sign * (bans[k] - origin)
        if left <= j + 1 <= right and j >= 0:
            grid.gaps[j] = max(grid.gaps[j], above[j] - costs.open)
            above[j] = v.lowest(above) + costs.margin


@kernel
def fill(pair: Pair, window: Window, rules: Rules, stride: int, costs: Costs, grid: Grid) -> End:
    """Score a window whose band holds its starting corner. A score of UNLIMITED means that the cells are too narrow."""
    m, n = window.a_end - window.a_start, window.b_end - window.b_start
    low, high = diagonals(window, rules.backward)
    free, width, cells, gaps = rules.free, padded(n + 1), grid.cells, grid.gaps
    dead, ceiling = v.lowest(cells) + costs.margin, v.highest(cells) - costs.margin
    edge, floor = 0 if free & A_START else dead, 0 if free & ANY_START else dead
    _make_profile(pair, window, rules.backward, costs.scores, grid.profile)

    row, left, right = cells, 0, min(n, high)
    cells[0:width], gaps[0:width] = dead, dead
    for j in range(1, right + 1):
        cells[j] = 0 if free & B_START else max(dead, -costs.open - j * costs.extend)
    cells[0], gaps[0] = 0, -rules.first_open

    peak, peak_row, peak_column = 0, 0, 0
    score, end_row, end_column = -UNLIMITED, 0, 0
    lowest, highest = (0, 0) if rules.drop < UNLIMITED else (low, high)
    longest_gap = rules.drop // costs.extend if costs.extend else n
    for i in range(m + 1):
        if rules.drop < UNLIMITED:
            left, right = _prune(row, gaps, left, right, peak - rules.drop, dead)
            if left > right:
                break
            lowest, highest = min(lowest, left - i), max(highest, right - i)
        if right == n and (free & A_END or i == m) and row[n] >= score:
            score, end_row, end_column = row[n], i, n
        if i == m and free & B_END:
            for j in range(left, right + 1):
                if row[j] > score:
                    score, end_row, end_column = row[j], m, j
        left = max(left, i + 1 + low)
        right = min(n, i + 1 + high, right + 1 + longest_gap)
        if i == m or left > right or peak >= rules.goal:
            break

        position = window.a_end - 1 - i if rules.backward else window.a_start + i
        above, row = row, cells[(i + 1) * stride :]
        bans = bans_of(pair, position)
        if len(bans):
            if stride:  # the traceback needs the row as it was
                first, last = max(0, (left & -PAD) - 1), padded(right + 1)
                grid.saved[first:last] = above[first:last]
                above = grid.saved
            origin, sign = (window.b_end - 1, -1) if rules.backward else (window.b_start, 1)
            _hide(bans, origin, sign, left, right, above, grid, costs)
        top = _advance(above, row, gaps, grid.profile[pair.a[position] * width :], left, right, edge, floor, costs)
        if v.bits(top > peak):
            peak = v.largest(top)
            if peak > ceiling:
                return End(UNLIMITED, 0, 0, low, high)
            if free & ANY_END or rules.drop < UNLIMITED:
                peak_row, peak_column = i + 1, _column_of(row, left, peak)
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
        here = i * stride + j
        score = grid.gaps[j] if in_gap else cells[here]
        if free & ANY_START and score == 0:
            break
        paired = not in_gap and cells[here - stride - 1] + costs.scores[a[i - 1] * CODES + b[j - 1]] == score
        if paired and not _is_banned(pair, window.a_start + i - 1, window.b_start + j - 1):
            i, j, at = i - 1, j - 1, at - 1
            steps[at] = PAIR
            continue
        most_up, most_left = min(i, high - (j - i)), 0 if in_gap else min(j, j - i - low)
        for size in range(1, max(most_up, most_left) + 1):
            before = score + costs.open + size * costs.extend
            if size <= most_up and cells[here - size * stride] == before:
                steps[at - size : at] = QUERY_ONLY
                i, at = i - size, at - size
                break
            if size <= most_left and cells[here - size] == before:
                steps[at - size : at] = SUBJECT_ONLY
                j, at = j - size, at - size
                break
        in_gap = False
    if not free & A_START:
        steps[at - i : at] = QUERY_ONLY
        i, at = 0, at - i
    if not free & B_START:
        steps[at - j : at] = SUBJECT_ONLY
        j, at = 0, at - j
    return i, j, at
