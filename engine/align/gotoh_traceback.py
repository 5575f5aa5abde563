"""The walk back through a stored DP matrix. It has only each cell's best score, so a gap is found by trying lengths.

Ties go to a pair, then to the shorter gap, then to the vertical one.
"""

from typing import NamedTuple

from ...core.alphabet import CODES
from ...core.jit.buffers import Buffer
from ...core.jit.kernel import inline, kernel
from ..common.cigar import DELETION, INSERTION, MATCH, add_operation
from .affine_costs import AffineCosts
from .dp_matrix import DpMatrix, index_of
from .problem import A_START, ANY_START, B_START, UNLIMITED, SequencePair, Window, band_from_corner, used_partners


class PathStart(NamedTuple):
    row: int
    column: int


@kernel
def trace_back(
    pair: SequencePair,
    window: Window,
    free_ends: int,
    in_gap: bool,
    costs: AffineCosts,
    matrix: DpMatrix,
    backwards: Buffer,
) -> PathStart:
    """From the window's far corner, continuing a CIGAR that runs `backwards`.

    `in_gap` asks for the best path that ends in a vertical gap.
    """
    a, b = pair.a[window.a_start : window.a_end], pair.b[window.b_start : window.b_end]
    low, high = band_from_corner(window, False)
    i, j = len(a), len(b)
    pairs = 0  # since the latest gap
    while i and j:
        score = matrix.gaps[index_of(matrix, j)] if in_gap else _cell(matrix, i, j)
        if free_ends & ANY_START and score == 0:
            break
        by_pair = _cell(matrix, i - 1, j - 1) + costs.scores[a[i - 1] * CODES + b[j - 1]]
        if not in_gap and by_pair == score and not _is_used(pair, window.a_start + i - 1, window.b_start + j - 1):
            i, j = i - 1, j - 1
            pairs += 1
            continue
        longest_up = min(i, high - (j - i))
        longest_left = 0 if in_gap else min(j, j - i - low)
        up, left = _find_gap(matrix, i, j, score, (longest_up, longest_left), costs)
        add_operation(backwards, 0, MATCH, pairs)
        add_operation(backwards, 0, INSERTION if up else DELETION, up + left)
        pairs = 0
        i, j = i - up, j - left
        in_gap = False

    add_operation(backwards, 0, MATCH, pairs)
    if not free_ends & A_START:
        add_operation(backwards, 0, INSERTION, i)
        i = 0
    if not free_ends & B_START:
        add_operation(backwards, 0, DELETION, j)
        j = 0
    return PathStart(i, j)


@inline
def _cell(matrix: DpMatrix, i: int, j: int) -> int:
    return int(matrix.cells[i * matrix.stride + index_of(matrix, j)])


@inline
def _find_gap(
    matrix: DpMatrix, i: int, j: int, score: int, longest: tuple[int, int], costs: AffineCosts
) -> tuple[int, int]:
    """The rows and columns of the gap that ends in this cell with this score. One of the two is 0."""
    longest_up, longest_left = longest
    for length in range(1, max(longest_up, longest_left) + 1):
        inside = score + length * costs.extend  # a cell that the gap passes through scores at least this
        up = _cell(matrix, i - length, j) if length <= longest_up else -UNLIMITED
        left = _cell(matrix, i, j - length) if length <= longest_left else -UNLIMITED
        if up == inside + costs.open:
            return length, 0
        if left == inside + costs.open:
            return 0, length
        if up < inside:
            longest_up = 0
        if left < inside:
            longest_left = 0
    return 0, 0


@inline
def _is_used(pair: SequencePair, i: int, j: int) -> bool:
    used = used_partners(pair, i)
    found = False
    for k in range(len(used)):
        found |= used[k] == j
    return found
