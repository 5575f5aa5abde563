"""Many alignments with affine gaps in one call, each in the narrowest cells that hold its scores."""

from typing import Any

import numpy as np

from ...core.arrays import F64, I32, I64, Array, Records
from ...core.errors import UsageError
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.kernel import inline, kernel
from ...stats.scoring import Scheme
from .affine_costs import AffineCosts, costs_for, scale_of, with_profile_rows
from .dp_matrix import workspace_size
from .gotoh import TOO_NARROW
from .optimal import AlignmentMode, best_path, best_score
from .problem import GLOBAL, LOCAL, UNLIMITED, Paths, SequencePair, Window

CELL_TYPES = (np.int8, np.int16, np.int32, np.int64)
MIN_PAIRS_FOR_BYTES = 16  # fewer are not worth loading one more kernel for
MIN_RANGE_IN_MARGINS = 3  # a type with less would leave scores hardly any of its range


def align_windows(
    pair: SequencePair,
    windows: Records,
    scheme: Scheme,
    free_ends: int,
    xdrop: float | None = None,
    *,
    traceback: bool = True,
    mostly_unrelated: bool = False,
    profile_rows: I32 | None = None,
) -> Paths:
    """The best path in each window, with scores in the units of `costs_for`.

    If the pairs are `mostly_unrelated`, 8 bits are worth a try. `profile_rows` follow the matrix's, for a local
    alignment with whole gap costs.
    """
    table = windows.copy()
    letters = table["a_end"] - table["a_start"] + table["b_end"] - table["b_start"]
    cigars = Buffer(np.int64)

    scale = scale_of(scheme.gap_open, scheme.gap_extend)
    mode = AlignmentMode(free_ends, UNLIMITED if xdrop is None else min(UNLIMITED, int(xdrop * scale)))
    folded = free_ends == GLOBAL and xdrop is None
    bytes_allowed = free_ends == LOCAL and xdrop is None and (table["high"] - table["low"] >= letters).all()
    try_bytes = bytes_allowed and mostly_unrelated and len(table) >= MIN_PAIRS_FOR_BYTES

    pending = np.arange(len(table))
    for cell_type in CELL_TYPES if try_bytes else CELL_TYPES[1:]:
        if not len(pending):
            break
        costs = costs_for(scheme, cell_type, folded)
        if profile_rows is not None:
            costs = with_profile_rows(costs, profile_rows)
        if MIN_RANGE_IN_MARGINS * costs.margin < np.iinfo(cell_type).max:
            if traceback:
                _align_each(pair, table, pending, mode, costs, cigars)
            else:
                _score_each(pair, table, pending, free_ends, costs)
            pending = np.flatnonzero(table["score"] == TOO_NARROW)
    if len(pending):
        raise UsageError("the scores or gap costs are too large to add up in 64 bits")
    if folded:
        table["score"] -= letters * round(scheme.gap_extend * scale)
    return Paths(table, cigars.take())


@inline
def _window_of(row: Any) -> Window:
    return Window(row.a_start, row.a_end, row.b_start, row.b_end, row.low, row.high)


@inline
def _workspace_for(table: Records, chosen: I64, costs: AffineCosts) -> Array:
    longest_a = longest_b = 0
    for k in range(len(chosen)):
        row = table[chosen[k]]
        longest_a = max(longest_a, row.a_end - row.a_start)
        longest_b = max(longest_b, row.b_end - row.b_start)
    return temporary(costs.scores, workspace_size(longest_a, longest_b))


@kernel
def _align_each(
    pair: SequencePair, table: Records, chosen: I64, mode: AlignmentMode, costs: AffineCosts, cigars: Buffer
) -> None:
    workspace = _workspace_for(table, chosen, costs)
    for k in range(len(chosen)):
        row = table[chosen[k]]
        row.cigar_start = len(cigars)
        path = best_path(pair, _window_of(row), mode, costs, workspace, cigars)
        row.cigar_end = len(cigars)
        row.score = path.score
        if path.score != TOO_NARROW:
            row.a_start, row.a_end = path.a_start, path.a_end
            row.b_start, row.b_end = path.b_start, path.b_end


@kernel
def _score_each(pair: SequencePair, table: Records, chosen: I64, free_ends: int, costs: AffineCosts) -> None:
    workspace = _workspace_for(table, chosen, costs)
    for k in range(len(chosen)):
        row = table[chosen[k]]
        row.score = best_score(pair, _window_of(row), free_ends, costs, workspace)


def best_scores(pair: SequencePair, windows: Records, scheme: Scheme, free_ends: int) -> F64:
    """Each window's best score, in the scheme's own units."""
    paths = align_windows(pair, windows, scheme, free_ends, traceback=False, mostly_unrelated=True)
    return np.asarray(paths.table["score"] / scale_of(scheme.gap_open, scheme.gap_extend))
