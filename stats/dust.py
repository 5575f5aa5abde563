"""Symmetric DUST (Morgulis, Gertz, Schäffer and Agarwala 2006): stretches of low complexity in DNA.

A stretch of k triplets scores its pairs of equal triplets over k - 1. It is masked if it fits the window, scores
above level / 10, and holds no stretch that scores higher. A triplet with an ambiguous base equals no other.
"""

import numpy as np

from ..core.alphabet import DNA
from ..core.arrays import F64, I64, U8
from ..core.errors import UsageError
from ..core.jit import vector as v
from ..core.jit.buffers import Buffer, temporary
from ..core.jit.isa import WIDEST
from ..core.jit.kernel import inline, kernel

WINDOW = 64
HIGHEST_LEVEL, LONGEST_WINDOW = 64, 256
_BASES = DNA.standard
_AMBIGUOUS = _BASES**3
_KINDS = _AMBIGUOUS + 1
_UNKNOWN = DNA.unknown
_LONGEST_LINKER = 1 << 40  # more than any sequence, and safe to add to a position
_RING = LONGEST_WINDOW - 1
_CARRIED = LONGEST_WINDOW * WIDEST


def dust_parameters(level: int = 20, window: int = WINDOW, linker: int = 1) -> tuple[int, int, int]:
    """Checked. Ranges with fewer than `linker` bases between them are joined."""
    if not 1 <= level <= HIGHEST_LEVEL:
        raise UsageError(f"DUST's level must be from 1 to {HIGHEST_LEVEL}, not {level}")
    if not 4 <= window <= LONGEST_WINDOW:
        raise UsageError(f"DUST's window must be from 4 to {LONGEST_WINDOW}, not {window}")
    if linker < 1:
        raise UsageError(f"DUST's linker must be at least 1, not {linker}")
    return level, window, min(linker, _LONGEST_LINKER)


def dust_ranges(bases: U8, level: int = 20, window: int = WINDOW, linker: int = 1) -> I64:
    """Sorted rows of start and end."""
    ranges = Buffer(np.int64)
    find_dust(np.ascontiguousarray(bases), dust_parameters(level, window, linker), ranges)
    return ranges.take().reshape(-1, 2)


@kernel
def find_dust(bases: U8, parameters: tuple[int, int, int], ranges: Buffer) -> None:
    """Fill an empty buffer with the start and the end of each masked range."""
    level, window, linker = parameters
    span = window - 2  # triplets
    # In this padded copy, each base is replaced by the triplet that it starts.
    letters = temporary(np.uint8, LONGEST_WINDOW + len(bases) + WIDEST + 2)
    letters[LONGEST_WINDOW : LONGEST_WINDOW + len(bases)] = bases
    letters[LONGEST_WINDOW + len(bases) :] = _UNKNOWN
    carried, best = v.local_array(np.uint8, _CARRIED), v.local_array(np.float64, LONGEST_WINDOW)
    limits = v.local_array(np.uint8, LONGEST_WINDOW)
    for back in range(span):
        limits[back] = min(level * back // 10, 254)
    carried[: span * WIDEST] = 0
    letters[:LONGEST_WINDOW] = _AMBIGUOUS
    cleared = 0
    for at in range(LONGEST_WINDOW, len(letters) - WIDEST - 2, v.lanes(letters)):
        first, second, third = v.load(letters, at), v.load(letters, at + 1), v.load(letters, at + 2)
        plain = (first | second | third) < _BASES
        v.store(letters, at, v.select(plain, first << 4 | second << 2 | third, _AMBIGUOUS))
    for at in range(LONGEST_WINDOW, len(letters) - WIDEST - 2, v.lanes(letters)):
        ends = _ends_above_level(letters, at, level, limits[:span], carried)
        while ends:
            last = at + v.trailing_zeros(ends)
            ends &= ends - 1
            for place in range(max(cleared, last - span), last + 1):
                best[place & _RING] = 0.0
            cleared = last + 1
            start = _longest_perfect(letters, best, last, max(LONGEST_WINDOW, last - span + 1), level)
            if start < 0:
                continue
            start -= LONGEST_WINDOW
            while len(ranges) and start < ranges[len(ranges) - 1] + linker:
                start = min(start, ranges[len(ranges) - 2])
                ranges.resize(len(ranges) - 2)
            ranges.append(start)
            ranges.append(last + 3 - LONGEST_WINDOW)


@inline
def _ends_above_level(triplets: U8, at: int, level: int, limits: U8, carried: U8) -> int:
    """As bits, the triplets of one vector that may end a stretch to mask.

    A stretch has the pairs of the stretch that ends one triplet sooner, and one for each copy of its last triplet.
    `carried` passes the pairs of each length on to the next vector. Counts that saturate only let more through.
    """
    last = v.load(triplets, at)
    copies = pairs = excess = v.splat(triplets, 0)
    for back in range(1, len(limits)):
        copies = v.select(v.load(triplets, at - back) == last, copies + 1, copies)
        shorter = v.shift_in(v.load(carried, back * WIDEST), pairs)
        v.store(carried, back * WIDEST, pairs)
        pairs = v.add_saturated(shorter, copies)
        excess = excess | v.subtract_saturated(pairs, limits[back])
    # A last triplet that adds no more than the level would only lower the score.
    return v.bits((excess != 0) & (copies > level // 10) & (last != _AMBIGUOUS))


@kernel
def _longest_perfect(triplets: U8, best: F64, last: int, earliest: int, level: int) -> int:
    """The first triplet of the longest stretch to mask that ends at `last`, or -1.

    `best` is a ring that holds, by first triplet, the highest score above the level that has been met so far.
    """
    counts = v.local_array(np.int32, _KINDS)
    counts[:] = 0
    pairs, inside, found = 0, 0.0, -1
    for first in range(last, earliest - 1, -1):
        kind = triplets[first]
        pairs += counts[kind]
        counts[kind] += kind != _AMBIGUOUS
        inside = max(inside, best[first & _RING])
        if 10 * pairs > level * (last - first) and pairs / (last - first) >= inside:
            inside = best[first & _RING] = pairs / (last - first)
            found = first
    return found
