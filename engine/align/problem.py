"""What the alignment kernels are given and what they give back. A runs down the rows and B across the columns."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import I32, I64, U8, Array, Records, record
from ...core.jit.kernel import inline

# Free ends: which letters may be left out at no cost. An overhang of one sequence, or of both at once.
A_START, B_START, A_END, B_END, ANY_START, ANY_END = (1 << bit for bit in range(6))
GLOBAL = 0
FIT = B_START | B_END
OVERLAP = A_START | A_END | FIT
LOCAL = OVERLAP | ANY_START | ANY_END
STARTS = A_START | B_START | ANY_START

UNLIMITED = 1 << 60  # above any score, and far enough from 2**63 to be added to one


class SequencePair(NamedTuple):
    a: Array  # each position's row of scores: with a matrix, its letter
    b: U8
    # For declumping: for each letter of A, equally many positions in B that it must not pair with; -1 for none.
    used_pairs: I32 = np.empty(0, np.int32)
    rows_filled: I64 = np.empty(0, np.int64)  # empty, or a count of the rows of all passes, for a progress bar


class Window(NamedTuple):
    """Part of each sequence, and the diagonals (position in B minus position in A) that a path keeps to."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int
    low: int
    high: int


# A window on the way in; an alignment on the way out.
PATH = record(*Window._fields, "score", "cigar_start", "cigar_end")


class Paths(NamedTuple):
    table: Records
    cigars: I64  # with A as the query

    def cigar(self, path: Any) -> I64:
        """`cigar_of` for Python."""
        return self.cigars[path["cigar_start"] : path["cigar_end"]]


def whole_pairs(a_lengths: object, b_lengths: object, free_ends: int, band: int | None = None) -> Records:
    """Windows on whole sequences. Unless the alignment is local, a band also spans the difference in length."""
    rows, columns = np.broadcast_arrays(np.atleast_1d(np.asarray(a_lengths)), np.asarray(b_lengths))
    table = np.zeros(len(rows), PATH)
    table["a_end"], table["b_end"] = rows, columns
    table["low"], table["high"] = -rows, columns
    if band is not None:
        last_diagonal = 0 if free_ends & ANY_END else columns - rows
        table["low"] = np.maximum(-rows, np.minimum(last_diagonal, 0) - band)
        table["high"] = np.minimum(columns, np.maximum(last_diagonal, 0) + band)
    return table


def shift(windows: Records, a_offsets: I64 | int, b_offsets: I64 | int) -> None:
    """Move windows or paths along the sequences."""
    for name in "a_start", "a_end":
        windows[name] += a_offsets
    for name in "b_start", "b_end":
        windows[name] += b_offsets
    for name in "low", "high":
        windows[name] += b_offsets - a_offsets


@inline
def count_row(pair: SequencePair) -> None:
    if len(pair.rows_filled):
        pair.rows_filled[0] += 1


@inline
def used_partners(pair: SequencePair, a_position: int) -> I32:
    count = len(pair.used_pairs) // len(pair.a) if len(pair.used_pairs) else 0
    return pair.used_pairs[a_position * count : (a_position + 1) * count]


@inline
def band_from_corner(window: Window, backward: bool) -> tuple[int, int]:
    """The lowest and highest diagonal, as seen from the corner at which a pass starts."""
    if backward:
        corner = window.b_end - window.a_end
        return corner - window.high, corner - window.low
    corner = window.b_start - window.a_start
    return window.low - corner, window.high - corner
