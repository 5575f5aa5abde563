"""Stream subjects past a block's tables of heavy seeds.

    the subjects' words → word hits → enough identities around them → ungapped X-drop extension → seeds

The tables are larger than the cache. So each step is a loop of its own, which prefetches for the next, and in which no
load waits for the address of a store.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY
from ...core.arrays import I64, U8, U32, Array
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary, temporary_buffer
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...db.index import MAX_SPAN
from ...db.sequence_set import BLOCK_BITS, SequenceSet, context_at
from ...db.subject_bitmap import is_allowed
from ..align.ungapped_xdrop import Diagonal, extend_ungapped
from ..common.query_block import QueryBlock
from .heavy_seeds import HASH_MASK, SeedTable, bloom_bits, hash_of, hash_words, to_groups

BEFORE, AFTER = 16, 32  # letters around the start of a hit in which identities are counted, as in DIAMOND
FIRST_PAIRS = 6  # of a hit, in which its extension seeks a start; no shape is shorter
WINDOW = 1 << 12  # subjects are taken in windows of about so many letters, which end where a context does
_LONGEST_WINDOW = 1 << 16  # a longer context is cut at multiples of half this, counted from its own start
_OFFSET_BITS, _POSITION_BITS = 16, 32
_POSITION_MASK = (1 << _POSITION_BITS) - 1
_OFFSET_MASK = (1 << _OFFSET_BITS) - 1
_AHEAD = 64  # elements between a prefetch and its use
_CAPACITY = _LONGEST_WINDOW + MAX_SPAN + 2 * WIDEST + _AHEAD
_MULTIPLIER = 0x9E3779B1  # scatters neighbouring diagonals
_BATCH = 1 << 9  # entries that are filtered at a time
_BATCH_CAPACITY = _BATCH + 2 * WIDEST // 4 + _AHEAD


class HeavyJoin(NamedTuple):
    block: QueryBlock
    query_rows: Array  # of scores, for each position
    subjects: SequenceSet
    seedable: U8  # the subjects' letters, with BOUNDARY in their soft mask
    first_subject: int  # its number in the database
    allowed: U8
    xdrop: int
    lowest_trigger: int  # of the block's contexts


class _Window(NamedTuple):
    start: int
    hashes: U32  # of the word at each offset
    similar: Buffer  # the hits with enough identities: an offset, and below that a position in the block


@kernel
def join_heavy_seeds(
    tables: tuple[SeedTable, ...], join: HeavyJoin, contexts: tuple[int, int], most: int, seeds: Buffer
) -> tuple[int, int, int]:
    """Append the seeds of a range of the subjects' contexts, or of fewer once there are `most` seeds.

    Returns the first context that is not done; and counts the word hits, and those with enough identities.
    """
    starts = join.subjects.starts
    grouped = temporary(np.uint8, _CAPACITY)
    hashes = temporary(np.uint32, _CAPACITY)
    offsets = temporary(np.uint32, _CAPACITY)
    similar = temporary_buffer(np.int64)
    context, end_context = contexts
    start = starts[context]
    word_hits = similar_hits = 0
    while context < end_context and (len(seeds) < most or start > starts[context]):
        end = start
        while context < end_context and end - start < WINDOW:
            cut = end + _LONGEST_WINDOW // 2
            end = min(cut, starts[context + 1])
            if end == starts[context + 1]:
                context += 1
        to_groups(join.seedable[start:], end - start + MAX_SPAN + WIDEST, grouped)
        similar.resize(0)
        for number in range(len(tables)):
            table = tables[number]
            if len(table.entries):
                hash_words(grouped, table.offsets, end - start, hashes)
                count = _pass_bloom_filter(hashes, end - start, table, offsets)
                earlier = len(similar)
                word_hits += _look_up(_Window(start, hashes, similar), offsets, count, table, join)
                _merge_by_offset(similar[:], earlier)
        similar_hits += len(similar)
        _extend_hits(similar[:], join, start, seeds)
        start = end
    return context, word_hits, similar_hits


@kernel
def _pass_bloom_filter(hashes: U32, count: int, table: SeedTable, offsets: U32) -> int:
    """Write the offsets of the words that the table may hold, and count them."""
    lanes = v.lanes(hashes)
    elements = temporary(np.uint32, _CAPACITY)  # each word's index in the filter, and then what the filter has there
    for at in range(0, count, lanes):
        v.store(elements, at, v.load(hashes, at) >> table.filter_shift)
    for k in range(count):
        v.prefetch(table.bloom_filter, elements[k + _AHEAD])
        elements[k] = table.bloom_filter[elements[k]]
    kept = 0
    for at in range(0, count, lanes):
        wanted = bloom_bits(v.load(hashes, at))
        own_offsets = v.lane_numbers(hashes) + at
        passes = ((v.load(elements, at) & wanted) == wanted) & (own_offsets < count)
        kept += v.store_where(offsets, kept, passes, own_offsets)
    return kept


@kernel
def _look_up(window: _Window, offsets: U32, count: int, table: SeedTable, join: HeavyJoin) -> int:
    """Hand the entries in these words' buckets to the filters, and count the word hits among them."""
    firsts = temporary(np.uint32, _CAPACITY)  # each word's bucket, and then that bucket's range of entries
    ends = temporary(np.uint32, _CAPACITY)
    for k in range(count):
        firsts[k] = window.hashes[offsets[k]] >> table.bucket_shift
        v.prefetch(table.starts, firsts[k])
    for k in range(count):
        bucket = firsts[k]
        firsts[k], ends[k] = table.starts[bucket], table.starts[bucket + 1]
        v.prefetch_far(table.entries, firsts[k])
        v.prefetch_far(table.entries, ends[k] - 1)

    entries = v.local_array(np.uint32, _BATCH_CAPACITY)
    own_offsets = v.local_array(np.uint32, _BATCH_CAPACITY)
    lanes = v.lanes(entries)
    batched = word_hits = 0
    for k in range(count):
        for entry in range(firsts[k], ends[k] + 1, lanes):  # at least once, which spares a branch
            v.store(entries, batched, v.lane_numbers(entries) + entry)
            v.store(own_offsets, batched, v.splat(entries, offsets[k]))
            batched += min(lanes, ends[k] - entry)
            if batched >= _BATCH:
                word_hits += _filter(window, entries, own_offsets, batched, table, join)
                batched = 0
    return word_hits + _filter(window, entries, own_offsets, batched, table, join)


