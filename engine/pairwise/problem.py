"""What the pairwise kernels are given and what they give back. A runs down the rows and B across the columns."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I32, U8, Records, record
from ...core.kernel import inline

# Which letters may be left out at no cost: an overhang of one sequence, or of both at once.
A_START, B_START, A_END, B_END, ANY_START, ANY_END = (1 << bit for bit in range(6))
GLOBAL = 0
FIT = B_START | B_END
OVERLAP = A_START | A_END | FIT
LOCAL = OVERLAP | ANY_START | ANY_END
STARTS = A_START | B_START | ANY_START

UNLIMITED = 1 << 60
NO_BANS = np.empty(0, np.int32)


class Pair(NamedTuple):
    a: U8
    b: U8
    banned: I32  # for each letter of A, equally many letters of B that it must not pair with; -1 for none


class Window(NamedTuple):
    """Part of each sequence, and the diagonals (position in B minus position in A) that a path keeps to."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int
    low: int
    high: int


# A window on the way in; an alignment on the way out, whose transcript has `length` steps from `steps` on.
PATH = record(*Window._fields, "score", "steps", "length")


class Paths(NamedTuple):
    table: Records
    transcripts: U8

    def script(self, path: Records) -> U8:
        return self.transcripts[path["steps"] : path["steps"] + path["length"]]


def whole_pairs(a_lengths: object, b_lengths: object, free: int, band: int | None = None) -> Records:
    """Windows on whole sequences. Unless the alignment is local, a band also spans the difference in length."""
    rows, columns = np.broadcast_arrays(np.atleast_1d(np.asarray(a_lengths)), np.asarray(b_lengths))
    table = np.zeros(len(rows), PATH)
    table["a_end"], table["b_end"], table["low"], table["high"] = rows, columns, -rows, columns
    if band is not None:
        corner = 0 if free & ANY_END else columns - rows
        table["low"] = np.maximum(-rows, np.minimum(corner, 0) - band)
        table["high"] = np.minimum(columns, np.maximum(corner, 0) + band)
    return table


@inline
def bans_of(pair: Pair, position: int) -> I32:
    depth = len(pair.banned) // len(pair.a) if len(pair.banned) else 0
    return pair.banned[position * depth : (position + 1) * depth]
