"""Between seeding and extension: the order of seeds, and the cap on crowded ones."""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import I64, Array, Records
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary
from ....core.jit.kernel import inline, kernel
from ....core.sorting import order_by_keys
from ....db.sequence_set import SequenceSet
from ...common.query_block import QueryBlock
from ...seed.ungapped_prefilter import TILE

# Extension takes quadratic time in a pair's seeds. If they are many, a tile in which a crowd starts keeps one.
MANY_SEEDS, CROWD = 4096, 12
PAIR_SHIFT = 32
_ORDER_KEYS, _TILE_KEYS = 7, 5


class SortedSeeds(NamedTuple):
    """A pair's seeds stand together: those without gaps, then those with, each best first."""

    seeds: Records
    pairs: I64  # for each seed, a number that ascends with its query and its subject


@inline
def has_anchor(seed: Any) -> bool:
    """Such a seed is a gapped alignment already. No position is 0, which lies in the margin."""
    return bool(seed.query_anchor > 0)


def sort_seeds(seeds: Records, block: QueryBlock, subjects: SequenceSet, thinned: Array) -> SortedSeeds:
    """`thinned` gets a 1 for each query that lost crowded seeds."""
    kept, pairs = Buffer(np.int64), Buffer(np.int64)
    _sort(seeds, block.sequences, subjects, thinned, kept, pairs)
    return SortedSeeds(seeds.take(kept.take()), pairs.take())


@kernel
def _sort(
    seeds: Records,
    queries: SequenceSet,
    subjects: SequenceSet,
    thinned: Array,
    kept: Buffer,
    pairs: Buffer,
) -> None:
    keys = temporary(np.float64, _ORDER_KEYS * len(seeds))
    for k in range(len(seeds)):
        seed = seeds[k]
        query = seed.query_context // queries.contexts_each
        subject = seed.subject_context // subjects.contexts_each
        key = query, subject, has_anchor(seed), -seed.score, seed.subject_start, -seed.subject_end, seed.query_start
        v.store_tuple(keys, _ORDER_KEYS * k, key)
    order = temporary(np.int64, len(seeds))
    order_by_keys(keys, _ORDER_KEYS, order)

    first = 0
    while first < len(order):
        pair = _pair_of(seeds[order[first]], queries, subjects)
        end = first + 1
        while end < len(order) and _pair_of(seeds[order[end]], queries, subjects) == pair:
            end += 1
        count = end - first
        if count > MANY_SEEDS:
            count = _thin(seeds, order[first:end], queries, subjects)
            thinned[pair >> PAIR_SHIFT] |= count < end - first
        kept.extend(order[first : first + count])
        pairs.grow(count)[:] = pair
        first = end


@inline
def _pair_of(seed: Any, queries: SequenceSet, subjects: SequenceSet) -> Any:
    query = seed.query_context // queries.contexts_each
    return query << PAIR_SHIFT | seed.subject_context // subjects.contexts_each


@kernel
def _thin(seeds: Records, numbers: I64, queries: SequenceSet, subjects: SequenceSet) -> int:
    """A run of one letter meets another on every diagonal. Move the numbers that stay to the front, and count them."""
    keys = temporary(np.float64, _TILE_KEYS * len(numbers))
    for k in range(len(numbers)):
        seed = seeds[numbers[k]]
        column = seed.subject_start - (seed.subject_start - subjects.starts[seed.subject_context]) % TILE
        first_context = seed.query_context - seed.query_context % queries.contexts_each
        row = (seed.query_start - queries.starts[first_context]) // TILE
        v.store_tuple(keys, _TILE_KEYS * k, (column, row, -seed.score, seed.subject_start, seed.query_start))
    order = temporary(np.int64, len(numbers))
    order_by_keys(keys, _TILE_KEYS, order)

    dropped = -1
    first = 0
    for end in range(1, len(order) + 1):
        leader = _TILE_KEYS * order[first]
        if end < len(order):
            other = _TILE_KEYS * order[end]
            if keys[other] == keys[leader] and keys[other + 1] == keys[leader + 1]:
                continue
        if end - first > CROWD:
            for k in range(first + 1, end):
                numbers[order[k]] = dropped
        first = end
    count = 0
    for k in range(len(numbers)):
        if numbers[k] != dropped:
            numbers[count] = numbers[k]
            count += 1
    return count


@inline
def end_of_pair(pairs: I64, first: int) -> int:
    end = first + 1
    while end < len(pairs) and pairs[end] == pairs[first]:
        end += 1
    return end
