"""Stream subjects past a block's tables of heavy seeds.

    the subjects' words → word hits → enough identities around them → ungapped X-drop extension → seeds

The tables are larger than the cache. So each step is a loop of its own, which fetches what it will need ahead.
"""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY
from ...core.arrays import I64, U8, U32
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary, temporary_buffer
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...core.sorting import sort_integers
from ...db.index import MAX_SPAN
from ...db.sequence_set import SequenceSet, context_at
from ...db.subject_bitmap import is_allowed
from ..align.ungapped_xdrop import Diagonal, extend_ungapped
from ..common.query_block import QueryBlock
from .heavy_seeds import HASH_BITS, HASH_MASK, SeedTable, flag_of, hash_of, hash_words, to_groups

BEFORE, AFTER = 16, 32  # letters around the start of a hit in which identities are counted, as in DIAMOND
FIRST_PAIRS = 6  # of a hit, in which its extension seeks a start; no shape is shorter
WINDOW = 1 << 12  # subjects are taken in windows of about so many letters, which end where a context does
_LONGEST_WINDOW = 1 << 16  # a longer context is cut at multiples of half this, counted from its own start
_OFFSET_BITS = 16
_OFFSET_MASK = (1 << _OFFSET_BITS) - 1
_AHEAD = 32  # elements between a prefetch and its use
_CAPACITY = _LONGEST_WINDOW + MAX_SPAN + 2 * WIDEST + _AHEAD
_HITS_AT_ONCE = 1 << 12


class HeavyJoin(NamedTuple):
    block: QueryBlock
    subjects: SequenceSet
    seedable: U8  # the subjects' letters, with BOUNDARY in their soft mask
    first_subject: int  # its number in the database
    allowed: U8


class _Words(NamedTuple):
    """Of a window. Positions count from its start."""

    hashes: U32
    offsets: U32
    buckets: U32  # where each word's bucket starts in the table, and where it ends
    bucket_ends: U32


@kernel
def join_heavy_seeds(
    tables: tuple[SeedTable, ...], join: HeavyJoin, contexts: tuple[int, int], most: int, seeds: Buffer
) -> tuple[int, int, int]:
    """Append the seeds of a range of the subjects' contexts, or of fewer once there are `most` seeds.

    Returns the first context that is not done; and counts the word hits, and those with enough identities.
    """
    starts = join.subjects.starts
    grouped = temporary(np.uint8, _CAPACITY)
    words = _Words(
        temporary(np.uint32, _CAPACITY),
        temporary(np.uint32, _CAPACITY),
        temporary(np.uint32, _CAPACITY),
        temporary(np.uint32, _CAPACITY),
    )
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
        to_groups(join.seedable[start : end + MAX_SPAN + WIDEST], grouped)
        similar.resize(0)
        for number in range(len(tables)):
            table = tables[number]
            if not len(table.entries):
                continue
            count = hash_words(grouped, table.pattern, 0, end - start, words.hashes, words.offsets)
            count = _keep_flagged(words, count, table)
            word_hits += _find_similar(words, count, table, join, start, similar)
        similar_hits += len(similar)
        _extend_hits(similar[:], join, start, seeds)
        start = end
    return context, word_hits, similar_hits


@kernel
def _keep_flagged(words: _Words, count: int, table: SeedTable) -> int:
    """Move the words that the table may hold to the front, find their buckets, and count them."""
    hashes, offsets = words.hashes, words.offsets
    kept = 0
    for k in range(count):
        v.prefetch(table.flags, flag_of(hashes[k + _AHEAD], table) >> 3)
        word_hash = hashes[k]
        flag = flag_of(word_hash, table)
        hashes[kept] = word_hash
        offsets[kept] = offsets[k]
        kept += table.flags[flag >> 3] >> (flag & 7) & 1
    for k in range(min(kept, _AHEAD)):
        v.prefetch_far(table.starts, hashes[k] >> table.bucket_shift)
    for k in range(kept):
        v.prefetch_far(table.starts, hashes[k + _AHEAD] >> table.bucket_shift)
        bucket = hashes[k] >> table.bucket_shift
        words.buckets[k] = table.starts[bucket]
        words.bucket_ends[k] = table.starts[bucket + 1]
        v.prefetch_far(table.entries, table.starts[bucket])
    return kept


