"""A prefilter for word hits, on the packed bases around them. It removes most, and never one that would succeed.

Proof: no pair of letters scores less here than in ungapped extension. A query's ambiguous letter counts as a match. A
subject's, which is a mismatch there, and the ends of sequences are packed as some base. With higher scores the best
rises no less and falls no further, so a hit that falls off here below the trigger does so there too.
"""

from typing import NamedTuple

import numpy as np

from ....core.alphabet import CODES
from ....core.arrays import I8, I64, U8, U32
from ....core.jit import vector as v
from ....core.jit.isa import WIDEST
from ....core.jit.kernel import inline, kernel
from ....core.jit.vector import Vector
from ....db.index import AHEAD
from ...align.identity_runs import eight_bytes
from .posting_lists import WordHits
from .settings import NucleotideSettings

AT_ONCE = 256  # hits whose flanks are held at a time, in the fastest cache
FLANK_WORDS = 2 * AT_ONCE  # one on each side of a hit
HIT_BYTES = 16  # of its two flanks
TRANSPOSED_BYTES = HIT_BYTES * WIDEST
FLANK = 28  # bases that one load of packed bases is sure to hold
FLANK_BYTES = FLANK // 4
EVEN_BITS = (1 << 2 * FLANK) // 3
TOTAL, FORWARDS, BACKWARDS = 0, CODES, 2 * CODES  # the parts of FlankScores.pairs
HIGHEST_SCORE = 8  # larger ones are scaled down, so that most flanks do not saturate a byte
HIGHEST_PENALTY = 64  # two fill a byte
FULL = 127
FLANK_STARTS: I64 = HIT_BYTES * np.arange(WIDEST)


class FlankScores(NamedTuple):
    """In a unit that fits them in 8 bits, rounded in favour of the hit."""

    pairs: I8  # for the differences of two bases: their total, then the best start forwards, then backwards
    reward: int
    penalty: int
    drop: int
    trigger: int


class PackedSides(NamedTuple):
    """The packed bases of the two sides of WordHits."""

    listed: U8
    indexed: U8
    definite: U8  # of the queries, from `pack_strands`
    lists_queries: bool


