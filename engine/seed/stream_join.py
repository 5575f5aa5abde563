"""For subjects that have no index: stream them past one word table of many chunks of queries.

The two-hit seeds, and so the prefilter hits, are those that an index would give.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I64, U32, Records
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import kernel
from ...db.index import BLOCK, MAX_SPAN, Words, keep_present, list_words, present_words
from ...db.sequence_set import SequenceSet
from .neighbours import NO_WORDS
from .ungapped_prefilter import (
    DISTANCE_BITS,
    FLANK,
    TILE,
    WIDEST_WINDOW,
    PrefilterRules,
    QueryWords,
    Queues,
    are_second_hits,
    enqueue,
    new_queues,
    score_all_queues,
)
from .word_table import OFFSET_BITS, WordTable

# Of all the chunks in a table. An offset fits its bits, and the diagonals' state stays in the cache.
MOST_POSITIONS = (1 << OFFSET_BITS) - 2 * WIDEST_WINDOW
SPARSE_SHARE = 4  # entries for each possible word; at 3, the bits still save a third of the time
_AHEAD = 48  # words between a prefetch and its use
_BATCH = 1 << 10  # word hits that are paired at a time
_WORD_CAPACITY = BLOCK + _AHEAD + WIDEST // 4
_BATCH_CAPACITY = _BATCH + 2 * WIDEST // 4


class StreamJoin(NamedTuple):
    table: WordTable
    words: Words  # of the subjects
    subjects: SequenceSet
    rules: PrefilterRules
    present: U32  # from `words_worth_sifting`


def words_worth_sifting(table: WordTable) -> U32:
    """Many words of the subjects match no query, and a bit tells so sooner than the table does."""
    is_sparse = len(table.offsets) < SPARSE_SHARE * len(table.starts)
    return present_words(table.starts) if is_sparse else np.empty(0, np.uint32)


def padded_lengths(chunks: Records) -> I64:
    """Each chunk brings the letters that its words and flanks reach, which also keep it from pairing with the next.

    Each begins a new row of tiles.
    """
    lengths: I64 = FLANK + chunks["query_end"] - chunks["query_start"] + MAX_SPAN
    return lengths + -lengths % TILE


def concatenate_chunks(block: QueryWords, chunks: Records) -> QueryWords:
    """`block` has a threshold for each of its positions."""
    lengths = padded_lengths(chunks)
    size = int(lengths.sum())
    thresholds = np.full(size, NO_WORDS, np.int32)
    together = QueryWords(
        np.empty(size, block.seedable.dtype), np.empty(size * CODES, np.int8), FLANK, thresholds, FLANK
    )
    _copy_chunks(block, chunks, lengths, together)
    return together._replace(thresholds=thresholds[: size - FLANK - MAX_SPAN])


@kernel
def _copy_chunks(block: QueryWords, chunks: Records, lengths: I64, together: QueryWords) -> None:
    at = 0
    for number in range(len(chunks)):
        start, end = chunks[number].query_start, chunks[number].query_end
        source = start - FLANK
        length = lengths[number]
        together.seedable[at : at + length] = block.seedable[source : source + length]
        together.profile[at * CODES : (at + length) * CODES] = block.profile[source * CODES : (source + length) * CODES]
        together.thresholds[at : at + end - start] = block.thresholds[start:end]
        at += length


@kernel
def join_by_streaming(query: QueryWords, join: StreamJoin, interval: tuple[int, int], hits: Buffer) -> tuple[int, int]:
    """Append the prefilter hits whose second word hit lies in an interval of the subjects.

    Counts word hits and two-hit seeds.
    """
    table = join.table
    queues = new_queues(query, join.subjects, join.rules, hits)
    last_hit = temporary(np.uint32, 1 << 64 - v.leading_zeros(len(query.thresholds) + WIDEST_WINDOW))
    last_hit[:] = -join.rules.window  # its position in the subjects, for each diagonal
    word_positions = v.local_array(np.uint32, _WORD_CAPACITY)
    firsts = v.local_array(np.uint32, _WORD_CAPACITY)  # each word's code, and then its range of the table's entries
    ends = v.local_array(np.uint32, _WORD_CAPACITY)
    offsets = v.local_array(np.uint32, _BATCH_CAPACITY)  # word hits, in the query and in the subjects
    positions = v.local_array(np.uint32, _BATCH_CAPACITY)
    lanes = v.lanes(offsets)
    word_hits = seeds = batched = 0

    for start in range(max(interval[0] - join.rules.window, 0), interval[1], BLOCK):
        end = min(start + BLOCK, interval[1])
        count = list_words(join.words, start, end, 0, 0, len(table.starts), firsts, word_positions)
        if len(join.present):
            count = keep_present(join.present, firsts, word_positions, count)
        for k in range(count):
            v.prefetch_far(table.starts, firsts[k + _AHEAD])
            word = firsts[k]
            firsts[k], ends[k] = table.starts[word], table.starts[word + 1]
        for k in range(count):
            v.prefetch_far(table.offsets, firsts[k + _AHEAD])
            v.prefetch_far(table.offsets, firsts[k + _AHEAD] + lanes - 1)
            entry = firsts[k]
            while True:  # the first vector is stored even if it holds no hit, which spares a branch
                v.store(offsets, batched, v.load_as(offsets, table.offsets, entry))
                v.store(positions, batched, v.splat(positions, word_positions[k]))
                batched += min(lanes, ends[k] - entry)
                entry += lanes
                if batched >= _BATCH:
                    seeds += _pair(offsets, positions, batched, last_hit, queues)
                    word_hits += batched
                    batched = 0
                if entry >= ends[k]:
                    break
    seeds += _pair(offsets, positions, batched, last_hit, queues)
    score_all_queues(queues)
    return word_hits + batched, seeds


@kernel
def _pair(offsets: U32, positions: U32, count: int, last_hit: U32, queues: Queues) -> int:
    """Queue the two-hit seeds among a batch of word hits, and count them."""
    before = v.local_array(np.uint32, _BATCH_CAPACITY)  # for each hit, the position of the last on its diagonal
    seconds = v.local_array(np.uint32, _BATCH_CAPACITY)  # the number of each second hit, and its distance
    for k in range(count):
        position = positions[k]
        diagonal = (position - offsets[k]) & (len(last_hit) - 1)
        before[k] = last_hit[diagonal]
        last_hit[diagonal] = position
    found = 0
    for k in range(0, count, v.lanes(offsets)):
        distances = v.load(positions, k) - v.load(before, k)
        wanted = are_second_hits(v.load(offsets, k), distances, queues) & (v.lane_numbers(offsets) < count - k)
        if v.bits(wanted):
            found += v.store_where(seconds, found, wanted, (v.lane_numbers(offsets) + k) << DISTANCE_BITS | distances)
    for k in range(found):
        hit = seconds[k] >> DISTANCE_BITS
        enqueue(offsets[hit], positions[hit], seconds[k] & ((1 << DISTANCE_BITS) - 1), queues)
    return found
