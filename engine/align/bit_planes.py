"""Runs of identities on many diagonals at once, a diagonal in each 16-bit SIMD lane.

Each diagonal of a wavefront stands at letters of its own, and fetching those from memory one by one is most of the cost
of greedy extension. So a window of each sequence is kept as bit planes, which fit registers, and every lane picks its
next 16 letters from those.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES, DNA
from ...core.arrays import U8, U16
from ...core.jit import vector as v
from ...core.jit.kernel import inline
from ...core.jit.vector import Vector

BASES = DNA.standard
WORD = 16  # letters in a word of a plane
WINDOW = CODES * WORD  # letters, as `v.lookup` picks from CODES words; an array's margin must be as long
LOW_BIT, HIGH_BIT, NO_BASE = 0, CODES, 2 * CODES  # where each plane begins
PLANE_WORDS = 3 * CODES
UNKNOWN_RUN = WORD  # in place of a run that may be longer, or that lies outside a window
WORDS: U16 = np.zeros(1, np.uint16)  # for its type and its number of lanes

# The top four bits of DE_BRUIJN times a power of two tell which power it is (Leiserson, Prokop and Randall 1998).
DE_BRUIJN = 0x09AF
_EXPONENTS = np.zeros(CODES, np.uint16)
_EXPONENTS[[(DE_BRUIJN << exponent & 0xFFFF) >> 12 for exponent in range(WORD)]] = range(WORD)


class Window(NamedTuple):
    planes: U16
    start: int  # letters from the point where extension began


@inline
def has_quick_planes() -> bool:
    """Only if one register holds a plane. Narrower ones need so many shuffles that a scalar loop is as quick."""
    return v.lanes(WORDS) == CODES


@inline
def pack_window(letters: U8, origin: int, step: int, start: int, planes: U16) -> Window:
    """The WINDOW letters that lie `start` letters on from the point before letters[origin], in the direction `step`."""
    lanes = v.lanes(letters)
    for done in range(0, WINDOW, lanes):
        if step > 0:
            codes = v.load(letters, origin + start + done)
        else:
            codes = v.reverse(v.load(letters, origin - start - done - lanes))
        _store_bits(planes, LOW_BIT + done // WORD, v.bits(codes & 1 != 0))
        _store_bits(planes, HIGH_BIT + done // WORD, v.bits(codes & 2 != 0))
        _store_bits(planes, NO_BASE + done // WORD, v.bits(codes >= BASES))
    return Window(planes, start)


@inline
def _store_bits(planes: U16, at: int, bits: int) -> None:
    v.reinterpret(planes[at : at + 64 // WORD], np.int64)[0] = bits


@inline
def run_lengths(query: Window, i: Vector, subject: Window, j: Vector) -> Vector:
    """In each lane, the identical bases after i letters of the query and j of the subject; or UNKNOWN_RUN."""
    i = i - query.start
    j = j - subject.start
    differences = _next_word(query, NO_BASE, i) | _next_word(subject, NO_BASE, j)
    differences = differences | _next_word(query, LOW_BIT, i) ^ _next_word(subject, LOW_BIT, j)
    differences = differences | _next_word(query, HIGH_BIT, i) ^ _next_word(subject, HIGH_BIT, j)
    first_difference = differences & (v.splat(WORDS, 0) - differences)
    lengths = v.lookup(_EXPONENTS, 0, first_difference * DE_BRUIJN >> 12)
    is_inside = v.maximum(i, j) < WINDOW - WORD  # unsigned, so a position before the window wraps and fails too
    return v.select(is_inside & (differences != 0), lengths, UNKNOWN_RUN)


@inline
def _next_word(window: Window, plane: int, at: Vector) -> Vector:
    """A plane's bits from each lane's position on. They lie in two of its words."""
    number = at >> 4
    shift = at & WORD - 1
    first = v.lookup(window.planes, plane, number & CODES - 1)
    second = v.lookup(window.planes, plane, number + 1 & CODES - 1)
    return first >> shift | second << 1 << (shift ^ WORD - 1)  # in two steps, since a shift by WORD is undefined
