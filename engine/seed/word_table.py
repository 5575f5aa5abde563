"""The look-up table of a query's neighbourhood words, past which subjects are streamed (NCBI's BlastAaLookupTable)."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import I32, U16, U32, Array
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import kernel
from .neighbours import NEIGHBOUR_CAPACITY, Neighbourhoods, list_neighbours

OFFSET_BITS = 16  # of a word's offset in the part of the query that a table holds
SPARE_STARTS = 2  # `starts` has so many more elements than there are possible words
_CACHED_WORDS = 1 << 17  # the starts of a larger table miss the cache, and are worth prefetching


class WordTable(NamedTuple):
    """Word w matches the query at the offsets[starts[w] : starts[w + 1]]. A vector can be loaded from any of them."""

    starts: U32
    offsets: U16


@kernel
def fill_word_table(
    query: Array, thresholds: I32, words: Neighbourhoods, starts: U32, offsets: Buffer, most: int
) -> bool:
    """There is a threshold for each word from the query's start on. False if there would be over `most` entries.

    It is a counting sort. Listing the neighbours twice is quick, and saves holding them all.
    """
    found = temporary(np.int64, NEIGHBOUR_CAPACITY)
    spare = temporary(np.int64, NEIGHBOUR_CAPACITY)
    prefetches = len(starts) > _CACHED_WORDS
    starts[:] = 0
    entries = 0
    for offset in range(len(thresholds)):
        count = list_neighbours(query, offset, thresholds[offset], words, found, spare)
        entries += count
        if entries > most:
            return False
        for k in range(count if prefetches else 0):
            v.prefetch_far(starts, found[k])
        for k in range(count):
            starts[found[k] + 2] += 1
    total = 0
    for word in range(len(starts)):
        total += starts[word]
        starts[word] = total

    # starts[word + 1] now says where the word's entries begin, and it moves to where they end.
    offsets.resize(entries + WIDEST)
    table = offsets[:]
    for offset in range(len(thresholds)):
        count = list_neighbours(query, offset, thresholds[offset], words, found, spare)
        for k in range(count if prefetches else 0):
            v.prefetch_far(starts, found[k])
        for k in range(count):  # in two loops, no load waits for a store's address
            cursor = found[k] + 1
            found[k] = starts[cursor]
            starts[cursor] += 1
        for k in range(count):
            table[found[k]] = offset
    return True