@kernel
def _filter(window: _Window, entries: U32, offsets: U32, count: int, table: SeedTable, join: HeavyJoin) -> int:
    """Keep the entries that are word hits, and then those with enough identities. Counts the word hits."""
    queries, subjects = join.block.sequences.residues, join.subjects.residues
    positions = entries  # in the block; each takes the place of its entry's number
    passes = v.local_array(np.uint32, _BATCH_CAPACITY)
    for k in range(count):
        v.prefetch(table.entries, entries[k + _AHEAD])
        entry = table.entries[entries[k]]
        positions[k] = entry & HASH_MASK
        passes[k] = hash_of(entry) == window.hashes[offsets[k]]
    word_hits = _keep_passing(passes, count, positions, offsets)

    span = table.offsets[len(table.offsets) - 1] + 1
    for k in range(word_hits):
        v.prefetch(queries, positions[k] - BEFORE)
        v.prefetch(queries, positions[k] - BEFORE + WIDEST - 1)
    for k in range(word_hits):
        identities = _identities(queries, positions[k], subjects, window.start + offsets[k], span)
        passes[k] = identities >= table.min_identities
    similar = window.similar.grow(_keep_passing(passes, word_hits, positions, offsets))
    for k in range(len(similar)):
        similar[k] = offsets[k] << _POSITION_BITS | positions[k]
    return word_hits


@inline
def _keep_passing(passes: U32, count: int, positions: U32, offsets: U32) -> int:
    kept = 0
    for at in range(0, count, v.lanes(passes)):
        wanted = (v.load(passes, at) > 0) & (v.lane_numbers(passes) < count - at)
        own_positions, own_offsets = v.load(positions, at), v.load(offsets, at)
        v.store_where(positions, kept, wanted, own_positions)
        kept += v.store_where(offsets, kept, wanted, own_offsets)
    return kept