def flank_scores(settings: NucleotideSettings, trigger: int) -> FlankScores:
    unit = -(-settings.reward // HIGHEST_SCORE)
    reward = -(-settings.reward // unit)
    penalty = min(settings.penalty // unit, HIGHEST_PENALTY)
    first, second = (np.where(np.arange(CODES) >> shift & 3, -penalty, reward) for shift in (0, 2))
    total = first + second
    pairs = np.concatenate([total, np.maximum(first, total), np.maximum(second, total)]).astype(np.int8)
    drop = -(-settings.ungapped_drop // unit)
    return FlankScores(pairs, reward, penalty, min(drop, FULL), min(trigger // unit, FULL))


@kernel
def keep_long_runs(hits: WordHits, count: int, packed: PackedSides, known: int, word_size: int) -> int:
    """Of hits that begin with `known` identities, keep those that may lie in a run of `word_size`."""
    listed, indexed = hits
    needed = min(word_size - known, FLANK)
    kept = 0
    for k in range(count):
        _prefetch_flanks(packed.indexed, indexed[k + AHEAD], known // 4)
        i, j = listed[k], indexed[k]
        before = v.leading_zeros(_differences(packed, i, j, -FLANK_BYTES) << 64 - 2 * FLANK) >> 1
        after = v.trailing_zeros(_differences(packed, i + known, j + known, 0)) >> 1
        listed[kept], indexed[kept] = i, j
        kept += 1 if before + after >= needed else 0
    return kept


@kernel
def keep_promising(
    hits: WordHits, count: int, packed: PackedSides, known: int, word_size: int, scores: FlankScores
) -> int:
    """Keep the hits that reach the trigger within their flanks, or have not dropped off by the end of them.

    A hit begins with `known` identities; or, if none are known, with a word of `word_size` letters.
    """
    flanks = v.local_array(np.int64, FLANK_WORDS)
    middles = v.local_array(np.int8, AT_ONCE)  # the score of what lies between a hit's flanks
    middles[:] = min((known & -4) * scores.reward, FULL)
    kept = 0
    for first in range(0, count, AT_ONCE):
        size = min(AT_ONCE, count - first)
        these = WordHits(hits.listed[first:], hits.indexed[first:])
        if known:
            _compare_around_runs(these, size, packed, known, flanks)
        else:
            _compare_around_words(these, size, packed, word_size, scores, flanks, middles)
        if len(packed.definite):
            in_queries = these.listed if packed.lists_queries else these.indexed
            _forgive_ambiguous(packed.definite, in_queries[:size], known, word_size, flanks)
        for at in range(0, size, v.lanes(middles)):
            passing = _promising(v.reinterpret(flanks, np.uint8), middles, at, scores)
            passing &= v.shift_right(-1, max(64 - (size - at), 0))
            while passing:
                k = at + v.trailing_zeros(passing)
                hits.listed[kept], hits.indexed[kept] = these.listed[k], these.indexed[k]
                kept += 1
                passing &= passing - 1
    return kept


@inline
def _compare_around_runs(hits: WordHits, count: int, packed: PackedSides, known: int, flanks: I64) -> None:
    """The flanks take a few of the identities, so that whole bytes lie between them and one shift serves both."""
    taken = (known & 3) >> 1
    between = known >> 2
    for k in range(count):
        _prefetch_flanks(packed.indexed, hits.indexed[k + AHEAD], between)
        i, j = hits.listed[k] + taken, hits.indexed[k] + taken
        flanks[2 * k], flanks[2 * k + 1] = _differences(packed, i, j, -FLANK_BYTES), _differences(packed, i, j, between)


@inline
def _compare_around_words(
    hits: WordHits, count: int, packed: PackedSides, word_size: int, scores: FlankScores, flanks: I64, middles: I8
) -> None:
    for k in range(count):
        _prefetch_flanks(packed.indexed, hits.indexed[k + AHEAD], word_size // 4)
        i, j = hits.listed[k], hits.indexed[k]
        flanks[2 * k] = _differences(packed, i, j, -FLANK_BYTES)
        flanks[2 * k + 1] = _differences(packed, i + word_size, j + word_size, 0)
        inside = _differences(packed, i, j, 0) & (1 << 2 * min(word_size, FLANK)) - 1
        mismatches = v.count_ones((inside | inside >> 1) & EVEN_BITS)
        score = word_size * scores.reward - mismatches * (scores.reward + scores.penalty)
        middles[k] = min(max(score, -FULL - 1), FULL)


@inline
def _forgive_ambiguous(definite: U8, positions: U32, known: int, word_size: int, flanks: I64) -> None:
    """Clear the flanks' differences at the query's ambiguous letters. A word itself has none."""
    start = (known & 3) >> 1
    end = start + (known & -4) if known else word_size
    for k in range(len(positions)):
        flanks[2 * k] &= _bases_from(definite, positions[k] + start, -FLANK_BYTES)
        flanks[2 * k + 1] &= _bases_from(definite, positions[k] + end, 0)


@inline
def _prefetch_flanks(packed: U8, position: int, between: int) -> None:
    v.prefetch(packed, (position >> 2) - FLANK_BYTES)
    v.prefetch(packed, (position >> 2) + between + FLANK_BYTES + 1)


@inline
def _differences(packed: PackedSides, i: int, j: int, skipped: int) -> int:
    return _bases_from(packed.listed, i, skipped) ^ _bases_from(packed.indexed, j, skipped)


@inline
def _bases_from(packed: U8, position: int, skipped: int) -> int:
    """Two bits for each of FLANK bases that begin some bytes on, and above them anything."""
    return eight_bytes(packed, (position >> 2) + skipped) >> 2 * (position & 3)


@inline
def _promising(flanks: U8, middles: I8, first: int, scores: FlankScores) -> int:
    """Score the flanks with a hit in each SIMD lane, and set the bits of those that pass."""
    lanes = v.lanes(flanks)
    transposed = v.local_array(np.uint8, TRANSPOSED_BYTES)
    v.transpose(flanks, FLANK_STARTS, HIT_BYTES * first, transposed, 0)
    left = left_best = right = right_best = v.splat(middles, 0)
    for step in range(FLANK_BYTES):
        before = v.load(transposed, (FLANK_BYTES - 1 - step) * lanes)
        after = v.load(transposed, (HIT_BYTES // 2 + step) * lanes)
        left, left_best = _add_pair(left, left_best, before >> 4, BACKWARDS, scores.pairs)
        left, left_best = _add_pair(left, left_best, before & 15, BACKWARDS, scores.pairs)
        right, right_best = _add_pair(right, right_best, after & 15, FORWARDS, scores.pairs)
        right, right_best = _add_pair(right, right_best, after >> 4, FORWARDS, scores.pairs)
    gain = v.add_saturated(left_best, right_best)
    fallen = v.minimum(v.subtract_saturated(left_best, left), v.subtract_saturated(right_best, right))
    reaches = (v.add_saturated(gain, v.load(middles, first)) >= scores.trigger) | (gain == FULL)
    return v.bits(reaches | (fallen <= scores.drop))


@inline
def _add_pair(total: Vector, best: Vector, differences: Vector, direction: int, pairs: I8) -> tuple[Vector, Vector]:
    best = v.maximum(best, v.add_saturated(total, v.lookup(pairs, direction, differences)))
    return v.add_saturated(total, v.lookup(pairs, TOTAL, differences)), best
