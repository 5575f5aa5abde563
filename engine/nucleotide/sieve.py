"""A sieve for word hits, on the packed bases around them. It removes most, and never one that would succeed.

Ambiguous letters and the ends of sequences are packed as some base, which can only raise a score.
"""

from typing import NamedTuple

import numpy as np

from ...core import vector as v
from ...core.alphabet import CODES
from ...core.arrays import I8, I64, U8, U32
from ...core.kernel import inline, kernel
from ...core.vector import Vector
from ...db.index import AHEAD
from .compare import eight_bytes
from .settings import Settings

HITS = 2048  # sieved at a time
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
def sift(queries: U32, subjects: U32, count: int, ours: U8, theirs: U8, known: int, span: int, sieve: Sieve) -> int:
    """Keep the hits that reach the trigger within their flanks, or have not dropped off by the end of them.

    A hit begins with `known` identities and needs a run of `span`; or, if none are known, has a seed of that span.
    """
    flanks, middles = v.local_array(np.int64, 4352), v.local_array(np.int8, 2176)  # for HITS and two vectors
    middle, missing, kept = known or span, min(span - known, FLANK) if known else 0, 0
    for k in range(count):
        coming_i, coming_j = queries[k + AHEAD], subjects[k + AHEAD]
        for offset in (-FLANK, middle + FLANK):
            v.prefetch(ours, coming_i + offset >> 2)
            v.prefetch(theirs, coming_j + offset >> 2)
        i, j = queries[k], subjects[k]
        left, right = (
            _differences(ours, i - FLANK, theirs, j - FLANK),
            _differences(ours, i + middle, theirs, j + middle),
        )
        flanks[2 * kept], flanks[2 * kept + 1], queries[kept], subjects[kept] = left, right, i, j
        if not known:
            inside = _differences(ours, i, theirs, j) & (1 << 2 * min(span, FLANK)) - 1
            lost = v.count_ones((inside | inside >> 1) & EVEN_BITS) * (sieve.reward + sieve.penalty)
            middles[kept] = min(max(span * sieve.reward - lost, -128), 127)
        kept += not missing or (v.leading_zeros(left << 8) >> 1) + (v.trailing_zeros(right) >> 1) >= missing
    if known:
        middles[:kept] = min(known * sieve.reward, 127)
    return _keep_promising(queries, subjects, kept, v.reinterpret(flanks, np.uint8), middles, sieve)


@inline
def _differences(ours: U8, i: int, theirs: U8, j: int) -> int:
    """Two bits for each of FLANK bases."""
    return (eight_bytes(ours, i >> 2) >> 2 * (i & 3) ^ eight_bytes(theirs, j >> 2) >> 2 * (j & 3)) & FLANK_BITS


@kernel
def _keep_promising(queries: U32, subjects: U32, count: int, flanks: U8, middles: I8, sieve: Sieve) -> int:
    """Score the flanks with a hit in each lane."""
    turned, lanes, kept = v.local_array(np.uint8, 1024), v.lanes(flanks), 0
    for first in range(0, count, lanes):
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
        passing = v.bits(reaches | (fallen <= sieve.drop)) & v.shift_right(-1, max(64 - (count - first), 0))
        while passing:
            k = first + v.trailing_zeros(passing)
            queries[kept], subjects[kept] = queries[k], subjects[k]
            kept, passing = kept + 1, passing & (passing - 1)
    return kept


@inline
def _add_pair(total: Vector, best: Vector, differences: Vector, direction: int, sieve: Sieve) -> tuple[Vector, Vector]:
    best = v.maximum(best, v.add_saturated(total, v.lookup(sieve.pairs, direction, differences)))
    return v.add_saturated(total, v.lookup(sieve.pairs, TOTAL, differences)), best
