"""A sieve for word hits, on the packed bases around them. It removes most, and never one that would succeed.

Proof: no pair of letters scores less here than in ungapped extension. A query's ambiguous letter counts as a match. A
subject's, which is a mismatch there, and the ends of sequences are packed as some base. With higher scores the best
rises no less and falls no further, so a hit that falls off here below the trigger does so there too.
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I8, I64, U8, U32
from ....core.jit import vector as v
from ....core.jit.kernel import inline, kernel
from ....core.jit.vector import Vector
from ....db.index import AHEAD
from .compare import eight_bytes
from .settings import Settings

CHUNK = 256  # hits whose flanks are held at a time, in the fastest cache
FLANK = 28  # bases that one load of packed bases is sure to hold
FLANK_BYTES, FLANK_BITS = FLANK // 4, (1 << 2 * FLANK) - 1
EVEN_BITS = FLANK_BITS // 3
TOTAL, FORWARDS, BACKWARDS = 0, CODES, 2 * CODES
HIGHEST_SCORE = 8  # larger ones are scaled down


class Sieve(NamedTuple):
    """Scores are in a unit that fits them in 8 bits, rounded in favour of the hit."""

    pairs: I8  # for the differences of two bases: their total, then the best start forwards, then backwards
    reward: int
    penalty: int
    drop: int
    trigger: int
    spacing: I64  # of the flanks of consecutive hits


def make_sieve(settings: Settings, trigger: int) -> Sieve:
    unit = -(-settings.reward // HIGHEST_SCORE)
    reward, penalty = -(-settings.reward // unit), min(settings.penalty // unit, 64)
    first, second = (np.where(np.arange(CODES) >> shift & 3, -penalty, reward) for shift in (0, 2))
    total = first + second
    pairs = np.concatenate([total, np.maximum(first, total), np.maximum(second, total)]).astype(np.int8)
    drop, trigger = (min(value, 127) for value in (-(-settings.ungapped_drop // unit), trigger // unit))
    return Sieve(pairs, reward, penalty, drop, trigger, 16 * np.arange(64))


@kernel
def keep_long_runs(listed: U32, looked_up: U32, count: int, near: U8, far: U8, known: int, span: int) -> int:
    """Of hits that begin with `known` identities, keep those that may lie in a run of `span`."""
    kept = 0
    for k in range(count):
        _prefetch_flanks(far, looked_up[k + AHEAD], known // 4)
        i, j = listed[k], looked_up[k]
        left, right = _differences(near, i, far, j, -FLANK_BYTES), _differences(near, i + known, far, j + known, 0)
        listed[kept], looked_up[kept] = i, j
        kept += (v.leading_zeros(left << 8) >> 1) + (v.trailing_zeros(right) >> 1) >= min(span - known, FLANK)
    return kept


@kernel
def sift(
    listed: U32,
    looked_up: U32,
    count: int,
    near: U8,
    far: U8,
    known: int,
    span: int,
    sieve: Sieve,
    definite: U8,
    in_query: U32,
) -> int:
    """Keep the hits that reach the trigger within their flanks, or have not dropped off by the end of them.

    A hit begins with `known` identities; or, if none are known, has a seed of `span` letters. Its two places are in
    the packed bases `near`, where they ascend, and `far`. `in_query` is whichever of the two lists has the places in
    the query, and `definite` is that of the strands.
    """
    flanks, middles = v.local_array(np.int64, 512), v.local_array(np.int8, 256)  # for a CHUNK
    middles[:], kept = min((known & -4) * sieve.reward, 127), 0
    for first in range(0, count, CHUNK):
        size = min(CHUNK, count - first)
        if known:
            _compare_around_runs(listed[first:], looked_up[first:], size, near, far, known, flanks)
        else:
            _compare_around_seeds(listed[first:], looked_up[first:], size, near, far, span, sieve, flanks, middles)
        if len(definite):
            _forgive_ambiguous(definite, in_query[first:], size, known, span, flanks)
        for at in range(0, size, v.lanes(middles)):
            passing = _promising(v.reinterpret(flanks, np.uint8), middles, at, sieve)
            passing &= v.shift_right(-1, max(64 - (size - at), 0))
            while passing:
                k = first + at + v.trailing_zeros(passing)
                listed[kept], looked_up[kept] = listed[k], looked_up[k]
                kept, passing = kept + 1, passing & (passing - 1)
    return kept


@inline
def _compare_around_runs(listed: U32, looked_up: U32, count: int, near: U8, far: U8, known: int, flanks: I64) -> None:
    """The flanks take a few of the identities, so that whole bytes lie between them and one shift serves both."""
    taken, between = (known & 3) >> 1, known >> 2
    for k in range(count):
        _prefetch_flanks(far, looked_up[k + AHEAD], between)
        i, j = listed[k] + taken, looked_up[k] + taken
        left, right = _differences(near, i, far, j, -FLANK_BYTES), _differences(near, i, far, j, between)
        flanks[2 * k], flanks[2 * k + 1] = left, right


@inline
def _compare_around_seeds(
    listed: U32, looked_up: U32, count: int, near: U8, far: U8, span: int, sieve: Sieve, flanks: I64, middles: I8
) -> None:
    for k in range(count):
        _prefetch_flanks(far, looked_up[k + AHEAD], span // 4)
        i, j = listed[k], looked_up[k]
        flanks[2 * k] = _differences(near, i, far, j, -FLANK_BYTES)
        flanks[2 * k + 1] = _differences(near, i + span, far, j + span, 0)
        inside = _differences(near, i, far, j, 0) & (1 << 2 * min(span, FLANK)) - 1
        lost = v.count_ones((inside | inside >> 1) & EVEN_BITS) * (sieve.reward + sieve.penalty)
        middles[k] = min(max(span * sieve.reward - lost, -128), 127)


@inline
def _forgive_ambiguous(definite: U8, places: U32, count: int, known: int, span: int, flanks: I64) -> None:
    """Clear the flanks' differences at the query's ambiguous letters. A seed itself has none."""
    start = (known & 3) >> 1
    end = start + (known & -4) if known else span
    for k in range(count):
        flanks[2 * k] &= _bases_from(definite, places[k] + start, -FLANK_BYTES)
        flanks[2 * k + 1] &= _bases_from(definite, places[k] + end, 0)


@inline
def _prefetch_flanks(packed: U8, place: int, between: int) -> None:
    v.prefetch(packed, (place >> 2) - FLANK_BYTES)
    v.prefetch(packed, (place >> 2) + between + FLANK_BYTES + 1)


@inline
def _differences(ours: U8, i: int, theirs: U8, j: int, skipped: int) -> int:
    return _bases_from(ours, i, skipped) ^ _bases_from(theirs, j, skipped)


@inline
def _bases_from(packed: U8, place: int, skipped: int) -> int:
    """Two bits for each of FLANK bases that begin some bytes on, and above them anything."""
    return eight_bytes(packed, (place >> 2) + skipped) >> 2 * (place & 3)


@inline
def _promising(flanks: U8, middles: I8, first: int, sieve: Sieve) -> int:
    """Score the flanks with a hit in each lane, and set the bits of those that pass."""
    turned, lanes = v.local_array(np.uint8, 1024), v.lanes(flanks)
    v.transpose(flanks, sieve.spacing, 16 * first, turned, 0)
    left = left_best = right = right_best = v.splat(middles, 0)
    for step in range(FLANK_BYTES):
        before, after = v.load(turned, (FLANK_BYTES - 1 - step) * lanes), v.load(turned, (8 + step) * lanes)
        left, left_best = _add_pair(left, left_best, before >> 4, BACKWARDS, sieve)
        left, left_best = _add_pair(left, left_best, before & 15, BACKWARDS, sieve)
        right, right_best = _add_pair(right, right_best, after & 15, FORWARDS, sieve)
        right, right_best = _add_pair(right, right_best, after >> 4, FORWARDS, sieve)
    gain = v.add_saturated(left_best, right_best)
    fallen = v.minimum(v.subtract_saturated(left_best, left), v.subtract_saturated(right_best, right))
    reaches = (v.add_saturated(gain, v.load(middles, first)) >= sieve.trigger) | (gain == 127)
    return v.bits(reaches | (fallen <= sieve.drop))


@inline
def _add_pair(total: Vector, best: Vector, differences: Vector, direction: int, sieve: Sieve) -> tuple[Vector, Vector]:
    best = v.maximum(best, v.add_saturated(total, v.lookup(sieve.pairs, direction, differences)))
    return v.add_saturated(total, v.lookup(sieve.pairs, TOTAL, differences)), best
