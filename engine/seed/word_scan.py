"""BLAST's seeding: a table of the query's neighbouring words, with subjects streamed past it."""

from typing import Any, NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import I32, I64, U8, U16, U32, Records
from ...core.jit import vector as v
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import inline, kernel
from ...core.scratch import Scratch
from ..align.segments import SEED
from .neighbours import MOST_NEIGHBOURS, Vocabulary, list_neighbours

LETTER_BITS = 5
LONGEST_WORD = 4  # the table has an entry for every word
LONGEST_STRETCH = 1 << 15  # of the query in one table; a place fits 16 bits
NO_WORDS = -(1 << 31)  # as a threshold
_CACHED = 1 << 17  # words whose offsets stay in the cache
_BATCH = 1 << 10  # hits gathered before they are paired
_NO_SIGN = (1 << 63) - 1


class WordTable(NamedTuple):
    """Word w matches the query at first + places[offsets[w] : offsets[w + 1]]."""

    first: int
    size: int
    offsets: U32
    places: U16


class SeedRules(NamedTuple):
    scores: I32
    word_size: int
    window: int  # two hits must lie closer than this; 0 if one is enough
    frame_ends: I64  # in the query; each frame has its own composition, and so its own X-drop and cut-off
    drops: I64
    lowest_scores: I64


def word_table(
    query: U8, first: int, thresholds: I32, words: Vocabulary, scratch: Scratch, most: int = 1 << 31
) -> WordTable | None:
    """There is a threshold for each position from `first` on. None if it would have more than `most` entries."""
    lists = scratch("neighbours", MOST_NEIGHBOURS + CODES), scratch("prefixes", MOST_NEIGHBOURS + CODES)
    offsets = np.zeros(words.radix ** len(words.places) + 2, np.uint32)
    table = WordTable(first, len(thresholds), offsets, np.empty(0, np.uint16))
    entries = _enter_words(query, thresholds, words, table, most, *lists)
    if entries > most:
        return None
    table = table._replace(places=np.empty(entries + WIDEST, np.uint16))
    _enter_words(query, thresholds, words, table, most, *lists)
    return table


@kernel
def _enter_words(
    query: U8, thresholds: I32, words: Vocabulary, table: WordTable, most: int, found: I64, spare: I64
) -> int:
    """A counting sort: the first call, with no room for places, counts them; the second writes them."""
    offsets, counting, entries = table.offsets, len(table.places) == 0, 0
    for place in range(table.size):
        if thresholds[place] != NO_WORDS and entries <= most:
            count = list_neighbours(query, table.first + place, thresholds[place], words, found, spare)
            entries += count
            for k in range(count if len(offsets) > _CACHED else 0):
                v.prefetch_far(offsets, found[k])
            for k in range(count):  # in two loops, no load waits for a store's address
                cursor = found[k] + 1 + counting
                found[k] = offsets[cursor]
                offsets[cursor] += 1
            for k in range(0 if counting else count):
                table.places[found[k]] = place
    total = 0
    for code in range(len(offsets) if counting else 0):
        total += offsets[code]
        offsets[code] = total
    return entries


def find_seeds(
    query: U8, table: WordTable, subjects: U8, seedable: U8, regions: I64, rules: SeedRules, scratch: Scratch
) -> Records:
    """`regions` has rows of start and end, each inside one subject. BOUNDARY codes stop extensions.

    Words are read from `seedable`, which is the subjects with BOUNDARY in their soft mask.
    """
    diagonals = np.empty(1 << (table.size + rules.window).bit_length(), np.int64)
    hits = scratch("word hits", _BATCH + LONGEST_STRETCH + WIDEST, np.uint32)
    seeds = scratch("seeds", 1 << 12, SEED)
    while (count := _scan(query, table, subjects, seedable, regions, rules, diagonals, hits, seeds)) > len(seeds):
        seeds = scratch("seeds", count, SEED)
    return seeds[:count].copy()


