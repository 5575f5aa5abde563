"""Look up a query's neighbourhood words in the database's index, and hand the two-hit seeds to the ungapped prefilter.

    neighbourhood words → their posting lists → word hits, scattered by diagonal → two hits on a diagonal

As in MMseqs2 (Steinegger and Söding 2017), the hits are first scattered into bins, so that the state of a bin's
diagonals stays in the cache while they are paired.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import CACHE_LINE, I64, U16, U32
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary, temporary_buffer
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...db.sequence_set import SequenceSet
from .neighbours import NEIGHBOUR_CAPACITY, Neighbourhoods, list_neighbours
from .ungapped_prefilter import (
    DISTANCE_BITS,
    PrefilterRules,
    QueryWords,
    Queues,
    are_second_hits,
    enqueue,
    new_queues,
    score_all_queues,
)

OFFSET_BITS = 10
MOST_WORDS = 1 << OFFSET_BITS  # of the query in one join; the diagonal of a hit is position - offset + MOST_WORDS
BIN_BITS = 17  # more make the scatter cheaper and the pairing dearer
DIAGONAL_SHIFT = 32 - BIN_BITS  # a word hit is its diagonal's low bits, and then its offset in the query
PAGE = 256  # word hits; a bin is a linked list of pages
_LINE = CACHE_LINE // 4  # word hits
_WORDS = 1 << 11  # that are listed before any is looked up
_PARTS = 1 << 11  # of posting lists, that are looked up before any is read
_AHEAD = 64  # words or parts between a prefetch and its use
_PARTS_CAPACITY = _PARTS + WIDEST // 4 + _AHEAD
_BATCH = 1 << 10  # word hits that are dealt into bins at a time
_SLOTS_AHEAD = 32
_BATCH_CAPACITY = _BATCH + WIDEST // 4 + _SLOTS_AHEAD
_PAGE_CAPACITY = PAGE + WIDEST // 4
# Well above what waits to be read, and above MOST_WORDS, which is all that one diagonal can have. So halving ends.
_FEWEST_HELD = 2 * _PARTS * WIDEST // 4
_CLOCK_LIMIT = 1 << 16
_OVERFLOW = -1


class IndexJoin(NamedTuple):
    """Word w occurs at positions[offsets[w] : offsets[w + 1]] of the subjects."""

    words: Neighbourhoods
    offsets: U32
    positions: U32
    subjects: SequenceSet
    rules: PrefilterRules
    most_held: int  # word hits in a thread's memory


class _ListParts(NamedTuple):
    """Parts of posting lists, each of which fits a vector."""

    starts: U32
    sizes: U32  # and below each, its word's offset in the query


class _Bins(NamedTuple):
    low: int  # the range of diagonals
    high: int
    hits: U32
    next_page: U32
    cursors: U32  # where each bin's next hit goes


@kernel
def join_with_index(query: QueryWords, join: IndexJoin, share: tuple[int, int], hits: Buffer) -> tuple[int, int]:
    """Append the prefilter hits on the n-th of so many parts of the diagonals. Counts word hits and two-hit seeds.

    A range with too many word hits to hold is taken in halves.
    """
    part, parts = share
    diagonals = MOST_WORDS + len(join.subjects.residues)
    queues = new_queues(query, join.subjects, join.rules, hits)
    ends = temporary_buffer(np.int64)  # of the ranges that are still to do, the next one last
    ends.append(diagonals * (part + 1) // parts)
    low = diagonals * part // parts
    word_hits = seeds = 0
    while len(ends):
        high = ends[len(ends) - 1]
        more_hits, more_seeds = _join_range(join, low, high, queues)
        if more_hits == _OVERFLOW:
            ends.append((low + high) // 2)
            continue
        ends.resize(len(ends) - 1)
        low = high
        word_hits += more_hits
        seeds += more_seeds
    score_all_queues(queues)
    return word_hits, seeds


@kernel
def _join_range(join: IndexJoin, low: int, high: int, queues: Queues) -> tuple[int, int]:
    count = ((high - low - 1) >> BIN_BITS) + 1
    capacity = max(join.most_held, _FEWEST_HELD) + 2 * count * PAGE
    pages = temporary(np.uint32, capacity)
    bins = _Bins(low, high, pages, temporary(np.uint32, capacity // PAGE), temporary(np.uint32, count))
    word_hits = _scatter(queues.query, join, bins)
    if word_hits == _OVERFLOW:
        return _OVERFLOW, 0
    return word_hits, _pair_within_bins(bins, queues)


@kernel
def _scatter(query: QueryWords, join: IndexJoin, bins: _Bins) -> int:
    """Counts the word hits. Each bin gets its hits in the order of the query.

    Posting lists are short and lie far apart. So many are looked up before any is read, and each loop prefetches.
    """
    words = temporary(np.int64, NEIGHBOUR_CAPACITY + _WORDS + _AHEAD)  # each with its offset in the query
    starts = temporary(np.int64, len(words))  # of their posting lists; until then, these two serve `list_neighbours`
    ends = temporary(np.int64, len(words))
    parts = _ListParts(temporary(np.uint32, _PARTS_CAPACITY), temporary(np.uint32, _PARTS_CAPACITY))
    lanes = v.lanes(join.positions)
    for number in range(len(bins.cursors)):
        bins.cursors[number] = _first_slot(number)
    most_hits = len(bins.hits) - 2 * len(bins.cursors) * PAGE - _PARTS_CAPACITY * lanes
    free_page = len(bins.cursors) * PAGE
    total = waiting_words = waiting_parts = 0

    for offset in range(len(query.thresholds)):
        at = query.first + offset
        count = list_neighbours(query.seedable, at, query.thresholds[offset], join.words, starts, ends)
        for k in range(count):
            words[waiting_words + k] = starts[k] << OFFSET_BITS | offset
        waiting_words += count
        if waiting_words < _WORDS and offset < len(query.thresholds) - 1:
            continue
        for k in range(_look_up(words, waiting_words, join.offsets, starts, ends)):
            start, end = starts[k], ends[k]
            while start < end:
                waiting_parts += _add_parts(start, end, words[k] & (MOST_WORDS - 1), parts, waiting_parts)
                start += lanes * lanes
                if waiting_parts >= _PARTS:
                    word_hits, free_page = _read_parts(parts, waiting_parts, join, bins, free_page)
                    waiting_parts = 0
                    total += word_hits
                    if total > most_hits:
                        return _OVERFLOW
        waiting_words = 0
    word_hits, _ = _read_parts(parts, waiting_parts, join, bins, free_page)
    return total + word_hits


@inline
def _look_up(words: I64, count: int, offsets: U32, starts: I64, ends: I64) -> int:
    """Keep the words whose posting lists are not empty, with those lists' starts and ends, and count them."""
    for k in range(_AHEAD):
        v.prefetch(offsets, words[k] >> OFFSET_BITS)
    for k in range(count):
        v.prefetch(offsets, words[k + _AHEAD] >> OFFSET_BITS)
        word = words[k] >> OFFSET_BITS
        starts[k], ends[k] = offsets[word], offsets[word + 1]
    kept = 0
    for k in range(0, count, v.lanes(words)):
        own_starts, own_ends = v.load(starts, k), v.load(ends, k)
        occurs = (own_starts < own_ends) & (v.lane_numbers(words) < count - k)
        v.store_where(starts, kept, occurs, own_starts)
        v.store_where(ends, kept, occurs, own_ends)
        kept += v.store_where(words, kept, occurs, v.load(words, k))
    return kept


