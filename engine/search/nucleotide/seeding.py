"""From words to seeds: look-up, the prefilters, ungapped extension and the trigger.

The last steps are exact, so the way in which hits were found plays no part. A seed's anchor is where its word begins.
"""

from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import CACHE_LINE, I64, U8, Records
from ....core.jit import vector as v
from ....core.jit.buffers import Buffer, temporary
from ....core.jit.kernel import inline, kernel
from ....db.index import BLOCK, BLOCK_CAPACITY
from ....db.sequence_set import BLOCK_BITS, SequenceSet, context_at
from ....db.subject_bitmap import is_allowed
from ...align.identity_runs import run_length
from .posting_lists import (
    HIT_CAPACITY,
    HITS,
    LINE,
    ListRanges,
    WordHits,
    copy_posting_lists,
    gather_hits,
    look_up,
    new_chunk_words,
)
from .settings import NucleotideSettings
from .strands import Strands, limits_of, query_of
from .tandem_cap import GOLDEN_RATIO
from .two_hit import WordRule, is_seed_word, keep_partnered, shift_to_second_word
from .ungapped_prefilter import FlankScores, PackedSides, flank_scores, keep_long_runs, keep_promising
from .ungapped_xdrop import UngappedCosts, extend_ungapped
from .word_lookup import WordLookup, list_chunk

DIAGONAL_BITS = 14  # the table of diagonals then fits the second cache
SEEDS_AT_ONCE = 1 << 16  # a few megabytes; then the caller drops the weak ones, and checks its budget
SOON = 8  # hits between a prefetch and their extension, which takes about an eighth of a visit to main memory
LONG_WORD = 20  # letters; it seldom matches by chance, so most of its extensions go on beyond a cache line


class SeedRules(NamedTuple):
    word: WordRule
    flanks: FlankScores
    costs: UngappedCosts
    lowest_trigger: int
    contexts: Records  # of the QueryBlock
    at_once: int  # seeds


class SeededVolume(NamedTuple):
    sequences: SequenceSet
    seedable: U8
    allowed: U8
    first: int  # the number in the database of its first sequence


def seed_rules(settings: NucleotideSettings, contexts: Records) -> SeedRules:
    pattern = np.array([*map(int, settings.pattern)], np.uint8)
    trigger = int(contexts["trigger"].min())
    return SeedRules(
        WordRule(pattern, settings.contiguous, settings.transition, settings.window),
        flank_scores(settings, trigger),
        UngappedCosts(settings.matrix.scores, settings.reward, settings.penalty, settings.ungapped_drop),
        trigger,
        contexts,
        SEEDS_AT_ONCE,
    )


@kernel
def find_seeds(
    lookup: WordLookup,
    interval: tuple[int, int],
    packed: PackedSides,
    strands: Strands,
    volume: SeededVolume,
    rules: SeedRules,
    seeds: Buffer,
) -> tuple[int, int]:
    """Add the seeds of the words that begin in the interval, or stop sooner once there are `rules.at_once`.

    Returns the position that it has come to, and the number of hits.
    """
    words = new_chunk_words(lookup.chunk * (lookup.variants + 1), lookup.copies)
    ranges = ListRanges(v.local_array(np.uint32, BLOCK_CAPACITY), v.local_array(np.uint32, BLOCK_CAPACITY))
    hits = WordHits(v.local_array(np.uint32, HIT_CAPACITY), v.local_array(np.uint32, HIT_CAPACITY))
    diagonals = temporary(np.int64, 2 << DIAGONAL_BITS)
    diagonals[:] = 0
    total = held = 0
    end = interval[0]
    while end < interval[1] and len(seeds) < rules.at_once:
        start = end
        end = min(start + lookup.chunk, interval[1])
        count = list_chunk(lookup, start, end, words)
        is_copied = lookup.copies and copy_posting_lists(lookup.lists, words, count)
        lists = words.copy if is_copied else lookup.lists
        codes = words.slots if is_copied else words.codes
        for block in range(0, count, BLOCK):
            positions = words.positions[block : min(block + BLOCK, count)]
            look_up(lists, codes[block:], len(positions), LINE if is_copied else 0, ranges)
            done = 0
            while done < len(positions):
                done, held = gather_hits(lists.positions, positions, ranges, done, hits, held)
                if held >= HITS:
                    promising = _prefilter(hits, held, lookup, packed, rules)
                    _extend_hits(promising, lookup, strands, volume, rules, diagonals, seeds)
                    total += held
                    held = 0
    _extend_hits(_prefilter(hits, held, lookup, packed, rules), lookup, strands, volume, rules, diagonals, seeds)
    return end, total + held


@kernel
def _prefilter(hits: WordHits, count: int, lookup: WordLookup, packed: PackedSides, rules: SeedRules) -> WordHits:
    word_size = len(rules.word.pattern)
    if rules.word.window and not rules.word.contiguous and lookup.period == 1:
        count = keep_partnered(hits, count, word_size, rules.word.window)
    if 0 < lookup.known < word_size:
        count = keep_long_runs(hits, count, packed, lookup.known, word_size)
    count = keep_promising(hits, count, packed, lookup.known, word_size, rules.flanks)
    return WordHits(hits.listed[:count], hits.indexed[:count])


