"""Neighbourhood words: those that score at least a threshold against a word of the query (Altschul et al. 1990)."""

from typing import NamedTuple

import numpy as np

from ...core.alphabet import CODES
from ...core.arrays import F64, I32, I64, U8, Array
from ...core.jit import vector as v
from ...core.jit.isa import WIDEST
from ...core.jit.kernel import kernel
from ...stats.scoring import FORBIDDEN

MOST_NEIGHBOURS = 1 << 18  # bounds a thread's memory; a word with more has its threshold raised until they fit
NEIGHBOUR_CAPACITY = MOST_NEIGHBOURS + CODES * WIDEST  # the limit is checked after a vector of prefixes has grown
NO_WORDS = -(1 << 31)  # as a threshold: the position has no word at all
DEFICIT_BITS = 24  # hold any allowed deficit, which is at most -FORBIDDEN
_DEFICIT_MASK = (1 << DEFICIT_BITS) - 1
_UNUSABLE = 16 * FORBIDDEN  # so that no allowed deficit covers a letter outside the words' alphabet


class Neighbourhoods(NamedTuple):
    """What is needed to list any word's neighbours. A word's code has a digit for each letter, the first highest.

    A neighbour's deficit is what it scores less than the best possible one.
    """

    offsets: I64  # of a word's letters, from its start: a spaced seed skips some
    letters: int  # words are made of the codes below this
    radix: int
    own_letters: U8  # for each row of scores, the query's letter
    ranked: U8  # for each row, all letters from the most similar down
    deficits: I32  # what each of those scores less than the first; a row ends with a huge one
    best: I32  # what the first scores
    capped: U8  # one flag, which is set once a word has had more than MOST_NEIGHBOURS

    @property
    def possible_words(self) -> int:
        return int(self.radix ** len(self.offsets))


def neighbourhoods(scores: I32, pattern: str, letters: int, radix: int) -> Neighbourhoods:
    usable = np.where(np.arange(CODES) < letters, scores.reshape(-1, CODES), _UNUSABLE)
    ranked = np.argsort(-usable, axis=1, kind="stable")
    best = usable.max(axis=1)
    deficits = best[:, None] - np.take_along_axis(usable, ranked, axis=1)
    offsets = np.array([offset for offset, mark in enumerate(pattern) if mark == "1"])
    tables = np.arange(CODES, dtype=np.uint8), ranked.astype(np.uint8), deficits.astype(np.int32), best.astype(np.int32)
    return Neighbourhoods(offsets, letters, radix, *tables, np.zeros(1, np.uint8))


class WordScores(NamedTuple):
    """tail[k] is the chance that two random words score at least lowest + k."""

    tail: F64
    lowest: int


def word_scores(scores: I32, frequencies: F64, weight: int) -> WordScores:
    standard = scores.reshape(CODES, CODES)[: len(frequencies), : len(frequencies)]
    pair = np.bincount((standard - standard.min()).ravel(), np.outer(frequencies, frequencies).ravel())
    word = np.ones(1)
    for _ in range(weight):
        word = np.convolve(word, pair)
    return WordScores(word[::-1].cumsum()[::-1].copy(), weight * int(standard.min()))


@kernel
def threshold_for(scores: WordScores, chance: float) -> int:
    """The lowest score that two random words reach with at most this chance."""
    excess = 0
    while excess < len(scores.tail) and scores.tail[excess] > chance:
        excess += 1
    return max(1, scores.lowest + excess)


@kernel
def list_neighbours(query: Array, at: int, threshold: int, words: Neighbourhoods, found: I64, spare: I64) -> int:
    """Write the codes of the neighbours of the word at `at`, which is always one of them, and count them.

    `query` holds each position's row of scores. The two other arrays have NEIGHBOUR_CAPACITY.
    """
    if threshold == NO_WORDS:
        return 0
    allowed_deficit = -threshold
    own_code = own_deficit = 0
    is_listable = True
    for k in range(len(words.offsets)):
        row = query[at + words.offsets[k]]
        if words.best[row] == FORBIDDEN:
            return 0
        letter = words.own_letters[row]
        rank = 0
        while words.ranked[row * CODES + rank] != letter:
            rank += 1
        allowed_deficit += words.best[row]
        own_deficit += words.deficits[row * CODES + rank]
        own_code = own_code * words.radix + letter
        is_listable &= letter < words.letters
    count = _within_deficit(query, at, allowed_deficit, words, found, spare)
    while count > MOST_NEIGHBOURS:
        words.capped[0] = 1
        allowed_deficit -= 1 + allowed_deficit // 16
        count = _within_deficit(query, at, allowed_deficit, words, found, spare)
    if is_listable and own_deficit > allowed_deficit:
        found[count] = own_code
        count += 1
    return count


@kernel
def _within_deficit(query: Array, at: int, allowed: int, words: Neighbourhoods, found: I64, spare: I64) -> int:
    """Grow all prefixes a letter at a time, one in each SIMD lane.

    Each carries the deficit that it is still allowed in its low bits.
    """
    if allowed < 0:
        return 0
    weight = len(words.offsets)
    shorter, longer = (spare, found) if weight % 2 else (found, spare)  # so that the last letter ends in `found`
    shorter[0] = min(allowed, -FORBIDDEN)
    count = 1
    for k in range(weight):
        row = query[at + words.offsets[k]] * CODES
        grown = 0
        for first in range(0, count, v.lanes(shorter)):
            prefixes = v.load(shorter, first)
            left = v.select(v.lane_numbers(shorter) < count - first, prefixes & _DEFICIT_MASK, -1)
            shifted = ((prefixes >> DEFICIT_BITS) * words.radix << DEFICIT_BITS) + left
            choice = row
            while v.bits(left >= words.deficits[choice]):
                deficit = words.deficits[choice]
                with_letter = shifted + ((words.ranked[choice] << DEFICIT_BITS) - deficit)
                grown += v.store_where(longer, grown, left >= deficit, with_letter)
                choice += 1
            if grown > MOST_NEIGHBOURS:
                return grown
        shorter, longer = longer, shorter
        count = grown
    for k in range(count):
        found[k] >>= DEFICIT_BITS
    return count
