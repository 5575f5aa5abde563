"""Identical stretches of subjects, of which a slow filter need score only one. A ninth of Swiss-Prot is such copies."""

import numpy as np

from ....core.arrays import I64, U8
from ....core.jit import vector as v
from ....core.jit.kernel import kernel

_AHEAD = 8
_MIXER = 0x5851F42D4C957F2D


def find_twins(residues: U8, regions: I64) -> I64:
    """For each row of start and end, its own number or that of an earlier row with the same letters."""
    twins, table = np.empty(len(regions), np.int64), np.full(2 << len(regions).bit_length(), -1)
    _find_twins(residues, regions, table, twins)
    return twins


@kernel
def _find_twins(residues: U8, regions: I64, table: I64, twins: I64) -> None:
    """`table` holds row numbers by a hash of their letters. A clash only leaves a twin unnoticed."""
    for k in range(len(twins)):
        soon = 2 * min(k + _AHEAD, len(twins) - 1)
        for at in range(regions[soon], regions[soon + 1] + 63, 64):
            v.prefetch_far(residues, at)
        letters = residues[regions[2 * k] : regions[2 * k + 1]]
        words, digest = v.reinterpret(letters, np.int64), len(letters)
        for at in range(len(words)):
            digest = (digest ^ v.shift_right(digest, 29) ^ words[at]) * _MIXER
        slot = v.shift_right(digest, 32) & (len(table) - 1)
        other = table[slot]
        if other < 0 or not _equal(letters, residues[regions[2 * other] : regions[2 * other + 1]]):
            table[slot] = other = k
        twins[k] = other


@kernel
def _equal(a: U8, b: U8) -> bool:
    if len(a) != len(b):
        return False
    differing = 0
    for at in range(len(a)):
        differing |= a[at] ^ b[at]
    return differing == 0
