"""The best alignment of one window with affine gaps, for other kernels to call.

    costs, room = costs_for(scheme, np.int32), room_for(longest_a, longest_b, np.int32)    # from batch.py
    path = align(Pair(a, b, NO_BANS), Window(0, m, 0, n, -m, n), GLOBAL, UNLIMITED, costs, room, steps)

A window of up to BLOCK cells is stored whole. A larger one is halved in linear space (Myers and Miller),
each half within the band that its score proves to be enough (Fickett).
"""

import math
from typing import NamedTuple

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES
from ...core.arrays import U8, Array
from ...core.isa import WIDEST
from ...core.kernel import inline, kernel
from ..transcript import QUERY_ONLY
from .gotoh import TILE, Costs, End, Grid, Rules, fill, has_bytes, place, trace
from .problem import A_END, A_START, ANY_END, ANY_START, B_END, B_START, GLOBAL, STARTS, UNLIMITED, Pair, Window

BLOCK = 1 << 22
SPARE_ROWS = CODES + 5  # the profile, two for offsets, the gaps and two saved rows
TOO_NARROW = UNLIMITED  # the score of a pair that needs wider cells
PILOT_BAND = 256  # a first pass this near the diagonal gives a score to beat
_FRAME = 8
_STACK = 64 * _FRAME


class Path(NamedTuple):
    score: int
    a_start: int
    a_end: int
    b_start: int
    b_end: int
    length: int


@inline
def _padded(size: int, cells: Array) -> int:
    """In whole vectors of any instruction set, so that all choose the same route."""
    lanes = WIDEST if has_bytes(cells) else WIDEST // 2
    return (size + lanes - 1) & -lanes


