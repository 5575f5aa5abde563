"""Putting seeds in an order that does not depend on how they were found: by query, subject, strand and end."""

from typing import Any

import numpy as np

from ....core.arrays import I64, Records
from ....core.jit import vector as v
from ....core.jit.buffers import temporary
from ....core.jit.kernel import inline, kernel
from ....core.sorting import sort_integers
from ....db.index import AHEAD
from .strands import query_of

NUMBER_BITS = 30  # of a sort key hold a seed's number, and leave 33 for a position on either of two strands
NUMBER = (1 << NUMBER_BITS) - 1


@kernel
def sort_seeds(seeds: Records, subject_starts: I64, ordered: Records) -> int:
    """Of seeds with the same ends, only the one with the first word stays. Returns how many stay."""
    by_query = temporary(np.int64, len(seeds))
    for number in range(len(seeds)):
        by_query[number] = seeds[number].query_end << NUMBER_BITS | number
    sort_integers(by_query)
    by_subject = temporary(np.int64, len(seeds))
    count = end = 0
    while end < len(seeds):
        first = end
        query = query_of(seeds[by_query[first] & NUMBER])
        while end < len(seeds) and query_of(seeds[by_query[end] & NUMBER]) == query:
            v.prefetch(seeds, by_query[min(end + AHEAD, len(seeds) - 1)] & NUMBER)
            by_subject[end] = _subject_key(seeds[by_query[end] & NUMBER], subject_starts) << NUMBER_BITS | end
            end += 1
        sort_integers(by_subject[first:end])
        for rank in range(first, end):
            count = _add_if_distinct(seeds[by_query[by_subject[rank] & NUMBER] & NUMBER], ordered, count)
    return count


@inline
def _subject_key(seed: Any, subject_starts: I64) -> int:
    """A seed's end, as if each subject lay twice in its volume: once for each strand of the query."""
    return int(subject_starts[seed.subject_context + seed.query_context % 2] + seed.subject_end)


@inline
def _add_if_distinct(seed: Any, ordered: Records, count: int) -> int:
    last = count - 1
    if last < 0 or ordered[last].query_end != seed.query_end or ordered[last].subject_end != seed.subject_end:
        ordered[count] = seed
        return count + 1
    if seed.query_anchor < ordered[last].query_anchor:
        ordered[last] = seed
    return count


@kernel
def pair_end(seeds: Records, first: int) -> int:
    """Where the seeds of one strand with one subject end."""
    end = first + 1
    while (
        end < len(seeds)
        and seeds[end].query_context == seeds[first].query_context
        and seeds[end].subject_context == seeds[first].subject_context
    ):
        end += 1
    return end


@kernel
def number_pairs(seeds: Records, numbers: I64) -> None:
    """Give the seeds of each strand with each subject a number of their own."""
    first = 0
    while first < len(seeds):
        end = pair_end(seeds, first)
        numbers[first:end] = first
        first = end