@inline
def _add_parts(start: int, end: int, offset: int, parts: _ListParts, at: int) -> int:
    """Cut a posting list into as many parts as a vector has lanes, or fewer, and count them."""
    lanes = v.lanes(parts.starts)
    starts = v.lane_numbers(parts.starts) * lanes + start
    sizes = v.minimum(v.splat(starts, end) - starts, lanes)
    v.store(parts.starts, at, starts)
    v.store(parts.sizes, at, sizes << OFFSET_BITS | offset)
    return min(lanes, (end - start + lanes - 1) // lanes)


@kernel
def _read_parts(parts: _ListParts, count: int, join: IndexJoin, bins: _Bins, free_page: int) -> tuple[int, int]:
    """Deal their word hits into the bins. Returns the number of those, and the next free page."""
    positions = join.positions
    batch = v.local_array(np.uint32, _BATCH_CAPACITY)
    bin_numbers = v.local_array(np.uint32, _BATCH_CAPACITY)
    takes_all_diagonals = bins.high - bins.low == MOST_WORDS + len(join.subjects.residues)
    total = batched = 0
    for k in range(min(count, _AHEAD)):
        _prefetch_vector(positions, parts.starts[k])
    for k in range(count):
        _prefetch_vector(positions, parts.starts[k + _AHEAD])
        size, offset = parts.sizes[k] >> OFFSET_BITS, parts.sizes[k] & (MOST_WORDS - 1)
        diagonals = v.load(positions, parts.starts[k]) + (MOST_WORDS - offset - bins.low)
        if not takes_all_diagonals:
            wanted = (diagonals < bins.high - bins.low) & (v.lane_numbers(positions) < size)
            size = v.store_where(bin_numbers, batched, wanted, diagonals)
            diagonals = v.load(bin_numbers, batched)
        v.store(batch, batched, diagonals << DIAGONAL_SHIFT | offset)
        v.store(bin_numbers, batched, diagonals >> BIN_BITS)
        batched += size
        if batched >= _BATCH or k == count - 1:
            free_page = _deal(batch[:batched], bin_numbers, bins, free_page)
            total += batched
            batched = 0
    return total, free_page


@inline
def _prefetch_vector(positions: U32, at: int) -> None:
    v.prefetch_far(positions, at)
    v.prefetch_far(positions, at + v.lanes(positions) - 1)


@inline
def _first_slot(bin_number: int) -> int:
    """Bins start at different lines of their pages, or a few hits in each would crowd the same sets of the cache."""
    return bin_number * PAGE + bin_number * _LINE % PAGE


@inline
def _end_in_page(bins: _Bins, bin_number: int, slot: int) -> int:
    """Where a bin's hits end in the page of this slot."""
    cursor = bins.cursors[bin_number]
    return int(cursor if cursor // PAGE == slot // PAGE else slot - slot % PAGE + PAGE)


@kernel
def _deal(hits: U32, bin_numbers: U32, bins: _Bins, free_page: int) -> int:
    """Add hits to their bins, and return the next free page. In two loops, no load waits for a store's address."""
    slots = bin_numbers  # each takes the place of the number
    for k in range(len(hits)):
        number = bin_numbers[k]
        slot = bins.cursors[number]
        slots[k] = slot
        bins.cursors[number] = slot + 1
        if slot % PAGE == PAGE - 1:
            bins.next_page[slot // PAGE] = free_page
            bins.cursors[number] = free_page
            free_page += PAGE
    for k in range(len(hits)):
        v.prefetch(bins.hits, slots[k + _SLOTS_AHEAD])
        bins.hits[slots[k]] = hits[k]
    return free_page


@kernel
def _pair_within_bins(bins: _Bins, queues: Queues) -> int:
    """Queue the two-hit seeds, and count them.

    A hit's time is the clock plus its offset. The clock jumps between bins, so the diagonals seldom need clearing.
    """
    last_hit = temporary(np.uint16, 1 << BIN_BITS)  # its time, for each diagonal of a bin
    jump = len(queues.query.thresholds) + queues.rules.window
    clock = _CLOCK_LIMIT
    seeds = 0
    for number in range(len(bins.cursors)):
        clock += jump
        if clock + jump >= _CLOCK_LIMIT:
            last_hit[:] = 0
            clock = jump
        first_diagonal = bins.low + (number << BIN_BITS)
        start = _first_slot(number)
        is_last_page = False
        while not is_last_page:
            end = _end_in_page(bins, number, start)
            is_last_page = end == bins.cursors[number]
            next_bin = min(number + 1, len(bins.cursors) - 1) if is_last_page else number
            next_start = _first_slot(next_bin) if is_last_page else bins.next_page[start // PAGE]
            for slot in range(next_start, _end_in_page(bins, next_bin, next_start), _LINE):
                v.prefetch(bins.hits, slot)
            seeds += _pair_page(bins.hits[start:], end - start, first_diagonal, clock, last_hit, queues)
            start = next_start
    return seeds


@inline
def _pair_page(hits: U32, count: int, first_diagonal: int, clock: int, last_hit: U16, queues: Queues) -> int:
    before = v.local_array(np.uint32, _PAGE_CAPACITY)  # for each hit, the time of the last on its diagonal
    seconds = v.local_array(np.uint32, _PAGE_CAPACITY)  # the number of each second hit, and its distance
    for k in range(count):
        diagonal = hits[k] >> DIAGONAL_SHIFT
        time = clock + (hits[k] & (MOST_WORDS - 1))
        before[k] = last_hit[diagonal]
        last_hit[diagonal] = time
    found = 0
    for k in range(0, count, v.lanes(hits)):
        offsets = v.load(hits, k) & (MOST_WORDS - 1)
        distances = offsets + clock - v.load(before, k)
        wanted = are_second_hits(offsets, distances, queues) & (v.lane_numbers(hits) < count - k)
        if v.bits(wanted):
            found += v.store_where(seconds, found, wanted, (v.lane_numbers(hits) + k) << DISTANCE_BITS | distances)
    for k in range(found):
        hit = hits[seconds[k] >> DISTANCE_BITS]
        offset = hit & (MOST_WORDS - 1)
        position = first_diagonal + (hit >> DIAGONAL_SHIFT) - MOST_WORDS + offset
        enqueue(offset, position, seconds[k] & ((1 << DISTANCE_BITS) - 1), queues)
    return found