@kernel
def _grid(room: Array, window: Window, drop: int) -> Grid:
    """Long tiles cross lanes less often; short ones waste less beside a band."""
    columns, band = window.b_end - window.b_start + 1, window.high - window.low + 1
    tile = _padded(-(-columns // -(-columns // TILE)), room)
    if drop < UNLIMITED:
        tile = v.lanes(room)
    elif band < columns:
        tile = min(tile, _padded(int(8 * math.sqrt(band)), room))
    width = -(-columns // tile) * tile
    profile, gaps, saved, cells = 2 * width, (CODES + 2) * width, (CODES + 3) * width, SPARE_ROWS * width
    offsets = v.reinterpret(room[0:gaps], np.int16)
    return Grid(tile, width, offsets, room[profile:gaps], room[gaps:saved], room[saved:cells], room[cells:])


@kernel
def _stride(window: Window, grid: Grid) -> int:
    """The distance between stored rows, or 0 if the window is too large to store."""
    m = window.a_end - window.a_start
    stride = min(grid.width, _padded(window.high - window.low + 3, grid.cells) + 2 * grid.tile)
    return stride if m <= 1 or m * stride <= BLOCK else 0


@kernel
def _fits(window: Window, costs: Costs) -> bool:
    m, n = window.a_end - window.a_start, window.b_end - window.b_start
    extreme = min(m, n) * costs.largest + 2 * costs.open + (m + n) * costs.extend
    return extreme < v.highest(costs.scores) - costs.margin


@kernel
def _within(window: Window, slack: int) -> Window:
    """Narrow the band to `slack` diagonals either side of the two corners."""
    a_start, a_end, b_start, b_end, low, high = window
    first, last = b_start - a_start, b_end - a_end
    return Window(
        a_start, a_end, b_start, b_end, max(low, min(first, last) - slack), min(high, max(first, last) + slack)
    )


@kernel
def _slack(window: Window, score: int, costs: Costs) -> int:
    """How far beyond its corners' diagonals a global path can stray and still reach the score."""
    m, n = window.a_end - window.a_start, window.b_end - window.b_start
    loss = costs.reward + 2 * costs.extend
    return max(0, (costs.reward * min(m, n) - abs(n - m) * costs.extend - score) // loss) if loss else m + n


@kernel
def _cross(pair: Pair, window: Window, opens: tuple[int, int], costs: Costs, grid: Grid) -> tuple[int, int, int, int]:
    """Where the best path crosses the middle row: the column, 1 if inside a gap, and the scores of both sides."""
    a_start, a_end, b_start, b_end, low, high = window
    middle, width, dead = (a_start + a_end) // 2, grid.width, v.lowest(grid.cells) + costs.margin
    upper, lower = Window(a_start, middle, b_start, b_end, low, high), Window(middle, a_end, b_start, b_end, low, high)
    fill(pair, upper, Rules(GLOBAL, 0, opens[0], UNLIMITED, UNLIMITED), 0, costs, grid)
    grid.saved[0:width] = grid.cells[0:width]
    grid.saved[width : 2 * width] = grid.gaps
    fill(pair, lower, Rules(GLOBAL, 1, opens[1], UNLIMITED, UNLIMITED), 0, costs, grid)
    score, crossing = -UNLIMITED, (0, 0, 0, 0)
    for column in range(max(b_start, middle + low), min(b_end, middle + high) + 1):
        forward, backward = place(grid, column - b_start), place(grid, b_end - column)
        above, below = grid.saved[forward], grid.cells[backward]
        if above + below > score:
            score, crossing = above + below, (column, 0, above, below)
        above, below = grid.saved[width + forward], grid.gaps[backward]
        if min(above, below) > dead and above + below + costs.open > score:
            score, crossing = above + below + costs.open, (column, 1, above, below)
    return crossing


@kernel
def _divide(pair: Pair, whole: Window, score: int, costs: Costs, room: Array, steps: U8, at: int) -> tuple[int, int]:
    """Align globally, given a score within reach. Writes steps before `at`; returns the best and their start."""
    waiting, depth = v.local_array(np.int64, _STACK), 0  # upper halves, while their lower halves are done
    window, first_open, last_open, best = whole, costs.open, costs.open, -UNLIMITED
    while True:
        window = _within(window, _slack(window, score, costs))
        grid = _grid(room, window, UNLIMITED)
        stride = _stride(window, grid)
        if not stride:
            column, gap, above, below = _cross(pair, window, (first_open, last_open), costs, grid)
            best = above + below + gap * costs.open if best == -UNLIMITED else best
            middle, refund = (window.a_start + window.a_end) // 2, gap * (costs.open + costs.extend)
            frame = waiting[depth * _FRAME :]
            frame[0], frame[1], frame[2], frame[3] = window.a_start, middle - gap, window.b_start, column
            frame[4], frame[5], frame[6] = first_open, gap, above + refund
            depth += 1
            window = Window(middle + gap, window.a_end, column, window.b_end, whole.low, whole.high)
            first_open, score = 0 if gap else costs.open, below + refund
            continue
        end = fill(pair, window, Rules(GLOBAL, 0, first_open, UNLIMITED, UNLIMITED), stride, costs, grid)
        best = end.score if best == -UNLIMITED else best
        in_gap = last_open < costs.open and grid.gaps[place(grid, end.column)] + costs.open > end.score
        at = trace(pair, window, GLOBAL, in_gap, stride, costs, grid, steps, at)[2]
        if not depth:
            return best, at
        depth -= 1
        frame = waiting[depth * _FRAME :]
        window = Window(frame[0], frame[1], frame[2], frame[3], whole.low, whole.high)
        first_open, gap, score = frame[4], frame[5], frame[6]
        last_open = 0 if gap else costs.open
        steps[at - 2 * gap : at] = QUERY_ONLY
        at -= 2 * gap


@kernel
def _clipped(window: Window) -> Window:
    """Leave out the rows and columns that the band misses."""
    a_start, a_end, b_start, b_end, low, high = window
    low, high = max(low, b_start - a_end), min(high, b_end - a_start)
    if low > high:
        return Window(a_start, a_start, b_start, b_start, b_start - a_start, b_start - a_start)
    a_end, b_end = min(a_end, b_end - low), min(b_end, a_end + high)
    return Window(max(a_start, b_start - high), a_end, max(b_start, a_start + low), b_end, low, high)


@kernel
def _start(pair: Pair, window: Window, free: int, score: int, costs: Costs, room: Array) -> End:
    """Where a path that ends in the far corner begins. For a local one, an X-drop pass mostly finds the score."""
    mirrored, drop, goal = (A_END if free & A_START else 0) | (B_END if free & B_START else 0), UNLIMITED, UNLIMITED
    if free & ANY_START:
        mirrored, drop, goal = ANY_END, PILOT_BAND * costs.extend + costs.open, score
    while True:
        start = fill(pair, window, Rules(mirrored, 1, costs.open, drop, goal), 0, costs, _grid(room, window, drop))
        if start.score >= score or drop == UNLIMITED:
            return start
        drop = UNLIMITED


@kernel
def best_score(pair: Pair, window: Window, free: int, costs: Costs, room: Array) -> int:
    """The score that `align` would find, or TOO_NARROW, in one pass."""
    window = _clipped(window)
    if not free & ANY_START and not _fits(window, costs):
        return TOO_NARROW
    rules = Rules(free, 0, costs.open, UNLIMITED, UNLIMITED)
    return fill(pair, window, rules, 0, costs, _grid(room, window, UNLIMITED)).score


@kernel
def align(pair: Pair, window: Window, free: int, drop: int, costs: Costs, room: Array, steps: U8) -> Path:
    """The best path, without its free overhangs. `steps` has room for the window's letters, and gets the transcript.

    Unless the alignment is local, the band must hold both corners. `drop` is an X-drop, or UNLIMITED.
    """
    window, failure = _clipped(window), Path(TOO_NARROW, 0, 0, 0, 0, 0)
    a_start, a_end, b_start, b_end, low, high = window
    if not free & ANY_START and not _fits(window, costs):
        return failure
    grid = _grid(room, window, drop)
    stride = _stride(window, grid) if drop == UNLIMITED else 0
    if not stride and has_bytes(room):
        return failure
    if not stride and free == GLOBAL and drop == UNLIMITED:
        window = _within(window, PILOT_BAND)
    end = fill(pair, window, Rules(free, 0, costs.open, drop, UNLIMITED), stride, costs, grid)
    if end.score == TOO_NARROW:
        return failure
    score, a_end, b_end = end.score, a_start + end.row, b_start + end.column
    if drop < UNLIMITED:
        low, high = end.low + b_start - a_start, end.high + b_start - a_start
    window, size = Window(a_start, a_end, b_start, b_end, low, high), end.row + end.column

    if stride or has_bytes(room):
        row, column, at = trace(pair, window, free, False, stride, costs, grid, steps, size)
        a_start, b_start = a_start + row, b_start + column
    else:
        if free & STARTS:
            start = _start(pair, window, free, score, costs, room)
            a_start, b_start = a_end - start.row, b_end - start.column
            window = Window(a_start, a_end, b_start, b_end, low, high)
            if start.score == TOO_NARROW or not _fits(window, costs):
                return failure
        score, at = _divide(pair, window, score, costs, room, steps, size)
    steps[0 : size - at] = steps[at:size]
    return Path(score, a_start, a_end, b_start, b_end, size - at)
