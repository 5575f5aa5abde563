"""Symmetric DUST (Morgulis, Gertz, Schäffer and Agarwala 2006): intervals of low complexity in DNA.

An interval of k triplets scores its pairs of equal triplets over k - 1. It is *perfect*, and masked, if it fits the
window, scores above level / 10, and holds no interval that scores higher. A triplet with an ambiguous base equals no
other. NCBI's class is CSymDustMasker.

A SIMD prefilter finds the few triplets at which an interval above the level ends; only those are examined.
"""

import numpy as np

from ...core.alphabet import DNA
from ...core.arrays import F64, I64, U8
from ...core.errors import UsageError
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel

LEVEL = 20  # the two are dustmasker's defaults
WINDOW = 64
HIGHEST_LEVEL = 64
LONGEST_WINDOW = 256  # a power of two, for the ring of scores
_BASES = DNA.standard
_UNKNOWN = DNA.unknown
_AMBIGUOUS = _BASES**3  # the code of every triplet that has an ambiguous base
_TRIPLET_CODES = _AMBIGUOUS + 1
_LONGEST_LINKER = 1 << 40  # more than any sequence, and safe to add to a position
_RING = LONGEST_WINDOW - 1
_CARRIED = LONGEST_WINDOW * WIDEST  # a vector for each length of interval
_PADDING = LONGEST_WINDOW  # ambiguous triplets before the first, so that every window may be read
_HIGHEST_LIMIT = 254  # a count of pairs that has saturated its byte is above every limit


def dust_parameters(level: int = LEVEL, window: int = WINDOW, linker: int = 1) -> tuple[int, int, int]:
    """Checked. Ranges with fewer than `linker` bases between them are joined."""
    if not 1 <= level <= HIGHEST_LEVEL:
        raise UsageError(f"DUST's level must be from 1 to {HIGHEST_LEVEL}, not {level}")
    if not 4 <= window <= LONGEST_WINDOW:
        raise UsageError(f"DUST's window must be from 4 to {LONGEST_WINDOW}, not {window}")
    if linker < 1:
        raise UsageError(f"DUST's linker must be at least 1, not {linker}")
    return level, window, min(linker, _LONGEST_LINKER)


def dust_ranges(bases: U8, level: int = LEVEL, window: int = WINDOW, linker: int = 1) -> I64:
    """Sorted rows of start and end."""
    ranges = Buffer(np.int64)
    find_dust(np.ascontiguousarray(bases), dust_parameters(level, window, linker), ranges)
    return ranges.take().reshape(-1, 2)


@kernel
def find_dust(bases: U8, parameters: tuple[int, int, int], ranges: Buffer) -> None:
    """Fill an empty buffer with the start and the end of each masked range."""
    level, window, linker = parameters
    window_triplets = window - 2
    triplets = temporary(np.uint8, _PADDING + len(bases) + WIDEST + 2)
    _encode_triplets(bases, triplets)
    most_pairs = v.local_array(np.uint8, LONGEST_WINDOW)[:window_triplets]  # within the level, by an interval's k - 1
    for back in range(window_triplets):
        most_pairs[back] = min(level * back // 10, _HIGHEST_LIMIT)
    carried = v.local_array(np.uint8, _CARRIED)
    carried[: window_triplets * WIDEST] = 0
    best_scores = v.local_array(np.float64, LONGEST_WINDOW)
    cleared = 0  # the ring's entries for triplets from here on are stale

    for at in range(_PADDING, _PADDING + len(bases), v.lanes(triplets)):
        candidates = _ends_above_level(triplets, at, level, most_pairs, carried)
        while candidates:
            last = at + v.trailing_zeros(candidates)
            candidates &= candidates - 1
            for position in range(max(cleared, last - window_triplets), last + 1):
                best_scores[position & _RING] = 0.0
            cleared = last + 1
            earliest = max(_PADDING, last - window_triplets + 1)
            first = _longest_perfect(triplets, best_scores, earliest, last, level)
            if first >= 0:
                _add_range(ranges, first - _PADDING, last + 3 - _PADDING, linker)


@inline
def _encode_triplets(bases: U8, triplets: U8) -> None:
    """Copy the bases after the padding, and replace each by the triplet that it starts."""
    end = _PADDING + len(bases)
    triplets[:_PADDING] = _AMBIGUOUS
    triplets[_PADDING:end] = bases
    triplets[end:] = _UNKNOWN
    for at in range(_PADDING, end, v.lanes(triplets)):
        first = v.load(triplets, at)
        second = v.load(triplets, at + 1)
        third = v.load(triplets, at + 2)
        is_plain = (first | second | third) < _BASES
        v.store(triplets, at, v.select(is_plain, first << 4 | second << 2 | third, _AMBIGUOUS))


@inline
def _add_range(ranges: Buffer, start: int, end: int, linker: int) -> None:
    """It swallows the earlier ranges that it comes near."""
    while len(ranges) and start < ranges[len(ranges) - 1] + linker:
        start = min(start, ranges[len(ranges) - 2])
        ranges.resize(len(ranges) - 2)
    ranges.append(start)
    ranges.append(end)


@inline
def _ends_above_level(triplets: U8, at: int, level: int, most_pairs: U8, carried: U8) -> int:
    """As bits, the triplets of one vector that may end a perfect interval.

    An interval has the pairs of the one that ends a triplet sooner, and a pair for each copy of its last triplet.
    `carried` passes the pairs of each length on to the next vector. Counts that saturate only let more through.
    """
    last = v.load(triplets, at)
    copies = pairs = excess = v.splat(triplets, 0)
    for back in range(1, len(most_pairs)):
        copies = v.select(v.load(triplets, at - back) == last, copies + 1, copies)
        without_last = v.shift_in(v.load(carried, back * WIDEST), pairs)
        v.store(carried, back * WIDEST, pairs)
        pairs = v.add_saturated(without_last, copies)
        excess = excess | v.subtract_saturated(pairs, most_pairs[back])
    # A last triplet that adds no more than the level would only lower the score.
    return v.bits((excess != 0) & (copies > level // 10) & (last != _AMBIGUOUS))


@kernel
def _longest_perfect(triplets: U8, best_scores: F64, earliest: int, last: int, level: int) -> int:
    """The first triplet of the longest perfect interval that ends at `last`, or -1.

    `best_scores` is a ring that holds, by first triplet, the highest score above the level that has been met so far.
    """
    counts = v.local_array(np.int32, _TRIPLET_CODES)
    counts[:] = 0
    pairs = 0
    best_inside = 0.0
    longest = -1
    for first in range(last, earliest - 1, -1):
        triplet = triplets[first]
        if triplet != _AMBIGUOUS:
            pairs += counts[triplet]
            counts[triplet] += 1
        best_inside = max(best_inside, best_scores[first & _RING])
        if 10 * pairs > level * (last - first):
            score = pairs / (last - first)
            if score >= best_inside:
                best_scores[first & _RING] = score
                best_inside = score
                longest = first
    return longest