@inline
def _identities(queries: U8, i: int, subjects: U8, j: int, span: int) -> int:
    """Around a hit, as far as both sequences reach; so the count does not depend on their neighbours.

    It is 0 for a word that reaches from one sequence into the next.
    """
    equal = ends = 0
    for at in range(0, BEFORE + AFTER, v.lanes(queries)):
        query = v.load(queries, i - BEFORE + at)
        subject = v.load(subjects, j - BEFORE + at)
        equal |= v.bits(query == subject) << at
        ends |= v.bits(v.maximum(query, subject) == BOUNDARY) << at
    first = 64 - v.leading_zeros(ends & ((1 << BEFORE) - 1))
    end = BEFORE + v.trailing_zeros(ends >> BEFORE | 1 << AFTER)
    identities = v.count_ones((equal & ((1 << end) - 1)) >> first)
    return identities if end >= BEFORE + span else 0


@kernel
def _merge_by_offset(hits: I64, middle: int) -> None:
    """The hits before `middle` are in the order of their offsets, and so are the rest."""
    if middle == 0:
        return
    first_run = temporary(np.int64, middle)
    first_run[:] = hits[:middle]
    left, right = 0, middle
    while left < middle and right < len(hits):
        takes_right = hits[right] >> _POSITION_BITS < first_run[left] >> _POSITION_BITS
        hits[left + right - middle] = hits[right] if takes_right else first_run[left]
        right += 1 if takes_right else 0
        left += 0 if takes_right else 1
    hits[left + right - middle : right] = first_run[left:]


@inline
def _slot_of(diagonal: int, extended: I64) -> int:
    """Its own, or else the first that is free."""
    slot = (diagonal * _MULTIPLIER >> _OFFSET_BITS) & (len(extended) - 1)
    while extended[slot] and extended[slot] >> _OFFSET_BITS != diagonal:
        slot = (slot + 1) & (len(extended) - 1)
    return slot


@kernel
def _extend_hits(hits: I64, join: HeavyJoin, start: int, seeds: Buffer) -> None:
    """Along each diagonal, extend the hits that no earlier extension has passed."""
    block, subjects = join.block, join.subjects
    # A hash table of diagonals, each with the offset at which its last extension ends.
    extended = temporary(np.int64, 2 << 64 - v.leading_zeros(len(hits)))
    extended[:] = 0
    first_seed = len(seeds)
    for k in range(len(hits)):
        offset, i = hits[k] >> _POSITION_BITS, hits[k] & _POSITION_MASK
        diagonal_number = i - offset + _LONGEST_WINDOW
        slot = _slot_of(diagonal_number, extended)
        if offset < extended[slot] & _OFFSET_MASK:
            continue
        j = start + offset
        v.prefetch(block.sequences.blocks, i >> BLOCK_BITS)  # for finding its context
        diagonal = Diagonal(join.query_rows, i, subjects.residues, j, block.scores)
        found = extend_ungapped(diagonal, FIRST_PAIRS, join.xdrop, -FIRST_PAIRS)
        extended[slot] = diagonal_number << _OFFSET_BITS | min(offset + max(found.end, 0), _OFFSET_MASK)
        if found.score >= join.lowest_trigger:
            seed = seeds.append_record()
            seed.query_start, seed.query_end = i + found.start, i + found.end
            seed.subject_start, seed.subject_end = j + found.start, j + found.end
            seed.score = found.score
            v.prefetch_far(block.sequences.starts, block.sequences.blocks[i >> BLOCK_BITS])

    for k in range(first_seed, len(seeds)):
        seed = seeds[k]
        seed.query_context = context_at(block.sequences, seed.query_start)
        seed.subject_context = context_at(subjects, seed.subject_start)
        v.prefetch_far(block.contexts, seed.query_context)
    kept = first_seed
    for k in range(first_seed, len(seeds)):
        seed = seeds[k]
        subject = join.first_subject + seed.subject_context // subjects.contexts_each
        if seed.score >= block.contexts[seed.query_context].trigger and is_allowed(join.allowed, subject):
            seeds[kept] = seed
            kept += 1
    seeds.resize(kept)