@kernel
def _scan(
    query: U8,
    table: WordTable,
    subjects: U8,
    seedable: U8,
    regions: I64,
    rules: SeedRules,
    diagonals: I64,
    hits: U32,
    seeds: Records,
) -> int:
    """Counts the seeds, and writes as many as fit.

    A diagonal holds twice the time from which a hit counts; plus one if an extension, not a hit, set that time.
    Time runs on between regions, so nothing needs clearing.
    """
    diagonals[:] = 0
    count = clock = 0
    for region in range(0, len(regions), 2):
        start, end = regions[region], regions[region + 1] - rules.word_size + 1
        v.prefetch(subjects, regions[min(region + 2, len(regions) - 1)])
        clock += len(query) + rules.window
        while start < end:
            gathered, steps = _gather(table, seedable[start:], min(end - start, _BATCH), rules.word_size, hits)
            k, reach = _next_trigger(hits[:gathered], 0, clock, rules, diagonals)
            while k < gathered:
                place, step, seed = hits[k] & 0xFFFF, hits[k] >> 16, seeds[min(count, len(seeds) - 1)]
                frame = frame_at(rules, table.first + place)
                examined = extend_hit(query, table.first + place, subjects, start + step, reach, rules, frame, seed)
                if examined:
                    covered = clock + step + examined - rules.word_size + 1
                    diagonals[(clock + step - place) & (len(diagonals) - 1)] = 2 * covered + 1
                count += seed.score >= rules.lowest_scores[frame]
                k, reach = _next_trigger(hits[:gathered], k + 1, clock, rules, diagonals)
            start, clock = start + steps, clock + steps
    return count + (count >= len(seeds))


@kernel
def _gather(table: WordTable, subject: U8, most_steps: int, word_size: int, hits: U32) -> tuple[int, int]:
    """Write step << 16 | place for the hits of the first words. Returns the number of hits and of words."""
    code = gathered = step = 0
    for k in range(word_size - 1):
        code = code << LETTER_BITS | subject[k]
    while gathered < _BATCH and step < most_steps:
        code = (code << LETTER_BITS | subject[step + word_size - 1]) & ((1 << LETTER_BITS * word_size) - 1)
        first, size = table.offsets[code], table.offsets[code + 1] - table.offsets[code]
        v.store(hits, gathered, v.load_as(hits, table.places, first) | step << 16)
        for k in range(v.lanes(hits), size, v.lanes(hits)):
            v.store(hits, gathered + k, v.load_as(hits, table.places, first + k) | step << 16)
        gathered, step = gathered + size, step + 1
    return gathered, step


@kernel
def _next_trigger(hits: U32, first: int, clock: int, rules: SeedRules, diagonals: I64) -> tuple[int, int]:
    """Note hits on their diagonals until one is to be extended. Returns it, and how far back its partner ends."""
    apart = max(rules.window - rules.word_size, 0) if rules.window else 1 << 62
    paired = 1 if rules.window else 0
    for k in range(first, len(hits)):
        now = clock + (hits[k] >> 16)
        diagonal = (now - (hits[k] & 0xFFFF)) & (len(diagonals) - 1)
        state = diagonals[diagonal]
        gap = now - (state >> 1)
        diagonals[diagonal] = state if gap < 0 else 2 * (now + rules.word_size)
        if (gap | -(state & paired)) & _NO_SIGN < apart:  # one branch: too near, too far, or no partner
            return k, gap if paired else -rules.word_size
    return len(hits), 0


@inline
def frame_at(rules: SeedRules, position: int) -> int:
    frame = 0
    while position >= rules.frame_ends[frame]:
        frame += 1
    return frame


@inline
def extend_hit(query: U8, i: int, subjects: U8, j: int, reach: int, rules: SeedRules, frame: int, seed: Any) -> int:
    """Extend leftwards, and if that covers `reach` letters before the word, rightwards.

    Returns the offset of the last letter examined on the right, or 0 if that side was not tried.
    """
    drop = rules.drops[frame]
    score = best = middle = 0
    for k in range(rules.word_size):
        score += rules.scores[query[i + k] * CODES + subjects[j + k]]
        middle = k + 1 if score > best else middle
        best = max(best, score)
    score = best = 0
    k = left = right = middle
    while best - score < drop:
        k -= 1
        score += rules.scores[query[i + k] * CODES + subjects[j + k]]
        left = k if score > best else left
        best = max(best, score)
    k, score = 0, best
    if -left >= reach:
        k = middle
        while True:
            score += rules.scores[query[i + k] * CODES + subjects[j + k]]
            right = k + 1 if score > best else right
            best = max(best, score)
            if score <= max(0, best - drop):
                break
            k += 1
    seed.query_start, seed.query_end, seed.subject_start, seed.subject_end = i + left, i + right, j + left, j + right
    seed.query_anchor, seed.subject_anchor, seed.score = 0, 0, best
    return k
