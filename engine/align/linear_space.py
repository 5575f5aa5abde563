"""Global alignment in linear space (Myers and Miller 1988), each half within the band that its score proves enough."""

from typing import NamedTuple

from ...core.arrays import Array, record
from ...core.jit.buffers import Buffer, temporary_buffer
from ...core.jit.kernel import kernel
from ..common.cigar import INSERTION, add_operation
from .affine_costs import AffineCosts, dead_score
from .dp_matrix import DpMatrix, index_of, matrix_in
from .gotoh import fill, rules_for
from .gotoh_traceback import trace_back
from .problem import GLOBAL, UNLIMITED, SequencePair, Window

# An upper half, which waits while its lower half is aligned.
UPPER_HALF = record("a_start", "a_end", "b_start", "b_end", "first_open", "ends_in_gap", "score")


class _Crossing(NamedTuple):
    """Where the best path crosses the middle row."""

    column: int
    in_gap: bool  # inside a vertical gap, whose opening both scores have paid
    upper_score: int
    lower_score: int


@kernel
def near_corners(window: Window, diagonals: int) -> Window:
    """Narrow the band to so many diagonals beyond those of the two corners."""
    first = window.b_start - window.a_start
    last = window.b_end - window.a_end
    low = max(window.low, min(first, last) - diagonals)
    high = min(window.high, max(first, last) + diagonals)
    return Window(window.a_start, window.a_end, window.b_start, window.b_end, low, high)


@kernel
def _furthest_stray(window: Window, score: int, costs: AffineCosts) -> int:
    """How many diagonals beyond its corners' a global path can stray and still reach the score (Fickett 1984).

    A path that strays by s has at most min(m, n) - s pairs, and at least |n - m| + 2s letters in gaps. So it scores at
    most reward * (min(m, n) - s) - extend * (|n - m| + 2s), and no best path is lost.
    """
    m, n = window.a_end - window.a_start, window.b_end - window.b_start
    highest_score = costs.reward * min(m, n) - costs.extend * abs(n - m)
    loss_per_diagonal = costs.reward + 2 * costs.extend
    return max(0, (highest_score - score) // loss_per_diagonal) if loss_per_diagonal else m + n


@kernel
def _find_crossing(
    pair: SequencePair, window: Window, first_open: int, last_open: int, costs: AffineCosts, matrix: DpMatrix
) -> _Crossing:
    a_start, a_end, b_start, b_end, low, high = window
    middle = (a_start + a_end) // 2
    upper_cells, upper_gaps = matrix.saved[0 : matrix.width], matrix.saved[matrix.width :]
    fill(pair, Window(a_start, middle, b_start, b_end, low, high), rules_for(GLOBAL, False, first_open), costs, matrix)
    upper_cells[:] = matrix.cells[0 : matrix.width]
    upper_gaps[:] = matrix.gaps
    fill(pair, Window(middle, a_end, b_start, b_end, low, high), rules_for(GLOBAL, True, last_open), costs, matrix)

    best = -UNLIMITED
    crossing = _Crossing(0, False, 0, 0)
    for column in range(max(b_start, middle + low), min(b_end, middle + high) + 1):
        forward, backward = index_of(matrix, column - b_start), index_of(matrix, b_end - column)
        upper, lower = upper_cells[forward], matrix.cells[backward]
        if upper + lower > best:
            best = upper + lower
            crossing = _Crossing(column, False, upper, lower)
        upper, lower = upper_gaps[forward], matrix.gaps[backward]
        if min(upper, lower) > dead_score(costs) and upper + lower + costs.open > best:
            best = upper + lower + costs.open
            crossing = _Crossing(column, True, upper, lower)
    return crossing


@kernel
def align_in_linear_space(
    pair: SequencePair, whole: Window, score: int, costs: AffineCosts, workspace: Array, backwards: Buffer
) -> int:
    """Given a score that some path reaches, returns the best. Its CIGAR is written `backwards`."""
    waiting = temporary_buffer(UPPER_HALF)
    window = whole
    first_open = last_open = costs.open  # of a vertical gap at either corner; 0 if one goes on from there
    best = -UNLIMITED  # of the whole window, which is the first to be scored
    while True:
        window = near_corners(window, _furthest_stray(window, score, costs))
        matrix = matrix_in(workspace, window, UNLIMITED, True)
        if not matrix.stride:
            crossing = _find_crossing(pair, window, first_open, last_open, costs, matrix)
            if best == -UNLIMITED:
                best = crossing.upper_score + crossing.lower_score + (costs.open if crossing.in_gap else 0)
            # A gap across the middle takes a row from each half, which then need not pay for it or for the opening.
            gap_rows = 1 if crossing.in_gap else 0
            refund = costs.open + costs.extend if crossing.in_gap else 0
            middle = (window.a_start + window.a_end) // 2
            upper = waiting.append_record()
            upper.a_start, upper.a_end = window.a_start, middle - gap_rows
            upper.b_start, upper.b_end = window.b_start, crossing.column
            upper.first_open = first_open
            upper.ends_in_gap = gap_rows
            upper.score = crossing.upper_score + refund
            window = Window(middle + gap_rows, window.a_end, crossing.column, window.b_end, whole.low, whole.high)
            first_open = 0 if crossing.in_gap else costs.open
            score = crossing.lower_score + refund
            continue

        end = fill(pair, window, rules_for(GLOBAL, False, first_open), costs, matrix)
        if best == -UNLIMITED:
            best = end.score
        in_gap = last_open < costs.open and matrix.gaps[index_of(matrix, end.column)] + costs.open > end.score
        trace_back(pair, window, GLOBAL, in_gap, costs, matrix, backwards)
        if not len(waiting):
            return best

        upper = waiting[len(waiting) - 1]
        window = Window(upper.a_start, upper.a_end, upper.b_start, upper.b_end, whole.low, whole.high)
        first_open = upper.first_open
        last_open = 0 if upper.ends_in_gap else costs.open
        score = upper.score
        if upper.ends_in_gap:
            add_operation(backwards, 0, INSERTION, 2)  # the rows on either side of the middle
        waiting.resize(len(waiting) - 1)
