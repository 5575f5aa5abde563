"""Identical sequences, of which only one need be searched or scored. A ninth of Swiss-Prot is such copies."""

import numpy as np

from ...core.arrays import CACHE_LINE, I64, U8
from ...core.jit import vector as v
from ...core.jit.kernel import kernel

_AHEAD = 8  # intervals between a prefetch and its use
_MULTIPLIER = 0x5851F42D4C957F2D  # Knuth's, for 64 bits
_EMPTY = -1


def find_identical(residues: U8, intervals: I64) -> I64:
    """For each row of start and end, its own number or that of an earlier row with the same letters."""
    originals = np.empty(len(intervals), np.int64)
    _find_identical(residues, intervals, np.full(2 << len(intervals).bit_length(), _EMPTY), originals)
    return originals


def find_distinct(residues: U8, intervals: I64) -> tuple[I64, I64]:
    """The numbers of the rows that are no copies; and for each row, the index of its like among those."""
    originals = find_identical(residues, intervals)
    is_original = originals == np.arange(len(originals))
    return np.flatnonzero(is_original), (is_original.cumsum() - 1)[originals]


@kernel
def _find_identical(residues: U8, intervals: I64, table: I64, originals: I64) -> None:
    """`table` holds row numbers by a hash of their letters. A clash only leaves a copy unnoticed."""
    for k in range(len(originals)):
        soon = 2 * min(k + _AHEAD, len(originals) - 1)
        for at in range(intervals[soon], intervals[soon + 1] + CACHE_LINE - 1, CACHE_LINE):
            v.prefetch_far(residues, at)
        letters = residues[intervals[2 * k] : intervals[2 * k + 1]]
        words = v.reinterpret(letters, np.int64)
        digest = len(letters)
        for at in range(len(words)):
            digest = (digest ^ v.shift_right(digest, 29) ^ words[at]) * _MULTIPLIER
        slot = v.shift_right(digest, 32) & (len(table) - 1)
        other = table[slot]
        if other == _EMPTY or differ(letters, residues[intervals[2 * other] : intervals[2 * other + 1]]):
            table[slot] = other = k
        originals[k] = other


@kernel
def differ(a: U8, b: U8) -> bool:
    if len(a) != len(b):
        return True
    differing_bits = 0
    for at in range(len(a)):
        differing_bits |= a[at] ^ b[at]
    return differing_bits != 0