@kernel
def _extend_hits(
    hits: WordHits,
    lookup: WordLookup,
    strands: Strands,
    volume: SeededVolume,
    rules: SeedRules,
    diagonals: I64,
    seeds: Buffer,
) -> None:
    """Hits of one diagonal come in order. One within a seed would only find that seed's end again.

    So `diagonals` is a hash table of recent diagonals, each with the query position up to which a seed covers it.
    """
    ours, theirs = (hits.indexed, hits.listed) if lookup.scans else (hits.listed, hits.indexed)
    hit_size = lookup.known or len(rules.word.pattern)
    for k in range(-SOON, len(ours)):
        if k + SOON < len(ours):
            _prefetch(strands, ours[k + SOON], volume, theirs[k + SOON], diagonals)
            if len(rules.word.pattern) >= LONG_WORD:
                v.prefetch(volume.sequences.residues, theirs[k + SOON] - 2 * CACHE_LINE + 1)
                v.prefetch(volume.sequences.residues, theirs[k + SOON] + 2 * CACHE_LINE - 1)
        if k < 0:
            continue
        i, j = ours[k], theirs[k]
        slot = _slot(j - i)
        if diagonals[slot] == j - i and i + hit_size <= diagonals[slot + 1]:
            continue
        if _add_seed(strands, i, volume, j, lookup.period, rules, seeds):
            seed = seeds[len(seeds) - 1]
            if seed.score >= strands.queries[query_of(seed)].min_score:  # so no gapped prefilter can remove it
                diagonals[slot] = j - i
                diagonals[slot + 1] = seed.query_end


@inline
def _slot(diagonal: int) -> int:
    return 2 * ((diagonal * GOLDEN_RATIO >> 32 - DIAGONAL_BITS) & (1 << DIAGONAL_BITS) - 1)


@inline
def _prefetch(strands: Strands, i: int, volume: SeededVolume, j: int, diagonals: I64) -> None:
    for offset in (1 - CACHE_LINE, 0, CACHE_LINE - 1):
        v.prefetch(volume.sequences.residues, j + offset)
        v.prefetch(strands.comparable, i + offset)
    v.prefetch(strands.seedable, i)
    v.prefetch(strands.seedable, i + CACHE_LINE)
    v.prefetch(strands.sequences.blocks, i >> BLOCK_BITS)
    v.prefetch(volume.sequences.blocks, j >> BLOCK_BITS)
    v.prefetch(diagonals, _slot(j - i))


@inline
def _add_seed(
    strands: Strands, i: int, volume: SeededVolume, j: int, period: int, rules: SeedRules, seeds: Buffer
) -> bool:
    """If the hit is a word whose extension reaches its query's trigger.

    A run of identities is hit once in every `period` letters. Its first hit stands for it, and moves to its start.
    """
    word, costs = rules.word, rules.costs
    size = len(word.pattern)
    subject = volume.sequences.residues
    score = size * costs.reward
    if word.contiguous:
        before = run_length(strands.seedable, i, volume.seedable, j, -1, period)
        if before >= period or before + run_length(strands.seedable, i, volume.seedable, j, 1, size) < size:
            return False
        i, j = i - before, j - before
    else:
        for offset in range(size):
            score -= costs.reward + costs.penalty if strands.comparable[i + offset] != subject[j + offset] else 0
    right_score, right = extend_ungapped(strands, i + size, subject, j + size, 1, costs)
    left_score, left = extend_ungapped(strands, i, subject, j, -1, costs)
    score += left_score + right_score
    if score < rules.lowest_trigger:
        return False

    seed = append_seed(strands, i, volume, j, left, size + right, score, seeds)
    is_seed = is_wanted(seed, volume, rules)
    if is_seed and (word.window or not word.contiguous):
        limits = limits_of(seed, strands.sequences, volume.sequences)
        is_seed = is_seed_word(strands.seedable, i, volume.seedable, j, limits, word)
    if not is_seed:
        seeds.resize(len(seeds) - 1)
    elif word.window and not word.contiguous:
        shift = shift_to_second_word(strands.seedable, i, volume.seedable, j, seed, word)
        seed.query_anchor, seed.subject_anchor = i + shift, j + shift
    return bool(is_seed)


@inline
def append_seed(
    strands: Strands, i: int, volume: SeededVolume, j: int, left: int, right: int, score: int, seeds: Buffer
) -> Any:
    """One that reaches so many letters to each side from the start of its word."""
    seed = seeds.append_record()
    seed.query_context, seed.subject_context = context_at(strands.sequences, i), context_at(volume.sequences, j)
    seed.query_start, seed.subject_start = i - left, j - left
    seed.query_end, seed.subject_end = i + right, j + right
    seed.query_anchor, seed.subject_anchor = i, j
    seed.score = score
    return seed


@inline
def is_wanted(seed: Any, volume: SeededVolume, rules: SeedRules) -> bool:
    """Whether it reaches its own query's trigger, in a subject that is searched."""
    reaches_trigger = seed.score >= rules.contexts[seed.query_context].trigger
    return bool(reaches_trigger and is_allowed(volume.allowed, volume.first + seed.subject_context))
