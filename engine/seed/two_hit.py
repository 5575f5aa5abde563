"""BLAST's protein seeding: the two-hit rule (Altschul et al. 1997; NCBI's s_BlastAaWordFinder_TwoHit).

A subject's words are looked up in the query's table. Two hits on one diagonal that do not overlap, and lie less than
a window apart, trigger an ungapped extension. One that scores enough is a seed.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import BOUNDARY, CODES
from ...core.arrays import I64, U8, U32, Records
from ...core.jit import vector as v
from ...core.jit.buffers import Buffer, temporary, temporary_buffer
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...db.sequence_set import SequenceSet, context_at
from ..align.ungapped_xdrop import Diagonal, extend_ungapped
from ..common.query_block import QueryBlock
from .candidates import end_of_chunk
from .neighbours import NO_WORDS, Neighbourhoods
from .word_table import OFFSET_BITS, SPARE_STARTS, WordTable, fill_word_table

LETTER_BITS = 5
LONGEST_WORD = 7  # BLAST's
LONGEST_LISTED = 4  # the table has an entry for every word, and five letters would take 128 MB
PREFIX = 3  # letters by which a longer word is looked up
LONGEST_CHUNK = 1 << OFFSET_BITS - 1  # of the query in one table
_OFFSET_MASK = (1 << OFFSET_BITS) - 1
_BATCH = 1 << 10  # word hits that are gathered before they are paired, so that both loops are tight
_UNLIMITED = 1 << 62
_NO_SIGN = (1 << 63) - 1


class TwoHitRules(NamedTuple):
    """Each context of the block has its own X-drop and trigger."""

    words: Neighbourhoods  # in the table: whole words, or their prefixes
    word_size: int
    threshold: int
    window: int  # two hits must lie closer than this; 0 if one is enough


class _Hits(NamedTuple):
    """A word hit is its step along the subject, shifted left by OFFSET_BITS, and its offset in the query's chunk.

    The scan's clock ticks at each step, and jumps between subjects so that the diagonals never need clearing.
    A diagonal holds twice the time from which a hit counts; plus one if an extension, not a hit, set that time.
    """

    batch: U32
    diagonals: I64
    word_size: int
    window: int


@kernel
def find_seeds(
    block: QueryBlock, subjects: SequenceSet, seedable: U8, candidates: Records, rules: TwoHitRules, seeds: Buffer
) -> None:
    """Words are read from `seedable`, which is the subjects' letters with BOUNDARY in their soft mask."""
    first = 0
    while first < len(candidates):
        end = end_of_chunk(candidates, first)
        _seed_chunk(block, subjects, seedable, candidates[first:end], rules, seeds)
        first = end


@kernel
def _seed_chunk(
    block: QueryBlock, subjects: SequenceSet, seedable: U8, candidates: Records, rules: TwoHitRules, seeds: Buffer
) -> None:
    chunk = candidates[0]
    table = _table_of(block, chunk, rules)
    length = chunk.query_end - chunk.query_start
    word_size, listed = rules.word_size, len(rules.words.offsets)
    diagonals = temporary(np.int64, 1 << 64 - v.leading_zeros(length + rules.window))
    diagonals[:] = 0
    hits = _Hits(temporary(np.uint32, _BATCH + length + WIDEST), diagonals, word_size, rules.window)
    starts = block.sequences.starts
    first_context = context_at(block.sequences, chunk.query_start)
    # No extension, and no window after it, reaches so far.
    jump = block.queries[chunk.query].length + length + word_size + rules.window

    clock = 0
    for number in range(len(candidates)):
        position = candidates[number].subject_start
        end = candidates[number].subject_end - word_size + 1
        v.prefetch(subjects.residues, candidates[min(number + 1, len(candidates) - 1)].subject_start)
        clock += jump
        while position < end:
            count, steps = _gather(table, seedable[position:], min(end - position, _BATCH), listed, hits.batch)
            if listed < word_size:
                count = _keep_whole_words(block, chunk, seedable[position:], rules, hits.batch[:count])
            k, reach = _next_second_hit(hits, 0, count, clock)
            while k < count:
                offset = hits.batch[k] & _OFFSET_MASK
                step = hits.batch[k] >> OFFSET_BITS
                i, j = chunk.query_start + offset, position + step
                context = first_context
                while i >= starts[context + 1]:
                    context += 1
                if rules.window and i - reach - word_size < starts[context]:  # the first hit is in another frame
                    k, reach = _next_second_hit(hits, k + 1, count, clock)
                    continue
                diagonal = Diagonal(block.score_rows, i, subjects.residues, j, block.scores)
                found = extend_ungapped(diagonal, word_size, block.contexts[context].xdrop, reach)
                if found.examined:  # later hits on the diagonal count only beyond the extension
                    covered = clock + step + found.examined - word_size + 1
                    diagonals[(clock + step - offset) & (len(diagonals) - 1)] = 2 * covered + 1
                if found.score >= block.contexts[context].trigger:
                    seed = seeds.append_record()
                    seed.query_context, seed.subject_context = context, context_at(subjects, j)
                    seed.query_start, seed.query_end = i + found.start, i + found.end
                    seed.subject_start, seed.subject_end = j + found.start, j + found.end
                    seed.score = found.score
                k, reach = _next_second_hit(hits, k + 1, count, clock)
            position += steps
            clock += steps


