"""The best alignment of one window: from its whole DP matrix if that is small, or else in linear space."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.jit.buffers import Buffer, temporary_buffer
from ...core.jit.kernel import kernel
from ..common.cigar import reverse_cigar
from .affine_costs import AffineCosts, scores_fit
from .dp_matrix import has_bytes, matrix_in
from .gotoh import TOO_NARROW, BestEnd, FillRules, fill, rules_for
from .gotoh_traceback import trace_back
from .linear_space import align_in_linear_space, near_corners
from .problem import (
    A_END,
    A_START,
    ANY_END,
    ANY_START,
    B_END,
    B_START,
    GLOBAL,
    STARTS,
    UNLIMITED,
    SequencePair,
    Window,
)

# Diagonals of a quick first pass. It only gives a score to beat, or is checked against one, so it loses nothing.
PILOT_BAND = 256


class AlignmentMode(NamedTuple):
    free_ends: int
    xdrop: int  # or UNLIMITED


class BestPath(NamedTuple):
    score: int
    a_start: int
    a_end: int
    b_start: int
    b_end: int


@kernel
def best_score(pair: SequencePair, window: Window, free_ends: int, costs: AffineCosts, workspace: Array) -> int:
    """The score that `best_path` would find, or TOO_NARROW, in one pass."""
    window = _clipped_to_band(window)
    if not free_ends & ANY_START and not scores_fit(window, costs):
        return TOO_NARROW
    matrix = matrix_in(workspace, window, UNLIMITED, False)
    return fill(pair, window, rules_for(free_ends, False, costs.open), costs, matrix).score


@kernel
def best_path(
    pair: SequencePair, window: Window, mode: AlignmentMode, costs: AffineCosts, workspace: Array, cigars: Buffer
) -> BestPath:
    """Without its free overhangs. Its CIGAR is appended.

    Unless the alignment is local, the band must hold both corners.
    """
    free_ends, xdrop = mode
    too_narrow = BestPath(TOO_NARROW, 0, 0, 0, 0)
    window = _clipped_to_band(window)
    a_start, _, b_start, _, low, high = window
    if not free_ends & ANY_START and not scores_fit(window, costs):
        return too_narrow
    matrix = matrix_in(workspace, window, xdrop, xdrop == UNLIMITED)
    if not matrix.stride and has_bytes(workspace):
        return too_narrow

    # The first pass finds the end. That of a global alignment is known, so for a large one a pilot score will do.
    if not matrix.stride and free_ends == GLOBAL and xdrop == UNLIMITED:
        window = near_corners(window, PILOT_BAND)
    end = fill(pair, window, FillRules(free_ends, False, costs.open, xdrop, UNLIMITED), costs, matrix)
    if end.score == TOO_NARROW:
        return too_narrow
    score = end.score
    a_end, b_end = a_start + end.row, b_start + end.column
    if xdrop < UNLIMITED:
        low, high = end.low + b_start - a_start, end.high + b_start - a_start
    window = Window(a_start, a_end, b_start, b_end, low, high)

    backwards = temporary_buffer(np.int64)
    if matrix.stride or has_bytes(workspace):  # the second test spares compiling the other branch for bytes
        row, column = trace_back(pair, window, free_ends, False, costs, matrix, backwards)
        a_start, b_start = a_start + row, b_start + column
    else:
        if free_ends & STARTS:
            start = _find_start(pair, window, free_ends, score, costs, workspace)
            a_start, b_start = a_end - start.row, b_end - start.column
            window = Window(a_start, a_end, b_start, b_end, low, high)
            if start.score == TOO_NARROW or not scores_fit(window, costs):
                return too_narrow
        score = align_in_linear_space(pair, window, score, costs, workspace, backwards)
    reverse_cigar(backwards[:])
    cigars.extend(backwards[:])
    return BestPath(score, a_start, a_end, b_start, b_end)


@kernel
def _clipped_to_band(window: Window) -> Window:
    """Leave out the rows and columns that the band misses."""
    a_start, a_end, b_start, b_end, low, high = window
    low = max(low, b_start - a_end)
    high = min(high, b_end - a_start)
    if low > high:
        return Window(a_start, a_start, b_start, b_start, b_start - a_start, b_start - a_start)
    a_end, b_end = min(a_end, b_end - low), min(b_end, a_end + high)
    return Window(max(a_start, b_start - high), a_end, max(b_start, a_start + low), b_end, low, high)


@kernel
def _find_start(
    pair: SequencePair, window: Window, free_ends: int, score: int, costs: AffineCosts, workspace: Array
) -> BestEnd:
    """Where a path that ends in the far corner begins, by a backward pass.

    For a local one, a pass with an X-drop mostly finds the score. If it does not, a full one follows.
    """
    mirrored_ends = (A_END if free_ends & A_START else 0) | (B_END if free_ends & B_START else 0)
    xdrop = goal = UNLIMITED
    if free_ends & ANY_START:
        mirrored_ends = ANY_END
        xdrop = PILOT_BAND * costs.extend + costs.open
        goal = score
    while True:
        matrix = matrix_in(workspace, window, xdrop, False)
        start = fill(pair, window, FillRules(mirrored_ends, True, costs.open, xdrop, goal), costs, matrix)
        if start.score >= score or xdrop == UNLIMITED:
            return start
        xdrop = UNLIMITED
