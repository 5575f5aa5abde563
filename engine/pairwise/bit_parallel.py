"""Edit distance and the longest common subsequence, with the differences between neighbouring cells as bits.

Both work through the DP matrix in strips of as many rows as a word has bits. `carries` holds, for each column, what
one strip hands to the next.
"""

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I64, U8
from ...core.jit import vector as v
from ...core.jit.kernel import inline, kernel

WORD_BITS = 64
TOP_BIT = WORD_BITS - 1
RISE, FALL = 1, 2  # the carries of the edit distance: its change along the strip's last row


@inline
def _fill_match_masks(strip: U8, masks: I64) -> None:
    """For each letter, a bit for each row of the strip that has it."""
    masks[:] = 0
    for i in range(len(strip)):
        masks[strip[i]] |= 1 << i


@kernel
def edit_distance(a: U8, b: U8, carries: U8) -> int:
    """Myers (1999). `rises` and `falls` have a bit for each row whose cell is 1 more, or 1 less, than the one above."""
    masks = v.local_array(np.int64, CODES)
    carries[0 : len(b)] = RISE
    distance = len(b)
    for start in range(0, len(a), WORD_BITS):
        rows = min(WORD_BITS, len(a) - start)
        _fill_match_masks(a[start : start + rows], masks)
        rises, falls = -1, 0
        for j in range(len(b)):
            rise_above, fall_above = carries[j] & RISE, carries[j] // FALL
            matches = masks[b[j]] | fall_above
            equals_diagonal = (((matches & rises) + rises) ^ rises) | matches | falls
            rises_across = falls | ~(equals_diagonal | rises)
            falls_across = rises & equals_diagonal
            carries[j] = RISE * v.shift_right(rises_across, TOP_BIT) | FALL * v.shift_right(falls_across, TOP_BIT)
            rises_across = (rises_across << 1) | rise_above
            falls_across = (falls_across << 1) | fall_above
            rises = falls_across | ~(equals_diagonal | rises_across)
            falls = rises_across & equals_diagonal
        unused_bits = WORD_BITS - rows
        distance += v.count_ones(rises << unused_bits) - v.count_ones(falls << unused_bits)
    return distance


@kernel
def lcs_length(a: U8, b: U8, carries: U8) -> int:
    """Hyyrö (2004). `flat` has a clear bit for each row at which the length grows."""
    masks = v.local_array(np.int64, CODES)
    carries[0 : len(b)] = 0
    length = 0
    for start in range(0, len(a), WORD_BITS):
        _fill_match_masks(a[start : min(start + WORD_BITS, len(a))], masks)
        flat = -1
        for j in range(len(b)):
            matched = flat & masks[b[j]]
            total = flat + matched + carries[j]
            carries[j] = v.shift_right(matched | (flat & ~total), TOP_BIT)  # out of that sum
            flat = total | (flat & ~matched)
        length += v.count_ones(~flat)
    return length