@kernel
def _find_similar(words: _Words, count: int, table: SeedTable, join: HeavyJoin, start: int, similar: Buffer) -> int:
    """Append the word hits that have enough identities around them, and count all word hits."""
    queries = join.block.sequences.residues
    hits = temporary(np.int64, _HITS_AT_ONCE)  # a position in the block, and below that an offset in the window
    waiting = word_hits = 0
    for k in range(count):
        for at in range(words.buckets[k], words.bucket_ends[k]):
            entry = table.entries[at]
            hits[waiting] = (entry & HASH_MASK) << HASH_BITS | words.offsets[k]
            waiting += 1 if hash_of(entry) == words.hashes[k] else 0
            if waiting == _HITS_AT_ONCE - _AHEAD:
                _filter(hits, waiting, table.min_identities, queries, join.subjects.residues, start, similar)
                word_hits += waiting
                waiting = 0
    _filter(hits, waiting, table.min_identities, queries, join.subjects.residues, start, similar)
    return word_hits + waiting


@kernel
def _filter(hits: I64, count: int, least: int, queries: U8, subjects: U8, start: int, similar: Buffer) -> None:
    """A hit that passes becomes its diagonal, and below that its offset in the window."""
    before = len(similar)
    passed = similar.grow(count)
    kept = 0
    for k in range(min(count, _AHEAD)):
        v.prefetch_far(queries, hash_of(hits[k]))
    for k in range(count):
        v.prefetch_far(queries, hash_of(hits[k + _AHEAD]) - BEFORE)
        v.prefetch_far(queries, hash_of(hits[k + _AHEAD]) + WIDEST - BEFORE - 1)
        i, offset = hash_of(hits[k]), hits[k] & HASH_MASK
        passed[kept] = (i - offset + _LONGEST_WINDOW) << _OFFSET_BITS | offset
        kept += 1 if _identities(queries, i, subjects, start + offset) >= least else 0
    similar.resize(before + kept)


@inline
def _identities(queries: U8, i: int, subjects: U8, j: int) -> int:
    """Around a hit, as far as both sequences reach; so the count does not depend on their neighbours."""
    equal = ends = 0
    for at in range(0, BEFORE + AFTER, v.lanes(queries)):
        query = v.load(queries, i - BEFORE + at)
        subject = v.load(subjects, j - BEFORE + at)
        equal |= v.bits(query == subject) << at
        ends |= v.bits((query == BOUNDARY) | (subject == BOUNDARY)) << at
    first = 64 - v.leading_zeros(ends & ((1 << BEFORE) - 1))
    end = BEFORE + v.trailing_zeros(ends >> BEFORE | 1 << AFTER)
    return v.count_ones((equal & ((1 << end) - 1)) >> first)


@kernel
def _extend_hits(hits: I64, join: HeavyJoin, start: int, seeds: Buffer) -> None:
    """Along each diagonal, extend the hits that no earlier extension has passed."""
    block, subjects = join.block, join.subjects
    sort_integers(hits)
    passed = 0  # in the form of a hit
    for k in range(len(hits)):
        if hits[k] < passed:
            continue
        offset = hits[k] & _OFFSET_MASK
        i = (hits[k] >> _OFFSET_BITS) - _LONGEST_WINDOW + offset
        j = start + offset
        context = context_at(block.sequences, i)
        diagonal = Diagonal(block.score_rows, i, subjects.residues, j, block.scores)
        found = extend_ungapped(diagonal, FIRST_PAIRS, block.contexts[context].xdrop, -FIRST_PAIRS)
        passed = hits[k] + min(found.end, _OFFSET_MASK - offset)
        if found.score < block.contexts[context].trigger:
            continue
        subject_context = context_at(subjects, j)
        if is_allowed(join.allowed, join.first_subject + subject_context // subjects.contexts_each):
            seed = seeds.append_record()
            seed.query_context, seed.subject_context = context, subject_context
            seed.query_start, seed.query_end = i + found.start, i + found.end
            seed.subject_start, seed.subject_end = j + found.start, j + found.end
            seed.score = found.score