@inline
def _table_of(block: QueryBlock, chunk: Any, rules: TwoHitRules) -> WordTable:
    thresholds = temporary(np.int32, chunk.query_end - chunk.query_start)
    thresholds[:] = rules.threshold
    for k in range(len(rules.words.offsets), rules.word_size):  # a prefix needs what the other letters cannot give
        for offset in range(len(thresholds)):
            row = block.seedable[chunk.query_start + offset + k]
            if row == BOUNDARY or thresholds[offset] == NO_WORDS:
                thresholds[offset] = NO_WORDS
            else:
                thresholds[offset] -= rules.words.best[row]
    starts = temporary(np.uint32, (1 << LETTER_BITS * len(rules.words.offsets)) + SPARE_STARTS)
    offsets = temporary_buffer(np.uint16)
    fill_word_table(block.seedable[chunk.query_start :], thresholds, rules.words, starts, offsets, _UNLIMITED)
    return WordTable(starts, offsets[:])


@kernel
def _gather(table: WordTable, subject: U8, most_steps: int, word_size: int, batch: U32) -> tuple[int, int]:
    """Fill the batch with the hits of the subject's first words. Returns the number of hits and of words."""
    code = count = step = 0
    for k in range(word_size - 1):
        code = code << LETTER_BITS | subject[k]
    while count < _BATCH and step < most_steps:
        code = (code << LETTER_BITS | subject[step + word_size - 1]) & ((1 << LETTER_BITS * word_size) - 1)
        first = table.starts[code]
        size = table.starts[code + 1] - first
        # One vector nearly always holds all of a word's hits, and storing it regardless spares a branch.
        v.store(batch, count, v.load_as(batch, table.offsets, first) | step << OFFSET_BITS)
        for k in range(v.lanes(batch), size, v.lanes(batch)):
            v.store(batch, count + k, v.load_as(batch, table.offsets, first + k) | step << OFFSET_BITS)
        count += size
        step += 1
    return count, step


@kernel
def _keep_whole_words(block: QueryBlock, chunk: Any, subject: U8, rules: TwoHitRules, batch: U32) -> int:
    """Of the hits of prefixes, those whose words are the same or reach the threshold. Returns their number."""
    kept = 0
    for number in range(len(batch)):
        i = chunk.query_start + (batch[number] & _OFFSET_MASK)
        j = batch[number] >> OFFSET_BITS
        score = identities = 0
        for k in range(rules.word_size):
            score += block.scores[block.score_rows[i + k] * CODES + subject[j + k]]
            identities += rules.words.own_letters[block.seedable[i + k]] == subject[j + k]
        batch[kept] = batch[number]
        kept += score >= rules.threshold or identities == rules.word_size
    return kept


@kernel
def _next_second_hit(hits: _Hits, first: int, count: int, clock: int) -> tuple[int, int]:
    """The two-hit rule. Note hits on their diagonals until one is to be extended.

    Returns that hit, and how far before it the first hit ends.
    """
    batch, diagonals, word_size, window = hits
    widest_gap = max(window - word_size, 0) if window else _UNLIMITED
    needs_first_hit = 1 if window else 0
    for k in range(first, count):
        now = clock + (batch[k] >> OFFSET_BITS)
        diagonal = (now - (batch[k] & _OFFSET_MASK)) & (len(diagonals) - 1)
        state = diagonals[diagonal]
        gap = now - (state >> 1)
        diagonals[diagonal] = state if gap < 0 else 2 * (now + word_size)
        # Three tests in one branch, since this is the hottest loop. The value is huge if the gap is negative, so that
        # the hits overlap; and also if an extension set the state, so that there is no first hit.
        if (gap | -(state & needs_first_hit)) & _NO_SIGN < widest_gap:
            return k, gap if window else -word_size
    return count, 0
