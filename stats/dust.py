"""Symmetric DUST (Morgulis, Gertz, Schäffer and Agarwala 2006): stretches of low complexity in DNA.

A stretch of k triplets scores its pairs of equal triplets over k - 1. It is masked if it fits the window, scores
above level / 10, and holds no stretch that scores higher. A triplet with an ambiguous base equals no other.
"""

import numpy as np

from ..core import vector as v
from ..core.alphabet import DNA
from ..core.arrays import F64, I64, U8
from ..core.errors import UsageError
from ..core.kernel import kernel

HIGHEST_LEVEL, LONGEST_WINDOW = 64, 256
_BASES = DNA.standard
_AMBIGUOUS = _BASES**3
_KINDS = _AMBIGUOUS + 1
_COPIES = 16  # the places kept of each triplet; above HIGHEST_LEVEL / 5
_PLACES = _KINDS * _COPIES

# From three bases of three bits each, where 4 is any ambiguous one, to the triplet's kind.
_KIND = np.full((8, 8, 8), _AMBIGUOUS, np.uint8)
_KIND[:_BASES, :_BASES, :_BASES] = np.arange(_AMBIGUOUS).reshape(_BASES, _BASES, _BASES)


def dust_ranges(bases: U8, level: int = 20, window: int = 64, linker: int = 1) -> I64:
    """Sorted rows of start and end. Ranges with fewer than `linker` bases between them are joined."""
    if not 1 <= level <= HIGHEST_LEVEL:
        raise UsageError(f"DUST's level must be from 1 to {HIGHEST_LEVEL}, not {level}")
    if not 4 <= window <= LONGEST_WINDOW:
        raise UsageError(f"DUST's window must be from 4 to {LONGEST_WINDOW}, not {window}")
    if linker < 1:
        raise UsageError(f"DUST's linker must be at least 1, not {linker}")
    room = 16 + len(bases) // 256
    while True:
        ranges = np.empty((room, 2), np.int64)
        found = _scan(np.ascontiguousarray(bases), level, window - 2, min(linker, len(bases)), ranges)
        if found >= 0:
            return ranges[:found].copy()
        room *= 8


@kernel
def _scan(bases: U8, level: int, span: int, linker: int, ranges: I64) -> int:
    """Count the ranges written, or return -1 for lack of room. A triplet's place is that of its last base.

    A stretch above the level has some triplet more than level / 5 times, so it reaches back to `crowded`; and it
    has no more pairs than the whole window. Few places pass that test, and only they are looked at closely.
    """
    kinds, best = v.local_array(np.uint8, LONGEST_WINDOW), v.local_array(np.float64, LONGEST_WINDOW)
    counts, seen = v.local_array(np.int64, _KINDS), v.local_array(np.int64, _KINDS)
    places = v.local_array(np.int64, _PLACES)
    kinds[:], counts[:], seen[:], places[:] = _AMBIGUOUS, 0, 0, -LONGEST_WINDOW
    recent, pairs, crowded, used, copies = 0o444, 0, -LONGEST_WINDOW, 0, level // 5
    for at in range(len(bases)):
        recent = (recent << 3 | min(bases[at], _BASES)) & 0o777
        entering, leaving = _KIND[recent], kinds[(at - span) & (LONGEST_WINDOW - 1)]
        kinds[at & (LONGEST_WINDOW - 1)], best[at & (LONGEST_WINDOW - 1)] = entering, 0.0
        counts[leaving] -= leaving != _AMBIGUOUS
        pairs -= counts[leaving]
        pairs += counts[entering]
        counts[entering] += entering != _AMBIGUOUS

        copy = seen[entering]
        seen[entering] = copy + 1
        places[entering * _COPIES + (copy & (_COPIES - 1))] = at
        crowded = max(crowded, places[entering * _COPIES + ((copy - copies) & (_COPIES - 1))])
        if 10 * pairs <= level * (at - crowded) or 10 * (counts[entering] - 1) <= level:
            continue
        start = _longest_perfect(kinds, best, at, max(2, at - span + 1), level) - 2
        if start >= 0:
            while used and start < ranges[used - 1] + linker:
                used -= 2
                start = min(start, ranges[used])
            if used == len(ranges):
                return -1
            ranges[used], ranges[used + 1] = start, at + 1
            used += 2
    return used // 2


@kernel
def _longest_perfect(kinds: U8, best: F64, last: int, earliest: int, level: int) -> int:
    """The first triplet of the longest stretch to mask that ends at `last`, or -1.

    `best` holds, by first triplet, the highest score above the level that has been met so far.
    """
    counts = v.local_array(np.int32, _KINDS)
    counts[:] = 0
    pairs, inside, found = 0, 0.0, -1
    for first in range(last, earliest - 1, -1):
        kind = kinds[first & (LONGEST_WINDOW - 1)]
        pairs += counts[kind]
        counts[kind] += kind != _AMBIGUOUS
        inside = max(inside, best[first & (LONGEST_WINDOW - 1)])
        if 10 * pairs > level * (last - first) and pairs / (last - first) >= inside:
            inside = best[first & (LONGEST_WINDOW - 1)] = pairs / (last - first)
            found = first
    return found
